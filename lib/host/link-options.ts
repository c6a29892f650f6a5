// Validates a test's link options, so that a mistake in the test is never blamed on the firmware or the radio.
import type { Bytes } from '../ble/advertising-data.js';
import { LARGEST_MTU, LEAST_MTU } from '../ble/att.js';
import {
  type ConnectionParameters,
  problemWithParameters,
  type ParameterRequest,
  requestFromAir,
  requestToAir,
} from '../ble/connection-parameters.js';
import { type Phy, PHYS } from '../ble/hci-values.js';
import { checkKeys } from '../support/options.js';

export function checkedWhole(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${what} is a whole number from ${least} to ${most}, not ${JSON.stringify(value)}`);
}

export function checkedFlag(name: string, value: boolean | undefined): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value;
  throw new TypeError(`${name} is true or false, not ${JSON.stringify(value)}`);
}

/** `Buffer.from` alone would turn 256 into 0. */
export function checkedBytes(data: string | Bytes): Buffer {
  if (typeof data === 'string' || data instanceof Uint8Array) return Buffer.from(data);
  if (Array.isArray(data)) return Buffer.from(data.map((byte: number) => checkedWhole('A byte', byte, 0, 0xff)));
  throw new TypeError(`Data is a Buffer or a list of bytes, not ${JSON.stringify(data)}`);
}

export const checkedLength = (length: number): number => checkedWhole('A length', length, 0, 2 ** 32);

export const checkedMtu = (mtu: number): number => checkedWhole('An MTU', mtu, LEAST_MTU, LARGEST_MTU);

export function checkedPhy(phy: Phy): Phy {
  if (PHYS.includes(phy)) return phy;
  throw new TypeError(`A PHY is '1M', '2M' or 'coded', not ${JSON.stringify(phy)}`);
}

/** Parameters that are omitted keep their value from `base`. */
export function requestFor(given: Partial<ConnectionParameters>, base: ParameterRequest): ParameterRequest {
  const { intervalMs, latency, supervisionTimeoutMs } = checkKeys('parameters', given, [
    'intervalMs',
    'latency',
    'supervisionTimeoutMs',
  ]);
  const request = {
    minIntervalMs: intervalMs ?? base.minIntervalMs,
    maxIntervalMs: intervalMs ?? base.maxIntervalMs,
    latency: latency ?? base.latency,
    supervisionTimeoutMs: supervisionTimeoutMs ?? base.supervisionTimeoutMs,
  };
  const flaw = problemWithParameters(request) ?? problemWithParameters(requestFromAir(requestToAir(request)));
  if (flaw) throw new RangeError(`No link can have these parameters: ${flaw}`);
  return request;
}
