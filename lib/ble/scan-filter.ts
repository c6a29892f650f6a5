import { checkKeys } from '../support/options.js';
import { checkedAddress } from './address.js';
import { type AdvertisingData, type Bytes, manufacturerDataIn } from './advertising-data.js';
import { plainUuid, type Uuid } from './uuid.js';

type OneOrMore<T> = T | readonly T[];

/** Selects devices, with the filter names of the SDK's scan library. With no filter, every device matches. */
export interface ScanFilter {
  name?: OneOrMore<string>;
  /** A full name. A device matches if its shortened name is a prefix of this, at least `minLength` characters long. */
  shortName?: OneOrMore<string | { name: string; minLength: number }>;
  address?: OneOrMore<string>;
  uuid?: OneOrMore<Uuid>;
  appearance?: OneOrMore<number>;
  /** The first bytes of the data, the company's identifier included. */
  manufacturerData?: Bytes;
  /** `all` (the default) requires every filter to match, and `any` requires one. */
  match?: 'all' | 'any';
  /** Addresses that never match. */
  blocklist?: readonly string[];
}

type Device = AdvertisingData & { address: string };
const KINDS = ['name', 'shortName', 'address', 'uuid', 'appearance', 'manufacturerData'] as const;

const list = <T>(value: OneOrMore<T>) => [value].flat() as T[];

export function compileFilter(filter: ScanFilter, otherOptions: string[] = []): (device: Device) => boolean {
  checkKeys('A scan', filter, [...KINDS, 'match', 'blocklist', ...otherOptions]);
  const { name, shortName, address, uuid, appearance, manufacturerData, match = 'all', blocklist = [] } = filter;
  if (!['all', 'any'].includes(match)) throw new TypeError(`match is 'all' or 'any', not ${JSON.stringify(match)}`);
  for (const kind of KINDS) {
    const value = filter[kind] as { length?: number } | undefined;
    if (kind in filter && (value === undefined || value.length === 0))
      throw new TypeError(`The ${kind} filter is empty`);
  }
  const tests: ((device: Device) => boolean)[] = [];
  if (name) tests.push((device) => list(name).some((one) => one === device.name));
  if (shortName) {
    const names = list(shortName).map((one) =>
      typeof one === 'string' ? { name: one, minLength: 1 } : checkKeys('shortName', one, ['name', 'minLength']),
    );
    tests.push(({ shortName: seen }) =>
      names.some((one) => seen !== undefined && seen.length >= one.minLength && one.name.startsWith(seen)),
    );
  }
  if (address) {
    const addresses = list(address).map(checkedAddress);
    tests.push((device) => addresses.includes(device.address));
  }
  if (uuid !== undefined) {
    const uuids = list(uuid).map(plainUuid);
    tests.push((device) => uuids[match === 'all' ? 'every' : 'some']((one) => device.uuids.includes(one)));
  }
  if (appearance !== undefined) tests.push((device) => list(appearance).some((one) => one === device.appearance));
  if (manufacturerData) {
    const prefix = Buffer.from(manufacturerData);
    tests.push((device) => manufacturerDataIn(device).some((data) => prefix.equals(data.subarray(0, prefix.length))));
  }
  const blocked = blocklist.map(checkedAddress);
  const quantifier = match === 'all' || tests.length === 0 ? 'every' : 'some';
  return (device) => !blocked.includes(device.address) && tests[quantifier]((test) => test(device));
}
