import type { BleAddress } from '../../ble/address.js';
import { resolves } from '../privacy.js';

/** As Zephyr counts: 1 is open, 2 encrypted, 3 authenticated, and 4 authenticated with Secure Connections. */
export type SecurityLevel = 1 | 2 | 3 | 4;

/** With Secure Connections `rand` and `ediv` are zero. */
export interface LongTermKey {
  key: Buffer;
  rand: Buffer;
  ediv: number;
}

export interface Bond {
  identity: BleAddress;
  irk?: Buffer;
  level: SecurityLevel;
  legacy: boolean;
  /** By our role on the link. Legacy pairing has a key for each. */
  keys: { central?: LongTermKey; peripheral?: LongTermKey };
  /** What the peer has written to our CCCs, by handle. */
  subscriptions: Map<number, number>;
}

export const isAddressOf = ({ identity, irk }: Bond, address: string): boolean =>
  address === identity.address || resolves(irk, address);

/** A device's bonds, kept only in memory. */
export class Bonds {
  readonly #byIdentity = new Map<string, Bond>();

  all(): Bond[] {
    return [...this.#byIdentity.values()];
  }

  /** Finds a bond by the identity address or a resolvable private address. */
  find(address: string): Bond | undefined {
    return this.#byIdentity.get(address) ?? this.all().find((bond) => isAddressOf(bond, address));
  }

  add(bond: Bond): void {
    this.#byIdentity.set(bond.identity.address, bond);
  }

  delete({ identity }: Bond): void {
    this.#byIdentity.delete(identity.address);
  }

  clear(): void {
    this.#byIdentity.clear();
  }
}
