import { createCipheriv } from 'node:crypto';

/** A device's bonds and subscriptions. They live as long as the caller keeps this. */
export type BondStorage = Map<string, unknown>;

const ltk = (key: Buffer | null, rand: Buffer, ediv: number) => key && { ltk: key, rand, ediv };

/** The peer whose identity key made this private address, as "TYPE:ADDRESS" (Core Specification, 6.B.1.3.2.3). */
function ownerOf(bonds: BondStorage, address: string): string | undefined {
  const bytes = Buffer.from(address.replaceAll(':', ''), 'hex');
  if (bytes.readUInt8(0) >> 6 !== 1) return undefined;
  const block = Buffer.concat([Buffer.alloc(13), bytes.subarray(0, 3)]);
  for (const [name, irk] of bonds) {
    if (!name.startsWith('irk ')) continue;
    const hash = createCipheriv('aes-128-ecb', Buffer.from(irk as Buffer).reverse(), null).update(block);
    if (hash.subarray(13).equals(bytes.subarray(3))) return name.slice('irk '.length);
  }
  return undefined;
}

/** The identity address behind a resolvable private one, if that is a bonded peer's. */
export const identityOf = (bonds: BondStorage, address: string): string | undefined =>
  ownerOf(bonds, address)?.slice(3);

/** Tells the addresses of the bonded peer that has this one, with a copy of its identity key. */
export function resolverFor(bonds: BondStorage, address: string): ((other: string) => boolean) | undefined {
  const identity = identityOf(bonds, address) ?? address;
  const key = new Map([...bonds].filter(([name]) => name.startsWith('irk ') && name.endsWith(identity)));
  return key.size > 0 ? (other) => other === identity || ownerOf(key, other) !== undefined : undefined;
}

export const bondedAddresses = (bonds: BondStorage): string[] =>
  [...bonds.keys()].flatMap((key) => /^keys \d\d:(.*)/.exec(key)?.[1] ?? []);

/** Takes the place of ble-host's storage module, which would write keys, readable by all, into the working folder. */
export const storageIn = (bonds: BondStorage) => ({
  constructAddress: (type: string, address: string) => `${type === 'public' ? '00' : '01'}:${address}`,
  // prettier-ignore
  storeKeys(_own: string, peer: string, mitm: boolean, sc: boolean, irk: Buffer | null,
    localLtk: Buffer | null, localRand: Buffer, localEdiv: number, peerLtk: Buffer | null, peerRand: Buffer, peerEdiv: number) {
    bonds.set(`keys ${peer}`, { mitm, sc, localLtk: ltk(localLtk, localRand, localEdiv), peerLtk: ltk(peerLtk, peerRand, peerEdiv) });
    if (irk?.some(Boolean)) bonds.set(`irk ${peer}`, Buffer.from(irk));
  },
  getKeys: (_own: string, peer: string) => bonds.get(`keys ${peer}`),
  storeCccd: (_own: string, peer: string, handle: number, value: number) =>
    void bonds.set(`cccd ${peer} ${handle}`, value),
  getCccd: (_own: string, peer: string, handle: number) => bonds.get(`cccd ${peer} ${handle}`) ?? 0,
  resolveAddress: (_own: string, peer: string) => ownerOf(bonds, peer.slice(3)) ?? null,
  storeGattCache: () => {},
  getGattCache: () => null,
});
