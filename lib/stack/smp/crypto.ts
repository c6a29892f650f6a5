// The functions of the Core Specification, 3.H.2.2. Every value has its low byte first, as on the air.
import { createCipheriv, createECDH } from 'node:crypto';
import { addressToAir, type BleAddress } from '../../ble/address.js';
import { ADDRESS_TYPES } from '../../ble/hci-values.js';

const BLOCK = 16;
const reversed = (bytes: Buffer) => Buffer.from(bytes).reverse();
const fromHex = (text: string) => Buffer.from(text, 'hex').reverse();
const xor = (a: Buffer, b: Buffer) => Buffer.from(a.map((byte, at) => byte ^ (b[at] ?? 0)));
const padded = (...parts: Buffer[]) => Buffer.concat(parts, BLOCK);

/** The last block of CBC with a zero IV, which for one block is plain AES. High byte first. */
const chained = (key: Buffer, blocks: Buffer) =>
  createCipheriv('aes-128-cbc', key, Buffer.alloc(BLOCK)).update(blocks).subarray(-BLOCK);

const doubled = (block: Buffer) =>
  Buffer.from(
    block.map(
      (byte, at) => (byte << 1) ^ (at < BLOCK - 1 ? (block[at + 1] ?? 0) >> 7 : (block[0] ?? 0) & 0x80 && 0x87),
    ),
  );

/** AES-CMAC (RFC 4493), which node:crypto lacks. High byte first. */
export function cmac(key: Buffer, message: Buffer): Buffer {
  const isWhole = message.length > 0 && message.length % BLOCK === 0;
  const lastAt = isWhole ? message.length - BLOCK : message.length - (message.length % BLOCK);
  const subkey = doubled(chained(key, Buffer.alloc(BLOCK)));
  const last = xor(padded(message.subarray(lastAt), Buffer.of(0x80)), isWhole ? subkey : doubled(subkey));
  return chained(key, Buffer.concat([message.subarray(0, lastAt), last]));
}

const e = (key: Buffer, block: Buffer) => reversed(chained(reversed(key), reversed(block)));
/** The parts are in the order in which the specification joins them. */
const mac = (key: Buffer, ...parts: Buffer[]) => reversed(cmac(reversed(key), Buffer.concat(parts.map(reversed))));
const typeOf = ({ addressType }: BleAddress) => Buffer.of(ADDRESS_TYPES[addressType]);
const typed = (one: BleAddress) => Buffer.concat([addressToAir(one.address), typeOf(one)]);

/** The hash of a private address. */
export const ah = (irk: Buffer, prand: Buffer): Buffer => e(irk, padded(prand)).subarray(0, 3);

/** Legacy pairing's confirm value. `request` and `response` are the two PDUs. */
export function c1(
  key: Buffer,
  random: Buffer,
  request: Buffer,
  response: Buffer,
  initiator: BleAddress,
  responder: BleAddress,
): Buffer {
  const p1 = Buffer.concat([typeOf(initiator), typeOf(responder), request, response]);
  const p2 = padded(addressToAir(responder.address), addressToAir(initiator.address));
  return e(key, xor(e(key, xor(random, p1)), p2));
}

/** Legacy pairing's short-term key. */
export const s1 = (key: Buffer, responders: Buffer, initiators: Buffer): Buffer =>
  e(key, Buffer.concat([initiators.subarray(0, 8), responders.subarray(0, 8)]));

/** A confirm value of Secure Connections. */
export const f4 = (u: Buffer, v: Buffer, x: Buffer, z: number): Buffer => mac(x, u, v, Buffer.of(z));

const SALT = fromHex('6c888391aaf5a53860370bdb5a6083be');
const KEY_ID = reversed(Buffer.from('btle'));

export function f5(
  dhKey: Buffer,
  n1: Buffer,
  n2: Buffer,
  a1: BleAddress,
  a2: BleAddress,
): { macKey: Buffer; ltk: Buffer } {
  const t = mac(SALT, dhKey);
  const half = (counter: number) => mac(t, Buffer.of(counter), KEY_ID, n1, n2, typed(a1), typed(a2), fromHex('0100'));
  return { macKey: half(0), ltk: half(1) };
}

/** The DHKey check. */
export const f6 = (w: Buffer, n1: Buffer, n2: Buffer, r: Buffer, io: Buffer, a1: BleAddress, a2: BleAddress): Buffer =>
  mac(w, n1, n2, r, io, typed(a1), typed(a2));

/** Its last six digits are what the two users compare. */
export const g2 = (u: Buffer, v: Buffer, x: Buffer, y: Buffer): number => mac(x, u, v, y).readUInt32LE(0);

interface PublicKey {
  x: Buffer;
  y: Buffer;
}

/** A key pair on P-256. */
export class KeyPair {
  readonly publicKey: PublicKey;
  readonly #ecdh = createECDH('prime256v1');

  /** The private key has its high byte first. */
  constructor(privateKey: Buffer) {
    this.#ecdh.setPrivateKey(privateKey);
    const point = this.#ecdh.getPublicKey();
    this.publicKey = { x: reversed(point.subarray(1, 33)), y: reversed(point.subarray(33)) };
  }

  /** Undefined for a point that is not on the curve. */
  sharedWith({ x, y }: PublicKey): Buffer | undefined {
    try {
      return reversed(this.#ecdh.computeSecret(Buffer.concat([Buffer.of(4), reversed(x), reversed(y)])));
    } catch {
      return undefined;
    }
  }
}
