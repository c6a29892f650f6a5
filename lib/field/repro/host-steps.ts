import type { Named } from '../../ble/attribute-table.js';
import { Status } from '../../ble/hci-values.js';
import { literal } from '../../support/safe-text.js';
import { hex } from '../../support/text.js';
import { type Captured, type CapturedLink, type CaptureEvent, having } from '../capture/events.js';
import { captureWords, isPublic, isSubscription, nameOf } from '../capture/story.js';
import { notEnough, type Step } from './script.js';

/** The host's action for one event, with its start and end times. */
export interface HostStep extends Step {
  event: CaptureEvent;
  timeMs: number;
  endMs: number;
}

/** The parts of a replay that differ between a customer's capture and a run's own timeline. */
export interface ReplayContext {
  host: string;
  /** Names the test's variable for a link. */
  linkName(link: CapturedLink): string;
  /** The statements that bring the device on the air, and the filter that finds it. */
  find(link: CapturedLink): { before: string[]; filter: string };
  /** Whether the test must assert this event's result. Otherwise the test ignores the result. */
  asserts(event: CaptureEvent): boolean;
  pair(pairing: Captured<'pairing'>, result: CaptureEvent | undefined, link: string): Omit<HostStep, 'event'>[];
  /** Whether values that may be private can be copied into the test. */
  typed: boolean;
}

export const LINK_END = '{ timeout: 45_000 }';
const [REPORT_MAP, BATTERY_LEVEL] = ['2a4b', '2a19'];

export const failing = (call: string, words: string): string => `await expect(${call}).rejects.toThrow(${words});`;
export const tolerating = (call: string): string => `await ${call}.catch(() => {});`;

/** What ended a pairing or an encryption, if the link shows that. */
export const resultOf = ({ events }: CapturedLink, { at }: CaptureEvent): CaptureEvent | undefined =>
  having(events, 'encrypted', 'encryption-failed', 'pairing-failed', 'disconnected', 'host-reset').find(
    (event) => event.at > at,
  );

export const subscription = (link: string, { uuid, service, index }: Named): string =>
  `${link}.subscribe(${literal(uuid)}, ${literal({ service, index })})`;

/** Addresses the attribute by UUID if the capture has the discovery, since another build may have other handles. */
function callFor(request: Captured<'request'>, link: string, typed: boolean): string {
  const { attribute, handle, operation, value = Buffer.alloc(0), isCut, at } = request;
  if (operation !== 'read' && isCut) throw notEnough(`the recorder kept only the start of the write at ${at}`);
  if (operation !== 'read' && !typed && !isPublic(request) && value.some((byte) => byte > 2))
    throw notEnough(
      `the test would hold what was written to ${nameOf(request)} at ${at}`,
      'Add --typed to allow that.',
    );
  const bytes = literal([...value]);
  const how = operation === 'write without response' ? { withoutResponse: true } : {};
  const subscribes = isSubscription(request) && value.some(Boolean);
  if (!attribute || (attribute.descriptor && !subscribes)) {
    const options = 'withoutResponse' in how ? `, ${literal(how)}` : '';
    return `${link}.${operation === 'read' ? `readHandle(${hex(handle, 4)})` : `writeHandle(${hex(handle, 4)}, ${bytes}${options})`}`;
  }
  const [uuid, which] = [literal(attribute.uuid), { service: attribute.service, index: attribute.index }];
  if (subscribes) return subscription(link, attribute);
  if (operation === 'read') return `${link}.read(${uuid}, ${literal(which)})`;
  return `${link}.write(${uuid}, ${bytes}, ${literal({ ...which, ...how })})`;
}

function requestCode(request: Captured<'request'>, link: string, replay: ReplayContext): string | undefined {
  const { operation, attribute, error, answeredMs, value, isCut } = request;
  // Discovery changes nothing on the peer, so it is not replayed.
  if (operation === 'other' || (operation === 'read' && attribute?.descriptor && error === undefined)) return undefined;
  const call = callFor(request, link, replay.typed);
  const unanswered = answeredMs === undefined && operation !== 'write without response';
  if (!replay.asserts(request)) return unanswered || error !== undefined ? tolerating(call) : `await ${call};`;
  if (error !== undefined) return failing(call, literal(`ATT error ${hex(error)}`));
  if (unanswered) return failing(call, '/timed out|disconnected/');
  const isSteady =
    operation === 'read' && value && !isCut && (replay.typed || isPublic(request)) && attribute?.uuid !== BATTERY_LEVEL;
  return isSteady ? `expect((await ${call}).toString('hex')).toBe('${value.toString('hex')}');` : `await ${call};`;
}

