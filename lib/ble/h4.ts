import { type Field, rest, u8 } from './fields.js';
import { type Framing, Layout } from './layout.js';

export const H4 = { Command: 1, Acl: 2, Synchronous: 3, Event: 4, Isochronous: 5 } as const;

/** For each kind of packet: the size of its header, which ends with the length of the rest, and of that length. */
const HEADERS = new Map<number, [size: number, lengthSize: number]>([
  [H4.Command, [4, 1]],
  [H4.Acl, [5, 2]],
  [H4.Synchronous, [4, 1]],
  [H4.Event, [3, 1]],
  [H4.Isochronous, [5, 2]],
]);

/** Splits the bytes of an HCI UART into packets, regardless of how they are chunked. */
export class H4Reader {
  /** The first byte that is not a valid packet type. H4 cannot resynchronise, so nothing after it is read. */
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

/** A command or an event: its H4 type, its code, and the length of its parameters. */
export function h4Framing(type: number, code: Field<number>): Framing {
  const layout = new Layout({ type: u8, code, length: u8, body: rest });
  return {
    wrap: (value, body) => layout.build({ type, code: value, length: body.length, body }),
    unwrap(bytes) {
      const packet = bytes[0] === type ? layout.parse(bytes) : undefined;
      return packet && { code: packet.code, body: packet.body, isWhole: packet.body.length === packet.length };
    },
  };
}
