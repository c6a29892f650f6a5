// The part of @abandonware/noble that we use. Its own types are not imported, as it may be absent.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { messageOf, RackError } from '../../support/errors.js';

export interface NobleDescriptor {
  uuid: string;
  readValueAsync(): Promise<Buffer>;
}

export interface NobleCharacteristic extends EventEmitter {
  uuid: string;
  properties: string[];
  discoverDescriptorsAsync(): Promise<NobleDescriptor[]>;
  readAsync(): Promise<Buffer>;
  writeAsync(data: Buffer, withoutResponse: boolean): Promise<void>;
  subscribeAsync(): Promise<void>;
  unsubscribeAsync(): Promise<void>;
}

export interface NobleService {
  uuid: string;
  discoverCharacteristicsAsync(uuids?: string[]): Promise<NobleCharacteristic[]>;
}

export interface NoblePeripheral extends EventEmitter {
  id: string;
  address: string;
  addressType: string;
  connectable: boolean;
  rssi: number;
  mtu: number | null;
  state: string;
  advertisement: {
    localName?: string;
    txPowerLevel?: number;
    manufacturerData?: Buffer;
    serviceUuids?: string[];
    serviceData?: { uuid: string; data: Buffer }[];
  };
  connectAsync(): Promise<void>;
  cancelConnect(): void;
  disconnectAsync(): Promise<void>;
  discoverServicesAsync(uuids?: string[]): Promise<NobleService[]>;
}

export interface Noble extends EventEmitter {
  startScanningAsync(uuids: string[], allowDuplicates: boolean): Promise<void>;
  stopScanningAsync(): Promise<void>;
}

const PACKAGE = '@abandonware/noble';

/** Loaded only when a test asks for the host: the package is optional, and npm drops it if it does not compile. */
export function noblePart<T>(path: string): T {
  try {
    return createRequire(import.meta.url)(`${PACKAGE}/lib/${path}`) as T;
  } catch (cause) {
    throw new RackError(`${PACKAGE} did not load: ${messageOf(cause).split('\n')[0]}`, {
      remedy: `Run \`npm install --ignore-scripts ${PACKAGE}@1.9.2-26\`. The "hci" driver needs no compiler.`,
    });
  }
}

// The package's main module would open the computer's adapter, so we take only its class.
export const nobleClass = (): new (binding: EventEmitter) => Noble => noblePart('noble');
