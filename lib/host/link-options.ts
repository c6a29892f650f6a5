// Checks what a test asks of a link, so that a slip in the test is never laid to the firmware or the radio.
import { LARGEST_MTU, LEAST_MTU } from '../ble/att.js';
import {
  type ConnectionParameters,
  flawOfParameters,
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

export const checkedMtu = (mtu: number): number => checkedWhole('An MTU', mtu, LEAST_MTU, LARGEST_MTU);

export function checkedPhy(phy: Phy): Phy {
  if (PHYS.includes(phy)) return phy;
  throw new TypeError(`A PHY is '1M', '2M' or 'coded', not ${JSON.stringify(phy)}`);
}

/** What is left out stays as it is in `base`. */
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
  const flaw = flawOfParameters(request) ?? flawOfParameters(requestFromAir(requestToAir(request)));
  if (flaw) throw new RangeError(`No link can have these parameters: ${flaw}`);
  return request;
}