function encryptionCode(result: CaptureEvent | undefined, link: string, replay: ReplayContext): string {
  const call = `${link}.encrypt()`;
  if (result?.type === 'encrypted') return `await ${call};`;
  return result?.type === 'encryption-failed' && replay.asserts(result)
    ? failing(call, literal(`HCI error ${hex(result.reason)}`))
    : tolerating(call);
}

export const opensHid = (event: CaptureEvent): boolean =>
  event.type === 'request' &&
  event.attribute?.uuid === REPORT_MAP &&
  event.value !== undefined &&
  !event.attribute.descriptor;

/** What the host did on one link, as statements. `bonded` says whether it had a bond with the device before. */
export function stepsOfLink(link: CapturedLink, replay: ReplayContext, bonded: boolean): HostStep[] {
  const { events, role, number } = link;
  const [connected] = events;
  if (role !== 'central') throw notEnough(`on link ${number} the capture was made by the peripheral, not by its host`);
  if (connected?.type !== 'connected') throw notEnough(`the start of link ${number} is not in the capture`);
  const [name, { host }] = [replay.linkName(link), replay];
  const steps: HostStep[] = [];
  const add = (event: CaptureEvent, code: string | string[], endMs = event.timeMs) =>
    steps.push({ event, code: [code].flat(), timeMs: event.timeMs, endMs, source: captureWords(event, false) });

  const { before, filter } = replay.find(link);
  const connect = `${host}.connect(${filter}, { parameters: ${literal(connected.parameters)} })`;
  const [end] = having(events, 'disconnected');
  if (end?.reason === Status.NotEstablished) {
    if (replay.asserts(end)) add(end, [...before, failing(connect, `'${hex(Status.NotEstablished)}'`)]);
    return steps;
  }
  const hasForgotten = bonded && having(events, 'pairing', 'encrypting')[0]?.type === 'pairing';
  add(connected, [...(hasForgotten ? [`${host}.forgetBonds();`] : []), ...before, `const ${name} = await ${connect};`]);

  let [discovery, peerHasAsked]: [HostStep | undefined, boolean] = [undefined, false];
  for (const event of events) {
    if (event.type === 'request' && event.by === 'host' && event.operation === 'discovery') {
      discovery ??= steps[add(event, `await ${name}.services();`) - 1];
      if (discovery && discovery === steps.at(-1)) discovery.endMs = event.answeredMs ?? event.timeMs;
    } else if (event.type === 'request' && event.by === 'host') {
      const code = requestCode(event, name, replay);
      if (code) add(event, code, event.answeredMs);
    } else if (event.type === 'pairing') {
      const result = resultOf(link, event);
      const about = result?.type === 'pairing-failed' ? result : event;
      const source = captureWords(event, false);
      steps.push(...replay.pair(event, result, name).map((step) => ({ source, ...step, event: about })));
    } else if (event.type === 'encrypting') {
      const result = resultOf(link, event);
      add(event, encryptionCode(result, name, replay), result?.timeMs);
      if (result?.type === 'encryption-failed') Object.assign(steps.at(-1) ?? {}, { event: result });
    } else if (event.type === 'parameters-requested') {
      peerHasAsked ||= event.by === 'peer';
    } else if (event.type === 'parameters-changed') {
      // The host grants a peer's request by itself.
      if (!peerHasAsked) add(event, `await ${name}.updateParameters(${literal(event.parameters)});`);
      peerHasAsked = false;
    } else if (event.type === 'host-reset') {
      add(event, `await ${host}.restart();`);
    } else if (event.type === 'disconnected') {
      const seen = `expect(await ${name}.disconnected(${LINK_END})).toBe(${hex(event.reason)});`;
      add(event, event.by !== 'host' && replay.asserts(event) ? seen : `await ${name}.disconnect();`);
    }
  }
  return steps;
}

export const makesBond = ({ events }: CapturedLink): boolean => having(events, 'encrypted').length > 0;
