import type { BleAddress } from '../address.js';
import { type AdvertisingData, decodeAdvertisingData } from '../advertising-data.js';
import type { AdvertisingReport } from '../h4.js';
import { compileFilter, type ScanFilter } from '../scan-filter.js';
import type { NoblePeripheral } from './noble.js';
import type { OpenRadio } from './radio.js';
import type { Deadline, HostSession } from './session.js';

export interface ScanOptions extends ScanFilter, Deadline {
  /** Whether to ask for scan responses, as by default. */
  active?: boolean;
  /** A device that the host has tried to connect to this often in this test no longer matches. */
  connectionAttempts?: number;
}

/** A device that a scan found: its advertisement and scan response, decoded together. */
export interface FoundDevice extends AdvertisingData, BleAddress {
  connectable: boolean;
  directed: boolean;
  rssi: number;
  /** The two packets as they came. */
  advertisement: Buffer;
  scanResponse: Buffer | undefined;
}

const DEVICES_SHOWN = 8;

/** The host's scans, one at a time, and what they have taught it. */
export class Scanning {
  readonly peripherals = new Map<string, NoblePeripheral>();
  readonly attempts = new Map<string, number>();
  readonly #session: HostSession;
  readonly #radio: OpenRadio;
  #busy = false;

  constructor(session: HostSession, radio: OpenRadio) {
    this.#session = session;
    this.#radio = radio;
  }

  /** Scans for the whole time or, with `first`, until a device matches, which one then must. */
  async run(options: ScanOptions, { first, timeout }: { first: boolean; timeout: number }): Promise<FoundDevice[]> {
    const [session, { noble, hci }] = [this.#session, this.#radio];
    const matches = compileFilter(options, ['active', 'connectionAttempts', 'timeout']);
    const { active = true, connectionAttempts = Infinity } = options;
    if (!(timeout > 0)) throw new RangeError('A scan needs a timeout above 0');
    if (this.#busy) throw new Error('The host is scanning already: await one scan before the next');
    if (hci) hci.activeScan = active;
    else if (!active) session.skip('passive scanning');
    else if (options.appearance !== undefined || options.shortName)
      session.skip('the appearance and short name of advertisers');

    const heard = new Map<string, FoundDevice>();
    const found = new Map<string, FoundDevice>();
    const judge = (device: FoundDevice) => {
      if (!matches(device) || (this.attempts.get(device.address) ?? 0) >= connectionAttempts) return;
      if (!found.has(device.address)) session.note(`found ${describeDevice(device)}`);
      found.set(device.address, device);
    };
    const onDiscover = (one: NoblePeripheral) =>
      this.peripherals.set(one.address.toUpperCase().replaceAll('-', ':'), one);
    noble.on('discover', onDiscover);
    const stopListening = this.#radio.listen((report) => {
      const before = heard.get(report.address);
      const device = merged(report, before);
      if (!device) return;
      heard.set(device.address, device);
      // The scan response gets one interval to come, so that a device is judged and handed over whole.
      const awaitsResponse = active && !before && (report.kind === 'connectable' || report.kind === 'scannable');
      if (!awaitsResponse) judge(device);
    });
    this.#busy = true;
    try {
      await session.settle('the scan to start', noble.startScanningAsync([], true));
      await session.context.timeline.wait(() => (first && found.size > 0) || undefined, timeout);
    } finally {
      this.#busy = false;
      stopListening();
      noble.off('discover', onDiscover);
      await session.settle('the scan to stop', noble.stopScanningAsync());
    }
    if (first && found.size === 0) {
      const others = [...heard.values()].slice(0, DEVICES_SHOWN).map(describeDevice).join('; ');
      throw session.failure(
        `found no device like ${JSON.stringify(options)} within ${timeout} ms. It heard ${others || 'none at all'}`,
      );
    }
    return [...found.values()];
  }
}

function merged(
  { kind, data, address, addressType, rssi }: AdvertisingReport,
  before?: FoundDevice,
): FoundDevice | undefined {
  if (kind === 'scan-response') {
    if (!before) return undefined;
    const { connectable, directed, advertisement } = before;
    return {
      ...decodeAdvertisingData(advertisement, data),
      address,
      addressType,
      rssi,
      connectable,
      directed,
      advertisement,
      scanResponse: data,
    };
  }
  const directed = kind === 'directed';
  const connectable = directed || kind === 'connectable';
  const scanResponse = before?.scanResponse;
  const decoded = decodeAdvertisingData(data, scanResponse ?? Buffer.alloc(0));
  return { ...decoded, address, addressType, rssi, connectable, directed, advertisement: data, scanResponse };
}

const describeDevice = ({ address, name, uuids }: FoundDevice) =>
  [address, name && JSON.stringify(name), uuids.length > 0 && `offering ${uuids.join(', ')}`].filter(Boolean).join(' ');
