import { decodeAdvertisingData } from '../../../ble/advertising-data.js';
import type { AdvertisingReport } from '../../../ble/h4.js';
import type { Connection, HostStack } from '../../../ble/host-stack-types.js';
import { plainUuid, type Uuid } from '../../../ble/uuid.js';
import type { Mcu } from './mcu.js';

const CONNECT_LIMIT_MS = 3000;

interface ScanEvents {
  /** Only a sample with this answers directed advertising. */
  matched?(peer: string, report: AdvertisingReport): void;
  connected(peer: string, connection: Connection): void;
  failed(peer: string): void;
}

/** As the SDK's scan library does: each packet is judged alone, and a match is connected to, connectable or not. */
export function connectToFirst(mcu: Mcu, stack: HostStack, service: Uuid, events: ScanEvents): void {
  const scanner = stack.startScan({ activeScan: true });
  const judge = (report: AdvertisingReport) => {
    const { address, addressType, kind, data } = report;
    if (kind === 'directed' ? !events.matched : !decodeAdvertisingData(data).uuids.includes(plainUuid(service))) return;
    stack.off('advertisement', judge);
    scanner.stopScan();
    const peer = `${address} (${addressType})`;
    events.matched?.(peer, report);
    const attempt = stack.connect(addressType, address, {}, (connection) => events.connected(peer, connection));
    void mcu.busy(CONNECT_LIMIT_MS).then(() => attempt.cancel(() => events.failed(peer)));
  };
  stack.on('advertisement', judge);
}
