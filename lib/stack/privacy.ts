// Resolvable private addresses (Core Specification, 6.B.1.3.2).
import { addressFromAir, addressToAir, isResolvable } from '../ble/address.js';
import type { RandomBytes } from '../support/random.js';
import { ah } from './smp/crypto.js';

/** A stack's identity, which it keeps across restarts. */
export interface Identity {
  /** A static random address. */
  address: string;
  /** With this key, the stack uses only private addresses on the air. */
  irk?: Buffer;
}

export const staticAddress = (random: RandomBytes): string => addressFromAir(Buffer.of(...random(5), 0xd0));

export function privateAddress(irk: Buffer, random: RandomBytes): string {
  const prand = random(3);
  // The top two bits tell the kind of address. The lowest two keep the rest from being all zeros or all ones.
  prand[2] = (prand.readUInt8(2) & 0x3c) | 0x41;
  return addressFromAir(Buffer.concat([ah(irk, prand), prand]));
}

export function resolves(irk: Buffer | undefined, address: string): boolean {
  if (!irk || !isResolvable(address)) return false;
  const bytes = addressToAir(address);
  return ah(irk, bytes.subarray(3)).equals(bytes.subarray(0, 3));
}
