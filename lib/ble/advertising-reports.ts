import type { BleAddress } from './address.js';
import { Events, type HciEvent } from './hci-events.js';
import { addressTypeOf } from './hci-values.js';

/** By the `kind` of a legacy report. */
export const REPORT_KINDS = ['connectable', 'directed', 'scannable', 'broadcast', 'scan-response'] as const;

/** The bits of an extended report's `properties`. */
export const ReportProperty = {
  Connectable: 1,
  Scannable: 2,
  Directed: 4,
  ScanResponse: 8,
  Legacy: 16,
  MoreToCome: 32,
} as const;

/** The `targetType` of a private address that the controller could not resolve. */
export const UNRESOLVED_TARGET = 0xfe;

/** One packet that a scanner heard. */
export interface AdvertisingReport extends BleAddress {
  kind: (typeof REPORT_KINDS)[number];
  data: Buffer;
  rssi: number;
  extended?: true;
  /** The target address of directed advertising, if the controller reports it. */
  target?: string;
}

export function reportKindOf(properties: number): AdvertisingReport['kind'] {
  if (properties & ReportProperty.ScanResponse) return 'scan-response';
  if (properties & ReportProperty.Connectable) return properties & ReportProperty.Directed ? 'directed' : 'connectable';
  return properties & ReportProperty.Scannable ? 'scannable' : 'broadcast';
}

const senderOf = ({ peer, peerType, rssi }: { peer: string; peerType: number; rssi: number }) => ({
  address: peer,
  addressType: addressTypeOf(peerType),
  rssi,
});

/** Reads a controller's advertising reports. An extended one may come in several events. */
export class AdvertisingReader {
  readonly #unfinished = new Map<string, Buffer>();

  /** Undefined for any packet that is no such report. */
  read(packet: Buffer): AdvertisingReport[] | undefined {
    if (!Events.nameIn(packet)?.endsWith('AdvertisingReport')) return undefined;
    return this.reportsIn({ reports: [], ...Events.parseStart(packet) } as HciEvent);
  }

  reportsIn(event: HciEvent): AdvertisingReport[] | undefined {
    switch (event.name) {
      case 'LeAdvertisingReport':
        return event.reports.flatMap((report) => {
          const kind = REPORT_KINDS[report.kind];
          return kind ? { kind, ...senderOf(report), data: report.data } : [];
        });
      case 'LeDirectedAdvertisingReport':
        return event.reports.map((report) => ({
          kind: 'directed',
          ...senderOf(report),
          data: Buffer.alloc(0),
          target: report.target,
        }));
      case 'LeExtendedAdvertisingReport':
        return event.reports.flatMap((report) => this.#joined(report) ?? []);
      default:
        return undefined;
    }
  }

  #joined(report: HciEvent<'LeExtendedAdvertisingReport'>['reports'][number]): AdvertisingReport | undefined {
    const { properties, target } = report;
    const set = `${report.peer} ${report.sid}`;
    const data = Buffer.concat([this.#unfinished.get(set) ?? Buffer.alloc(0), report.data]);
    this.#unfinished.delete(set);
    if (properties & ReportProperty.MoreToCome) return void this.#unfinished.set(set, data);
    return {
      kind: reportKindOf(properties),
      ...senderOf(report),
      data,
      ...(!(properties & ReportProperty.Legacy) && { extended: true }),
      ...(properties & ReportProperty.Directed && /[^0:]/.test(target) ? { target } : {}),
    };
  }
}
