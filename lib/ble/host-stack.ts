import Module, { createRequire } from 'node:module';
import { hex } from '../support/text.js';
import { advertisingReportsIn } from './h4.js';
import type { HciTransport, HostStack } from './host-stack-types.js';

/** A device's bonds and subscriptions. They live as long as the caller keeps this. */
export type BondStorage = Map<string, unknown>;

interface BleHost {
  AttErrors: { toString(code: number): string };
  SmpErrors: { toString(code: number): string };
  BleManager: {
    create(transport: HciTransport, options: object, done: (error: Error | null, stack: HostStack) => void): void;
  };
}

const storageByOwnAddress = new Map<string, BondStorage>();
const storageKey = (type: string, address: string) => `${type === 'public' ? '00' : '01'}:${address}`;
const ltk = (key: Buffer | null, rand: Buffer, ediv: number) => key && { ltk: key, rand, ediv };

// ble-host would write keys, readable by all, into the working folder. This takes the place of its storage module.
const storage = {
  constructAddress: storageKey,
  // prettier-ignore
  storeKeys(own: string, peer: string, mitm: boolean, sc: boolean, _irk: unknown,
    localLtk: Buffer | null, localRand: Buffer, localEdiv: number, peerLtk: Buffer | null, peerRand: Buffer, peerEdiv: number) {
    const keys = { mitm, sc, localLtk: ltk(localLtk, localRand, localEdiv), peerLtk: ltk(peerLtk, peerRand, peerEdiv) };
    storageByOwnAddress.get(own)?.set(`keys ${peer}`, keys);
  },
  getKeys: (own: string, peer: string) => storageByOwnAddress.get(own)?.get(`keys ${peer}`),
  storeCccd: (own: string, peer: string, handle: number, value: number) =>
    void storageByOwnAddress.get(own)?.set(`cccd ${peer} ${handle}`, value),
  getCccd: (own: string, peer: string, handle: number) =>
    storageByOwnAddress.get(own)?.get(`cccd ${peer} ${handle}`) ?? 0,
  resolveAddress: () => null,
  storeGattCache: () => {},
  getGattCache: () => null,
};

function loadBleHost(): BleHost {
  const require = createRequire(import.meta.url);
  const path = require.resolve('ble-host/lib/internal/storage.js');
  require.cache[path] = Object.assign(new Module(path), { exports: storage, loaded: true });
  return require('ble-host') as BleHost;
}

const bleHost = loadBleHost();

export const describeAttError = (code: number): string => `${hex(code)} ${bleHost.AttErrors.toString(code)}`;
export const describeSmpError = (code: number): string => `${hex(code)} ${bleHost.SmpErrors.toString(code)}`;

export const forgetBonds = (address: string): void => void storageByOwnAddress.delete(storageKey('random', address));

/** Starts a Bluetooth LE host on a controller, with a static random address. */
export function startHostStack(transport: HciTransport, address: string, bonds: BondStorage): Promise<HostStack> {
  storageByOwnAddress.set(storageKey('random', address), bonds);
  let started: HostStack | undefined;
  // The stack reports a closed transport as an error, even while it is still starting and has no listener.
  const emit = transport.emit.bind(transport);
  transport.emit = (event, ...args: unknown[]) => {
    // The stack's own scanner drops an advertisement that gets no scan response, and throws on some kinds of data.
    const reports = event === 'data' ? advertisingReportsIn(args[0] as Buffer) : undefined;
    for (const report of reports ?? []) started?.emit('advertisement', report);
    if (reports) return true;
    try {
      return emit(event, ...args);
    } catch (error) {
      if (event === 'close') return true;
      throw error;
    }
  };
  return new Promise((resolve, reject) => {
    bleHost.BleManager.create(transport, { staticRandomAddress: address }, (error, stack) =>
      error ? reject(error) : resolve((started = stack)),
    );
  });
}

/** ble-host writes every UUID out in full. */
export const fullUuid = (short: number): string =>
  `${short.toString(16).toUpperCase().padStart(8, '0')}-0000-1000-8000-00805F9B34FB`;

export const bondedAddresses = (bonds: BondStorage): string[] =>
  [...bonds.keys()].flatMap((key) => /^keys \d\d:(.*)/.exec(key)?.[1] ?? []);
