import type { WantedParameters } from './hci-commands.js';

export interface ConnectionParameters {
  intervalMs: number;
  /** How many connection events the peripheral may sleep through. */
  latency: number;
  supervisionTimeoutMs: number;
}

/** The connection parameters that a peripheral asks for. */
export interface ParameterRequest extends Omit<ConnectionParameters, 'intervalMs'> {
  minIntervalMs: number;
  maxIntervalMs: number;
}

export const INTERVAL_UNIT_MS = 1.25;
export const TIMEOUT_UNIT_MS = 10;

export const parametersFromAir = (interval: number, latency: number, timeout: number): ConnectionParameters => ({
  intervalMs: interval * INTERVAL_UNIT_MS,
  latency,
  supervisionTimeoutMs: timeout * TIMEOUT_UNIT_MS,
});

export const requestFromAir = ({ minInterval, maxInterval, latency, timeout }: WantedParameters): ParameterRequest => ({
  minIntervalMs: minInterval * INTERVAL_UNIT_MS,
  maxIntervalMs: maxInterval * INTERVAL_UNIT_MS,
  latency,
  supervisionTimeoutMs: timeout * TIMEOUT_UNIT_MS,
});

export const requestToAir = (request: ParameterRequest): WantedParameters => ({
  minInterval: Math.round(request.minIntervalMs / INTERVAL_UNIT_MS),
  maxInterval: Math.round(request.maxIntervalMs / INTERVAL_UNIT_MS),
  latency: request.latency,
  timeout: Math.round(request.supervisionTimeoutMs / TIMEOUT_UNIT_MS),
});

/** Why the Core Specification (6.B.4.5.1 and 2) forbids these, if it does. */
export function problemWithParameters({
  minIntervalMs,
  maxIntervalMs,
  latency,
  supervisionTimeoutMs,
}: ParameterRequest): string | undefined {
  if (!(minIntervalMs >= 7.5 && minIntervalMs <= maxIntervalMs && maxIntervalMs <= 4000))
    return 'the interval must lie from 7.5 to 4000 ms';
  if (!(Number.isInteger(latency) && latency >= 0 && latency <= 499))
    return 'the latency must be a whole number from 0 to 499';
  if (!(supervisionTimeoutMs >= 100 && supervisionTimeoutMs <= 32_000))
    return 'the supervision timeout must lie from 100 ms to 32 s';
  return supervisionTimeoutMs > 2 * (1 + latency) * maxIntervalMs
    ? undefined
    : 'the supervision timeout must exceed twice the longest time between events';
}
