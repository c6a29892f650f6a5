import type { EventEmitter } from 'node:events';
import type { BleAddress } from '../ble/address.js';
import type { AdvertisingReport } from '../ble/advertising-reports.js';
import type { ParameterRequest } from '../ble/connection-parameters.js';
import type { Delivery } from '../ble/gatt.js';
import type { Phy } from '../ble/hci-values.js';
import type { Radio } from '../kit/ports.js';
import type { Connection } from '../stack/connection.js';
import type { GattClient } from '../stack/gatt/client.js';
import type { Stack } from '../stack/stack.js';
import type { NoblePeripheral } from './noble/package.js';

export interface LinkEvents {
  /** noble does not tell a notification from an indication. */
  value: [handle: number, value: Buffer, as?: Delivery];
  end: [reason: number | undefined];
}

/** A link as either driver has it. Its requests fail with the errors of lib/stack, and have no deadline. */
export interface RadioLink {
  events: EventEmitter<LinkEvents>;
  client: Pick<
    GattClient,
    'mtu' | 'services' | 'characteristics' | 'descriptors' | 'read' | 'write' | 'writeWithoutResponse'
  >;
  /** An ATT request that needs no security and calls none of the application's code. */
  ping(): Promise<unknown>;
  disconnect(): Promise<void>;
  /** With the "hci" driver. */
  connection?: Connection;
  /** With the "noble" driver. */
  peripheral?: NoblePeripheral;
}

export interface ConnectionAttempt {
  peer: BleAddress & { target?: string };
  parameters: ParameterRequest;
  phys?: readonly Phy[];
  signal: AbortSignal;
}

/** A radio that is on. */
export interface OpenRadio {
  /** The address that the radio currently uses on the air. */
  readonly address: string;
  /** With the "hci" driver. */
  readonly stack?: Stack;
  /** Resolves once the scan has started. */
  scan(active: boolean, listener: (report: AdvertisingReport) => void): Promise<void>;
  stopScanning(): Promise<void>;
  connect(attempt: ConnectionAttempt): Promise<RadioLink>;
  /** With the "hci" driver: resets the controller without disconnecting, and keeps the identity and the bonds. */
  restart?(): Promise<OpenRadio>;
  /** Takes the radio off the air. */
  close(): Promise<void>;
}

export const START_TIMEOUT_MS = 5000;

export const nameOfRadio = (radio: Radio): string | undefined =>
  radio.driver === 'hci' ? radio.port.name : `hci${radio.adapter}`;
