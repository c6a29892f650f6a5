import type { BleAddress } from '../ble/address.js';
import { type AdvertisingData, decodeAdvertisingData } from '../ble/advertising-data.js';
import type { AdvertisingReport } from '../ble/advertising-reports.js';
import { compileFilter, type ScanFilter } from '../ble/scan-filter.js';
import type { Deadline, LiveHost } from './live-host.js';
import type { ConnectionAttempt, OpenRadio } from './radio.js';

export interface ScanOptions extends ScanFilter, Deadline {
  /** Whether to request scan responses. True by default. */
  active?: boolean;
  /** Ignore a device once the host has tried to connect to it this many times in this test. */
  connectionAttempts?: number;
}

/** A device that a scan found: its advertisement and scan response, decoded together. */
export interface FoundDevice extends AdvertisingData, BleAddress {
  connectable: boolean;
  directed: boolean;
  rssi: number;
  /** Whether the device uses extended advertising. */
  extended: boolean;
  /** The identity address, if `address` is a private address of a bonded device. */
  identity: string | undefined;
  /** The median advertising interval. Undefined until three advertisements have been heard. */
  intervalMs: number | undefined;
  /** The raw advertising data. `scanResponse` is the raw scan response. */
  advertisement: Buffer;
  scanResponse: Buffer | undefined;
}

interface Search {
  first: boolean;
  timeout: number;
  /** An extra condition that the filters cannot express. */
  also?: (device: FoundDevice) => boolean;
}

export interface Scan {
  found: FoundDevice[];
  /** Every device heard, whether it matched or not. */
  heard: FoundDevice[];
}

const DEVICES_SHOWN = 8;
const TIMES_KEPT = 50;

/** The host's scans, one at a time, and the devices that they have found. */
export class Scanning {
  /** What a connection needs of each device that was heard. */
  readonly peers = new Map<string, ConnectionAttempt['peer']>();
  readonly attempts = new Map<string, number>();
  readonly #live: LiveHost;
  readonly #radio: OpenRadio;
  #busy = false;

  constructor(live: LiveHost, radio: OpenRadio) {
    this.#live = live;
    this.#radio = radio;
  }

  /** Scans for the whole time or, with `first`, until a device matches. */
  async run(options: ScanOptions, { first, timeout, also = () => true }: Search): Promise<Scan> {
    const [live, radio] = [this.#live, this.#radio];
    const matches = compileFilter(options, ['active', 'connectionAttempts', 'timeout']);
    const { active = true, connectionAttempts = Infinity } = options;
    if (!(timeout > 0)) throw new RangeError('A scan needs a timeout above 0');
    if (this.#busy) throw new Error('The host is scanning already: await one scan before the next');
    if (!radio.stack && !active) live.skip('passive scanning');
    if (!radio.stack && (options.appearance !== undefined || options.shortName))
      live.skip('the appearance and short name of advertisers');

    const heard = new Map<string, FoundDevice>();
    const heardAt = new Map<string, number[]>();
    const found = new Map<string, FoundDevice>();
    const judge = (device: FoundDevice) => {
      const isWanted =
        matches(device) || (device.identity !== undefined && matches({ ...device, address: device.identity }));
      if (!isWanted || !also(device) || (this.attempts.get(device.address) ?? 0) >= connectionAttempts) return;
      if (!found.has(device.address)) live.note(`found ${describeDevice(device)}`);
      found.set(device.address, device);
    };
    const hear = (report: AdvertisingReport) => {
      const { address, addressType, target } = report;
      this.peers.set(address, { address, addressType, target });
      const before = heard.get(report.address);
      const packets = merged(report, before);
      if (!packets) return;
      const times = heardAt.get(report.address) ?? [];
      if (report.kind !== 'scan-response')
        heardAt.set(report.address, [...times.slice(-TIMES_KEPT), live.context.timeline.now()]);
      const bonded = radio.stack?.setting.bonds.find(address)?.identity.address;
      const identity = bonded === address ? undefined : bonded;
      const device = {
        ...packets,
        extended: report.extended ?? false,
        identity,
        intervalMs: medianGap(heardAt.get(report.address) ?? []),
      };
      heard.set(device.address, device);
      // Wait one interval for the scan response, so that the device is matched and returned with all its data.
      const awaitsResponse =
        active && !before && (report.kind === 'scannable' || (report.kind === 'connectable' && !report.extended));
      if (!awaitsResponse) judge(device);
    };
    this.#busy = true;
    try {
      await live.ofRadio('the scan to start', radio.scan(active, hear));
      await live.context.timeline.wait(() => (first && found.size > 0) || undefined, timeout);
    } finally {
      this.#busy = false;
      await live.ofRadio('the scan to stop', radio.stopScanning());
    }
    return { found: [...found.values()], heard: [...heard.values()] };
  }
}

function medianGap(times: number[]): number | undefined {
  const gaps = times.slice(1).map((time, index) => time - (times[index] ?? 0));
  return gaps.length < 2 ? undefined : Math.round(gaps.sort((a, b) => a - b)[gaps.length >> 1] ?? 0);
}

function merged(
  { kind, data, address, addressType, rssi }: AdvertisingReport,
  before?: FoundDevice,
): Omit<FoundDevice, 'extended' | 'identity' | 'intervalMs'> | undefined {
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

export const describeHeard = (devices: FoundDevice[]): string =>
  devices.slice(0, DEVICES_SHOWN).map(describeDevice).join('; ') || 'none at all';

const describeDevice = ({ address, name, uuids }: FoundDevice) =>
  [
    address,
    name && JSON.stringify(name),
    name?.includes('\0') && '(its name holds a zero byte)',
    uuids.length > 0 && `offering ${uuids.join(', ')}`,
  ]
    .filter(Boolean)
    .join(' ');
