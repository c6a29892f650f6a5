import { addressFromAir, type BleAddress } from './address.js';

export const H4 = { Command: 1, Acl: 2, Synchronous: 3, Event: 4, Isochronous: 5 } as const;

/** For each kind of packet: the size of its header, which ends with the length of the rest, and of that length. */
const HEADERS = new Map<number, [size: number, lengthSize: number]>([
  [H4.Command, [4, 1]],
  [H4.Acl, [5, 2]],
  [H4.Synchronous, [4, 1]],
  [H4.Event, [3, 1]],
  [H4.Isochronous, [5, 2]],
]);

/** Cuts the bytes of an HCI UART into packets, alike however they are chunked. */
export class H4Reader {
  /** The first byte that began no packet. H4 has no framing to recover by, so nothing is read after it. */
  strayByte: number | undefined;
  #held: Buffer = Buffer.alloc(0);

  push(bytes: Uint8Array): Buffer[] {
    if (this.strayByte !== undefined) return [];
    const packets: Buffer[] = [];
    this.#held = Buffer.concat([this.#held, bytes]);
    while (this.#held.length > 0) {
      const header = HEADERS.get(this.#held.readUInt8(0));
      if (!header) this.strayByte = this.#held[0];
      if (!header || this.#held.length < header[0]) break;
      const end = header[0] + this.#held.readUIntLE(header[0] - header[1], header[1]);
      if (this.#held.length < end) break;
      packets.push(this.#held.subarray(0, end));
      this.#held = this.#held.subarray(end);
    }
    return packets;
  }
}

export const HCI_RESET = Buffer.of(H4.Command, 0x03, 0x0c, 0);

const KINDS = ['connectable', 'directed', 'scannable', 'broadcast', 'scan-response'] as const;

/** One packet that a scanner heard. */
export interface AdvertisingReport extends BleAddress {
  kind: (typeof KINDS)[number];
  data: Buffer;
  rssi: number;
}

/** Undefined for any packet but an LE Advertising Report event. */
export function advertisingReportsIn(packet: Buffer): AdvertisingReport[] | undefined {
  if (packet[0] !== H4.Event || packet[1] !== 0x3e || packet[3] !== 0x02) return undefined;
  const reports: AdvertisingReport[] = [];
  for (let at = 5; at + 9 < packet.length;) {
    const end = at + 9 + packet.readUInt8(at + 8);
    const kind = KINDS[packet.readUInt8(at)];
    if (!kind || end >= packet.length) break;
    reports.push({
      kind,
      addressType: packet.readUInt8(at + 1) & 1 ? 'random' : 'public',
      address: addressFromAir(packet.subarray(at + 2, at + 8)),
      data: packet.subarray(at + 9, end),
      rssi: packet.readInt8(end),
    });
    at = end + 1;
  }
  return reports;
}
