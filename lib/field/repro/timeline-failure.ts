// Works out how a run failed, from its timeline's events and its failure's code.
import { AdvertisingReader } from '../../ble/advertising-reports.js';
import { decodeAdvertisingData } from '../../ble/advertising-data.js';
import { H4 } from '../../ble/h4.js';
import { begins } from '../../ble/hci-commands.js';
import type { FailureCode } from '../../support/failure-codes.js';
import { bytesIn, type StoredEvent } from '../../timeline/stored.js';

/** The failures that a replay can assert: lines, answers, values, reports and missing advertising. */
const REPLAYED: FailureCode[] = ['deviation', 'wrong-input', 'att-refused', 'smp-refused'];
/** The failures that a replay cannot assert, whatever else went wrong with them. */
const NOT_REPLAYED: FailureCode[] = ['beyond-limit', 'wrong-advertising', 'wrong-led', 'debug-key'];
/** A matcher on an LED watches for longer than this by default, and the samples' blink has an edge within it. */
const STEADY_MS = 1400;

export const packetOf = ({ type, data }: StoredEvent): Buffer => (type === 'hci' && bytesIn(data)) || Buffer.alloc(0);

export const isAction = ({ type, on }: StoredEvent): boolean =>
  ['button', 'reset', 'write', 'host'].includes(type) || (type === 'power' && !on);

/** The matcher that failed, if no action followed it. In this file, `events` end at the failure. */
export function lastMiss(events: StoredEvent[]): StoredEvent | undefined {
  const last = events.findLast((event) => event.type === 'miss' || isAction(event));
  return last?.type === 'miss' ? last : undefined;
}

/** Whether the last event was a scan that did not hear the named device or, without a name, any device. */
export function endsInSilence(events: StoredEvent[], name: string | undefined): boolean {
  const at = events.findLastIndex((event) => begins('scanning', packetOf(event)));
  const scan = events[at];
  if (!scan) return false;
  const reader = new AdvertisingReader();
  return events.slice(at).every((event) => {
    if (event.kit !== scan.kit) return !isAction(event) && event.type !== 'miss';
    const packet = packetOf(event);
    const isHeard = reader.read(packet)?.some(({ data }) => !name || decodeAdvertisingData(data).name === name);
    return !isHeard && event.type !== 'miss' && !(packet[0] === H4.Acl && event.direction === 'sent');
  });
}

/** Whether a replay of the hosts' requests would notice if a failure with this code were fixed. */
export function isReplayed(code: string, isEvident: boolean): boolean {
  const among = (codes: FailureCode[]) => codes.some((one) => one === code);
  return !among(NOT_REPLAYED) && (isEvident || among(REPLAYED));
}

/**
 * The last level of each LED that the failure concerns. Without a code, that is any LED a matcher could have waited on.
 */
export function ledsAtFault(events: StoredEvent[], failure: { time: number; code?: string }): StoredEvent[] {
  const levels = new Map(
    events.flatMap((event) => (event.type === 'led' ? [[`${event.kit} ${String(event.led)}`, event]] : [])),
  );
  const miss = lastMiss(events);
  if (miss || failure.code) return [...levels.values()].filter(({ kit, led }) => kit === miss?.kit && led === miss.led);
  const isOld = (event: StoredEvent | undefined) => (event?.time ?? 0) <= failure.time - STEADY_MS;
  const hasCrashed = events.some(({ type }) => type === 'crash');
  return !hasCrashed && isOld(events.findLast(isAction)) ? [...levels.values()].filter(isOld) : [];
}
