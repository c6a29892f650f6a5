import { H4, leEventOf } from './h4.js';

/** Where a secret lies among a packet's parameters. One without a length runs to their end. */
type Secret = [start: number, length?: number];

/** By opcode. Besides keys, these tables list whatever a key or a passkey follows from. */
const IN_COMMAND: Record<number, Secret> = {
  0x040b: [6], // Link Key Request Reply
  0x040d: [6], // PIN Code Request Reply
  0x042e: [6], // User Passkey Request Reply
  0x0430: [6], // Remote OOB Data Request Reply
  0x0435: [3], // Create Physical Link: the AMP key
  0x0436: [3], // Accept Physical Link
  0x0445: [6], // Remote OOB Extended Data Request Reply
  0x0c11: [7], // Write Stored Link Key
  0x2017: [0], // LE Encrypt: a host derives its keys with it, so the text is secret too
  0x2019: [12], // LE Enable Encryption
  0x201a: [2], // LE Long Term Key Request Reply
  0x2027: [7], // LE Add Device To Resolving List: both IRKs
  0x2068: [15], // LE Create BIG: the broadcast code
  0x2069: [20], // LE Create BIG Test
  0x206b: [4, 16], // LE BIG Create Sync
  0x2081: [3], // LE Set Decision Instructions: the keys of resolvable tags
};

/** In Command Complete, by opcode, and counted from after the status. */
const IN_ANSWER: Record<number, Secret> = {
  0x0c57: [0], // Read Local OOB Data
  0x0c7d: [0], // Read Local OOB Extended Data
  0x2017: [0], // LE Encrypt
  0x2018: [0], // LE Rand, from which a host makes keys, or seeds its generator
  0xfc09: [7], // Zephyr's Read Static Addresses: each has its identity root
  0xfc0a: [0], // Zephyr's Read Key Hierarchy Roots
};

const IN_EVENT: Record<number, Secret> = {
  0x15: [7], // Return Link Keys
  0x18: [6, 16], // Link Key Notification
  0x19: [3], // Loopback Command, which may echo any of the commands above
  0x3b: [6], // User Passkey Notification
};

const IN_LE_EVENT: Record<number, Secret> = {
  0x09: [1], // LE Generate DHKey Complete
};

const COMMAND_COMPLETE = 0x0e;
/** On LE and on BR/EDR. */
const SMP_CHANNELS = [6, 7];
/**
 * Pairing Request, Response and Failed, Central Identification, Identity Address Information, Security Request, Public
 * Key and Keypress Notification. Every other PDU holds a key, or a value against which a passkey can be guessed.
 */
const OPEN_PDUS = [0x01, 0x02, 0x05, 0x07, 0x09, 0x0b, 0x0c, 0x0e];
const [ACL_HEADER, L2CAP_HEADER] = [5, 4];

/** The secret of a command or an event, and where the parameters begin that it is counted from. */
function secretIn(packet: Buffer): [parametersAt: number, secret?: Secret] {
  const [type, code = 0] = packet;
  if (type === H4.Command) return [4, IN_COMMAND[packet.readUInt16LE(1)]];
  if (type !== H4.Event) return [0];
  if (code === COMMAND_COMPLETE && packet.length > 7) return [7, IN_ANSWER[packet.readUInt16LE(4)]];
  const leEvent = leEventOf(packet);
  return leEvent === undefined ? [3, IN_EVENT[code]] : [4, IN_LE_EVENT[leEvent]];
}

/** Zeroes the keys in the packets of one direction. It has a memory because a PDU may come in fragments. */
export class KeyMasker {
  /** For each link: the L2CAP header and the opcode of its PDU under way, and how many bytes of that PDU have come. */
  readonly #pdus = new Map<number, { head: Buffer; seen: number }>();

  mask(original: Uint8Array): Buffer {
    const packet = Buffer.from(original);
    if (packet.length < ACL_HEADER) return packet;
    if (packet[0] === H4.Acl) return this.#maskData(packet);
    const [parametersAt, secret] = secretIn(packet);
    if (!secret) return packet;
    const [start, length] = secret;
    packet
      .subarray(parametersAt + start)
      .subarray(0, length)
      .fill(0);
    return packet;
  }

  #maskData(packet: Buffer): Buffer {
    const word = packet.readUInt16LE(1);
    const [handle, continues] = [word & 0x0fff, (word & 0x3000) === 0x1000];
    const pdu = continues ? this.#pdus.get(handle) : { head: Buffer.alloc(L2CAP_HEADER + 1), seen: 0 };
    // The rest of a PDU whose start we missed could be anything.
    if (!pdu) return packet.fill(0, ACL_HEADER);

    const { head } = pdu;
    const inHead = pdu.seen < head.length ? packet.subarray(ACL_HEADER).copy(head, pdu.seen) : 0;
    pdu.seen += packet.length - ACL_HEADER;
    if (pdu.seen < L2CAP_HEADER + head.readUInt16LE(0)) this.#pdus.set(handle, pdu);
    else this.#pdus.delete(handle);
    const isSecret = SMP_CHANNELS.includes(head.readUInt16LE(2)) && !OPEN_PDUS.includes(head.readUInt8(L2CAP_HEADER));
    return isSecret ? packet.fill(0, ACL_HEADER + inHead) : packet;
  }
}
