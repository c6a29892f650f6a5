// The part of @abandonware/noble that we use. Its own types are not imported, as it may be absent.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { messageOf, RackError } from '../../support/errors.js';

export interface NobleDescriptor {
  uuid: string;
  readValueAsync(): Promise<Buffer>;
  writeValueAsync(data: Buffer): Promise<void>;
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
  address: string;
  startScanningAsync(uuids: string[], allowDuplicates: boolean): Promise<void>;
  stopScanningAsync(): Promise<void>;
}

/** @abandonware/bluetooth-hci-socket, which is under noble's own binding on Linux. */
export interface HciSocket extends EventEmitter {
  bindRaw(deviceId: number): void;
  bindControl(): void;
  setFilter(filter: Buffer): void;
  start(): void;
  stop(): void;
  isDevUp(): boolean;
  write(packet: Buffer): void;
  /** Only the kernel's socket has it, and not the one that drives a USB device itself. */
  cleanup?: () => void;
}

/** noble's own binding. The optional members are there where it runs on an HCI socket. */
export interface NobleBinding extends EventEmitter {
  startScanning(uuids: string[], allowDuplicates: boolean): void;
  cancelConnect(id: string): void;
  onLeConnComplete?(status: number): void;
  onSigIntBinded?: () => void;
  _pendingConnectionUuid?: string | null;
  _gap?: { _discoveries: object };
  _hci?: NobleHci;
  _gatts?: Record<string, NobleGatt | undefined>;
}

export interface NobleHci {
  _socket: HciSocket;
  _isExtended: boolean;
  setLeEventMask(): void;
  readLocalVersion(): void;
}

interface NobleGatt {
  _aclStream: { push(channel: number | null, data: Buffer | null): void };
  _currentCommand: { callback?: (response: Buffer) => void } | null;
}

const PACKAGE = '@abandonware/noble';

/** Loaded only when a test asks for the host: the package is optional, and npm drops it if it does not compile. */
export function noblePart<T>(path: string): T {
  try {
    return createRequire(import.meta.url)(`${PACKAGE}/lib/${path}`) as T;
  } catch (cause) {
    throw new RackError(`${PACKAGE} did not load: ${messageOf(cause).split('\n')[0]}`, {
      code: 'host-radio',
      remedy: `Run \`npm install ${PACKAGE}@1.9.2-26\`, with g++, make and Python installed. The "hci" driver does not need it.`,
    });
  }
}

// The package's main module would open the computer's adapter, so we take only its class.
export const nobleClass = (): new (binding: EventEmitter) => Noble => noblePart('noble');

/** Where noble's native part is, or undefined if npm has left it out. */
export function hciSocketFolder(): string | undefined {
  try {
    const fromNoble = createRequire(createRequire(import.meta.url).resolve(PACKAGE));
    return dirname(fromNoble.resolve('@abandonware/bluetooth-hci-socket'));
  } catch {
    return undefined;
  }
}

/** `npm rebuild` skips a package whose scripts the project does not allow, but a script that is asked for by name runs. */
export function buildRemedy(): string {
  const folder = hciSocketFolder();
  const command = folder ? `npm run install --prefix "${folder}"` : `npm install ${PACKAGE}@1.9.2-26`;
  return `Compile noble's native part, with g++, make and Python installed: \`${command}\`. The "hci" driver needs no compiler.`;
}
