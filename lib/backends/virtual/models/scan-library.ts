import { decodeAdvertisingData } from '../../../ble/advertising-data.js';
import type { AdvertisingReport } from '../../../ble/advertising-reports.js';
import { plainUuid, type Uuid } from '../../../ble/uuid.js';
import type { Connection } from '../../../stack/connection.js';
import type { Stack } from '../../../stack/stack.js';
import type { Mcu } from './mcu.js';

const CONNECT_LIMIT_MS = 3000;
/** Zephyr's defaults. */
const PARAMETERS = { minIntervalMs: 30, maxIntervalMs: 50, latency: 0, supervisionTimeoutMs: 4000 };

interface ScanEvents {
  /** Only a sample with this callback answers directed advertising. */
  matched?(peer: string, report: AdvertisingReport): void;
  /** The sample connects by itself, and only to what is connectable. */
  picky?: boolean;
  connected(connection: Connection): void;
  failed(peer: string): void;
}

/** As the SDK's scan library does: each packet is judged alone, and a match is connected to, connectable or not. */
export function connectToFirst(mcu: Mcu, stack: Stack, service: Uuid, events: ScanEvents): void {
  const judge = (report: AdvertisingReport) => {
    const { address, addressType, kind, data } = report;
    if (kind === 'directed' ? !events.matched : !decodeAdvertisingData(data).uuids.includes(plainUuid(service))) return;
    const peer = `${address} (${addressType})`;
    events.matched?.(peer, report);
    if (events.picky && kind !== 'connectable' && kind !== 'directed' && kind !== 'scan-response') return;
    stack.off('report', judge);
    const limit = new AbortController();
    void mcu.busy(CONNECT_LIMIT_MS).then(() => limit.abort());
    void stack.stopScanning();
    stack.connect(report, PARAMETERS, { signal: limit.signal }).then(
      (connection) => events.connected(connection),
      () => events.failed(peer),
    );
  };
  stack.on('report', judge);
  void stack.scan(true);
}
