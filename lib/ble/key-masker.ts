import { H4 } from './h4.js';

/** Where the secret begins in LE Enable Encryption and LE Long Term Key Request Reply. */
const KEY_IN_COMMAND = new Map([
  [0x2019, 16],
  [0x201a, 6],
]);
const SMP_CHANNEL = 6;
/** Pairing Random, from which a legacy key follows, and the PDUs that hand over the LTK, the IRK and the CSRK. */
const SECRET_PDUS = [0x04, 0x06, 0x08, 0x0a];
const ACL_HEADER = 5;
/** An L2CAP header and an opcode. */
const PDU_HEAD = 5;

/** Zeroes the keys in the packets of one direction. It has a memory because a PDU may come in fragments. */
export class KeyMasker {
  readonly #heads = new Map<number, number[]>();

  mask(original: Uint8Array): Buffer {
    const packet = Buffer.from(original);
    if (packet.length < ACL_HEADER) return packet;
    const word = packet.readUInt16LE(1);
    if (packet[0] === H4.Command) return packet.fill(0, Math.min(KEY_IN_COMMAND.get(word) ?? Infinity, packet.length));
    if (packet[0] !== H4.Acl) return packet;

    const handle = word & 0x0fff;
    const continues = (word & 0x3000) === 0x1000;
    const head = (continues && this.#heads.get(handle)) || [];
    this.#heads.set(handle, head);
    let at = ACL_HEADER;
    while (head.length < PDU_HEAD && at < packet.length) head.push(packet.readUInt8(at++));
    const secret = head[2] === SMP_CHANNEL && head[3] === 0 && SECRET_PDUS.includes(head[4] ?? 0);
    return secret ? packet.fill(0, at) : packet;
  }
}
