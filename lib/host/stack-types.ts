// The part of the ble-host package that we use. It ships no types.
import type { EventEmitter } from 'node:events';
import type { AddressType } from '../ble/address.js';

/** Carries whole H4 packets: `write` to the controller, `data` events from it, and `close` to stop the stack. */
export interface HciTransport extends EventEmitter {
  write(packet: Buffer): void;
}

export interface PairingFeatures {
  ioCap: number;
  bondingFlags: number;
  mitm: boolean;
  /** False asks for legacy pairing. */
  sc?: boolean;
}

export interface SecurityManager extends EventEmitter<{
  pairingRequest: [request: PairingFeatures, answer: (features: PairingFeatures) => void];
  passkeyExchange: [associationModel: number, passkey: string, answer: (passkey?: string) => void];
  encrypt: [status: number, level?: { mitm: boolean; sc: boolean }];
  pairingComplete: [result: { bond: boolean; mitm: boolean; sc: boolean }];
  pairingFail: [reason: number, fromPeer: boolean];
  /** Ours: the X coordinate of the peer's public key. */
  peerKey: [x: Buffer];
  timeout: [];
}> {
  readonly hasLtk: boolean;
  readonly isBonded: boolean;
  readonly isEncrypted: boolean;
  sendPairingRequest(features: PairingFeatures): boolean;
  sendPairingFailed(reason: number): void;
  startEncryption(): boolean;
}

export interface RemoteDescriptor {
  uuid: string;
  handle: number;
  read(done: (error: number, value: Buffer) => void): void;
  write(value: Buffer, done: (error: number) => void): void;
}

export interface RemoteCharacteristic extends EventEmitter<{
  change: [value: Buffer, isIndication: boolean, confirm: () => void];
}> {
  uuid: string;
  valueHandle: number;
  properties: Record<string, boolean> & { notify: boolean };
  discoverDescriptors(done: (descriptors: RemoteDescriptor[]) => void): void;
  read(done: (error: number, value: Buffer) => void): void;
  write(value: Buffer, done: (error: number) => void): void;
  writeWithoutResponse(value: Buffer, queued?: () => void, sent?: () => void): void;
  writeCCCD(notify: boolean, indicate: boolean, done?: (error: number) => void): void;
}

export interface RemoteService {
  uuid: string;
  discoverCharacteristics(done: (characteristics: RemoteCharacteristic[]) => void): void;
}

/** In the units of the air. */
export interface WantedParameters {
  connIntervalMin: number;
  connIntervalMax: number;
  connLatency: number;
  supervisionTimeout: number;
}

export interface Connection extends EventEmitter<{
  disconnect: [reason: number];
  connectionUpdate: [interval: number, latency: number, timeout: number];
  updateConnParamsRequest: [wanted: WantedParameters, answer: (accept: boolean) => void];
}> {
  updateConnParams(wanted: WantedParameters, done?: (status: number) => void): void;
  readonly peerAddress: string;
  readonly peerAddressType: AddressType;
  disconnect(): void;
  readRssi(done: (status: number, rssi: number) => void): void;
  readonly smp: SecurityManager;
  readonly gatt: {
    readonly currentMtu: number;
    exchangeMtu(done: () => void): void;
    discoverAllPrimaryServices(done: (services: RemoteService[]) => void): void;
    discoverServicesByUuid(uuid: number | string, count: number, done: (services: RemoteService[]) => void): void;
    invalidateServices(firstHandle: number, lastHandle: number, done: () => void): void;
  };
}

type Permission = 'open' | 'encrypted' | 'not-permitted';

export interface LocalCharacteristic {
  uuid: number | string;
  properties: ('read' | 'write' | 'write-without-response' | 'notify')[];
  readPerm?: Permission;
  writePerm?: Permission;
  value?: Buffer;
  maxLength?: number;
  descriptors?: { uuid: number; value?: Buffer; readPerm?: Permission; writePerm?: Permission }[];
  onRead?(connection: Connection, done: (error: number, value: Buffer) => void): void;
  onWrite?(connection: Connection, needsResponse: boolean, value: Buffer, done: (error: number) => void): void;
  onSubscriptionChange?(connection: Connection, notify: boolean): void;
  /** The stack adds these to a characteristic that can notify. */
  notify?(connection: Connection, value: Buffer): boolean;
  notifyAll?(value: Buffer): void;
}

export interface LocalService {
  uuid: number | string;
  characteristics: LocalCharacteristic[];
}

export interface Scanner {
  stopScan(): void;
}

/** We add the events `advertisement`, with an `AdvertisingReport`, and `newLink`, with its parameters just before each connection. */
export interface HostStack extends EventEmitter {
  readonly gattDb: {
    setDeviceName(name: string): void;
    setAppearance(appearance: number): void;
    addServices(services: LocalService[]): void;
  };
  startScan(options: { activeScan: boolean; scanInterval?: number; scanWindow?: number }): Scanner;
  connect(
    type: AddressType,
    address: string,
    options: object,
    done: (connection: Connection) => void,
  ): { cancel(done: () => void): void };
  setAdvertisingData(data: Buffer, done?: (status: number) => void): void;
  setScanResponseData(data: Buffer, done?: (status: number) => void): void;
  startAdvertising(options: object, done: (status: number, connection?: Connection) => void): void;
  stopAdvertising(done?: (status: number) => void): void;
}
