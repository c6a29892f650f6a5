import { AdvertisingReader } from '../ble/advertising-reports.js';
import { newLinkParametersIn } from '../ble/connection-parameters.js';
import { loadBleHost } from './ble-host-loader.js';
import { type BondStorage, storageIn } from './bonds.js';
import type { HciTransport, HostStack, Scanner } from './stack-types.js';

import crypto from 'node:crypto';

interface BleHost {
  AttErrors: { toString(code: number): string };
  SmpErrors: { toString(code: number): string };
  BleManager: {
    create(transport: HciTransport, options: object, done: (error: Error | null, stack: HostStack) => void): void;
  };
}

export type RandomBytes = (length: number) => Buffer;

/** For a simulation, where one seed must give one run. It keeps nothing secret. */
export function seededBytes(seed: string): RandomBytes {
  const stream = crypto.createCipheriv(
    'aes-256-ctr',
    crypto.createHash('sha256').update(seed).digest(),
    Buffer.alloc(16),
  );
  return (length) => stream.update(Buffer.alloc(length));
}

function cryptoWith(randomBytes: RandomBytes = crypto.randomBytes, privateKey?: Buffer) {
  const createECDH = (curve: string) => {
    const pair = crypto.createECDH(curve);
    return Object.assign(pair, {
      generateKeys: () => (pair.setPrivateKey(privateKey ?? randomBytes(31)), pair.getPublicKey()),
    });
  };
  return { ...crypto, randomBytes, createECDH };
}

/** Starts a Bluetooth LE host on a controller, with a static random address. */
export function startHostStack(
  transport: HciTransport,
  address: string,
  bonds: BondStorage,
  { random, privateKey }: { random?: RandomBytes; privateKey?: Buffer } = {},
): Promise<HostStack> {
  const { BleManager } = loadBleHost<BleHost>({
    storage: storageIn(bonds),
    crypto: (random ?? privateKey) && cryptoWith(random, privateKey),
  });
  const reader = new AdvertisingReader();
  let started: HostStack | undefined;
  // The stack reports a closed transport as an error, even while it is still starting and has no listener.
  const emit = transport.emit.bind(transport);
  transport.emit = (event, ...args: unknown[]) => {
    const packet = event === 'data' ? (args[0] as Buffer) : undefined;
    // The stack's own scanner drops an advertisement that gets no scan response, and throws on some kinds of data.
    const reports = packet && reader.read(packet);
    for (const report of reports ?? []) started?.emit('advertisement', report);
    if (reports) return true;
    const parameters = packet && newLinkParametersIn(packet);
    if (parameters) started?.emit('newLink', parameters);
    try {
      return emit(event, ...args);
    } catch (error) {
      if (event === 'close') return true;
      throw error;
    }
  };
  return new Promise((resolve, reject) => {
    BleManager.create(transport, { staticRandomAddress: address }, (error, stack) =>
      error ? reject(error) : resolve((started = stack)),
    );
  });
}

/** ble-host writes every UUID out in full. */
export const fullUuid = (short: number): string =>
  `${short.toString(16).toUpperCase().padStart(8, '0')}-0000-1000-8000-00805F9B34FB`;

const scanIntervals = new WeakMap<HostStack, number>();

/**
 * The stack sends a scan's parameters only when they differ from the last, so each scan has other ones. A reset controller
 * would not use our random address, and Zephyr's scans passively once it has made a connection.
 */
export function startScan(stack: HostStack, activeScan: boolean): Scanner {
  const interval = scanIntervals.get(stack) === 48 ? 49 : 48;
  scanIntervals.set(stack, interval);
  return stack.startScan({ activeScan, scanInterval: interval, scanWindow: interval });
}
