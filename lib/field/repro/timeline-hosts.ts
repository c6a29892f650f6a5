import { Status } from '../../ble/hci-values.js';
import { begins } from '../../ble/hci-commands.js';
import type { RecordedPacket } from '../../ble/recording.js';
import { LINUX } from '../../host/live-host.js';
import { literal } from '../../support/safe-text.js';
import { bytesIn, type StoredEvent, type TimelineHeader } from '../../timeline/stored.js';
import { type Capture, type CapturedLink, having } from '../capture/events.js';
import { problemsOn, isInput } from '../capture/findings.js';
import { captureOf } from '../capture/hci.js';
import { type HostStep, makesBond, opensHid, type ReplayContext, stepsOfLink } from './host-steps.js';
import { pairCall, pairingEnd, passkeyReader, usesPasskey } from './pairing-steps.js';
import { notEnough } from './script.js';
import { endsInSilence, isReplayed, lastMiss, packetOf } from './timeline-failure.js';

/** What the hosts of a run did, from their packets on its timeline. */
interface HostsPart {
  setUp: string[];
  steps: HostStep[];
  /** Assertions of what the hosts had seen when the run failed. */
  outcome: string[];
  guess?: string;
}

const SCAN_MS = 3000;

function captureOfLane(lane: string, events: StoredEvent[]): Capture {
  const packets = events
    .filter(({ type, kit }) => type === 'hci' && kit === lane)
    .map(({ time, direction, data }, index): RecordedPacket => ({
      number: index + 1,
      timeMs: time,
      direction: direction === 'sent' ? 'sent' : 'received',
      adapter: 0,
      data: bytesIn(data) ?? Buffer.alloc(0),
    }));
  return captureOf(lane, { format: 'a timeline', packets, losses: [] });
}

function replayContextOf(host: string, kit: string): ReplayContext {
  return {
    host,
    typed: true,
    linkName: ({ number }) => `${host}Link${number}`,
    find: ({ name }) => ({ before: [], filter: literal(name ? { name } : {}) }),
    asserts: (event) =>
      event.type !== 'pairing' && !(event.type === 'disconnected' && event.reason === Status.NotEstablished),
    // The press that answers the prompt is on the timeline, between the two.
    pair(pairing, result, link) {
      const [{ timeMs, at }, resultMs] = [pairing, result?.timeMs ?? 0];
      const name = `${link}Pairing${at}`;
      const begin = [`const ${name} = ${pairCall(pairing, result, link, '')};`, `${name}.catch(() => {});`];
      const end = pairingEnd(name, result, result?.type === 'pairing-failed');
      return [
        { code: [...(usesPasskey(pairing) ? [`pairingFrom = ${kit}.mark();`] : []), ...begin], timeMs, endMs: timeMs },
        ...(end ? [{ code: [end], timeMs: resultMs, endMs: resultMs, source: undefined }] : []),
      ];
    },
  };
}

function reportsOn(link: CapturedLink, name: string): string[] {
  const opened = link.events.find(opensHid);
  const reports = having(link.events, 'notification').filter(
    ({ attribute, at }) => isInput(attribute) && at > (opened?.at ?? 0),
  );
  const seen = reports.map(({ value, report }) => ({ protocol: report?.protocol, id: report?.id, bytes: [...value] }));
  return opened ? [`expect(${name}.reports()).toMatchObject(${literal(seen)});`] : [];
}

/** Undefined for a run that used no host. `events` end at the failure. */
export function hostsIn(events: StoredEvent[], kit: string, failure: TimelineHeader['failure']): HostsPart | undefined {
  const radios = [
    ...new Set(events.flatMap((event) => (event.type === 'hci' || event.type === 'radio' ? event.kit : []))),
  ];
  if (radios.includes(LINUX)) throw notEnough('linuxHost took part in that run, and only `host` is replayed');
  // A native kit has packets too, on its own lane.
  const lanes = radios.filter((lane) => /^host( \d+)?$/.test(lane));
  if (lanes.length === 0) return undefined;
  if (events.some((event) => lanes.includes(event.kit) && begins('advertising', packetOf(event))))
    throw notEnough('the host was a peripheral in that run, and only a central is replayed');
  const captures = lanes.map((lane) => captureOfLane(lane, events));
  const { name } = captures.flatMap(({ links }) => links).at(-1) ?? {};
  const isSilent = failure !== undefined && endsInSilence(events, name);
  const isSeen =
    events.some(({ type }) => type === 'crash') || captures.some((one) => problemsOn(one.links, one).length > 0);
  if (!isSilent && !captures.some(({ links }) => links.length > 0))
    throw notEnough('the host made no link in that run, or its packets are not on the timeline');
  const isEvident = isSilent || isSeen || lastMiss(events) !== undefined;
  if (failure?.code && !isReplayed(failure.code, isEvident))
    throw notEnough(`a replay would not assert what failed: ${failure.message.split('\n')[0]}`);

  const part: HostsPart = { setUp: [], steps: [], outcome: [] };
  if (failure && !failure.code && !isEvident)
    part.guess = 'these assertions show that failure. The timeline does not say of what kind it was.';
  if (captures.some((one) => having(one.events, 'pairing').some(usesPasskey))) part.setUp.push(...passkeyReader(kit));
  for (const [index, { links }] of captures.entries()) {
    const replay = replayContextOf(index === 0 ? 'host' : `host${index + 1}`, kit);
    if (index > 0) part.setUp.push(`const ${replay.host} = await host.another();`);
    for (const [nth, link] of links.entries()) {
      const name = replay.linkName(link);
      const steps = stepsOfLink(link, replay, links.slice(0, nth).some(makesBond));
      steps.find(({ event }) => opensHid(event))?.code.push(`await ${name}.hid({ subscribe: false });`);
      part.steps.push(...steps);
      part.outcome.push(...reportsOn(link, name));
    }
  }
  if (isSilent) part.outcome.push(`expect(await host.scan(${literal({ name, timeout: SCAN_MS })})).toEqual([]);`);
  return part;
}
