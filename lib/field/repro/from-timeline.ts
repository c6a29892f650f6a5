import { basename } from 'node:path';
import { ROLES } from '../../samples/roles.js';
import { literal } from '../../support/safe-text.js';
import { bytesIn, type StoredEvent, type StoredTimeline } from '../../timeline/stored.js';
import type { HostStep } from './host-steps.js';
import { steadyParts } from './other-errors.js';
import { notEnough, type Script, type Step } from './script.js';
import { isAction, ledsAtFault } from './timeline-failure.js';
import { hostsIn } from './timeline-hosts.js';

/** A button's method returns this long after its last edge. */
const REST_MS = 50;
const SHORTEST_WAIT_MS = 10;
/** A host's request waits for its own answer, so a shorter gap is only radio latency. */
const SHORTEST_HOST_WAIT_MS = 250;
const LONGEST_WATCH_MS = 5000;
const MOST_ACTIONS = 1000;
const OUTCOME_LINES = 20;

const isLine = ({ type, unfinished, disregarded }: StoredEvent) =>
  type === 'line' && !unfinished && disregarded !== 'before-boot';
const steadyPartsOf = ({ text }: StoredEvent) => steadyParts(String(text));

/** A run's own timeline has every action and its time, so nothing has to be inferred. */
export function scriptFromTimeline(path: string, { header, events }: StoredTimeline): Script {
  const roleOf = (firmware: string) => Object.entries(ROLES).find(([, role]) => role.firmware === firmware)?.[0];
  const { kits } = header;
  const roles = kits.map(({ firmware }) => roleOf(firmware));
  const byFixture = roles.every(Boolean) && new Set(roles).size === roles.length;
  const names = new Map(kits.map(({ name }, index) => [name, (byFixture && roles[index]) || `kit${index + 1}`]));
  const [anyKit] = names.values();
  if (!anyKit) throw notEnough(`${path} has no provisioned kit`);

  // A kit's provisioning ends with the last boot before its first line that assertions can see.
  const starts = kits.map(({ name }) => events.findIndex((event) => event.kit === name && isLine(event)));
  const start = Math.max(0, ...starts);
  if (events.slice(0, start).some(({ type }) => type === 'button' || type === 'write')) {
    throw notEnough(`in ${path} a kit joins after the test has begun; give the kits' console logs instead`);
  }
  const end = header.failure?.time ?? Infinity;
  const untilFailure = events.filter(({ time }) => time <= end);
  const hosts = hostsIn(untilFailure, anyKit, header.failure);
  const ofHosts = (hosts?.steps ?? []).map((step): StoredEvent => ({ type: 'host', time: step.timeMs, kit: '', step }));
  const ofKits = events.slice(start).filter((event) => names.has(event.kit) && event.time <= end);
  const played = hosts ? [...ofHosts, ...ofKits].sort((a, b) => a.time - b.time) : ofKits;
  const actions = played.filter(isAction);
  if (actions.length > MOST_ACTIONS) throw notEnough(`${path} has over ${MOST_ACTIONS} actions`);

  const steps: Step[] = [];
  if (!byFixture) {
    const requests = kits.map(({ firmware }) => `station.kit({ firmware: ${literal(firmware)} })`);
    steps.push({ code: [`const [${[...names.values()].join(', ')}] = await Promise.all([${requests.join(', ')}]);`] });
  }
  const crashed = new Set(events.flatMap(({ type, kit }) => (type === 'crash' ? (names.get(kit) ?? []) : [])));
  if (hosts?.setUp.length) steps.push({ code: hosts.setUp });
  if (crashed.size > 0) steps.push({ code: [...crashed].map((kit) => `${kit}.expectCrash();`) });

  let [from, busyUntil] = [0, played[0]?.time ?? 0];
  let last: { step: Step; index: number } | undefined;
  for (let index = 0; index < played.length; index++) {
    const action = played[index] as StoredEvent;
    if (!isAction(action)) continue;
    if (action.type === 'host') {
      const { code, source, timeMs, endMs } = action.step as HostStep;
      const gap = Math.round(timeMs - busyUntil);
      const wait = source && gap >= SHORTEST_HOST_WAIT_MS ? [`await ${anyKit}.watch(${gap});`] : [];
      const step = { source, code: [...wait, ...code] };
      steps.push(step);
      [last, from, busyUntil] = [{ step, index }, index + 1, Math.max(busyUntil, endMs)];
      continue;
    }
    const since = played.slice(from, index);
    // Time is counted from the latest line, so that a slower boot or link does not put a press before its prompt.
    const cues = [...names].flatMap(([name, kit]) => {
      const cue = since.findLast(
        (event) => event.kit === name && isLine(event) && !event.disregarded && steadyPartsOf(event).length > 0,
      );
      if (cue) busyUntil = Math.max(busyUntil, cue.time);
      return cue ? [`await expect(${kit}).toLog(${literal(steadyPartsOf(cue))}, { timeout: 45_000 });`] : [];
    });
    const kit = names.get(action.kit) ?? anyKit;
    const flashed = since.find((event) => event.type === 'flash' && event.kit === action.kit);
    const gap = Math.round((flashed ?? action).time - busyUntil);
    const { code, until, last: lastIndex } = perform(played, index, Boolean(flashed));
    const step = {
      source: `At ${(action.time / 1000).toFixed(3)} s.`,
      code: [...cues, ...(gap >= SHORTEST_WAIT_MS ? [`await ${kit}.watch(${gap});`] : []), `await ${kit}.${code};`],
      group: steps.length,
    };
    steps.push(step);
    [last, from, busyUntil] = [{ step, index }, index + 1, until];
    index = lastIndex;
  }

  const mark = `const since = ${anyKit}.mark();`;
  if (last) Object.assign(last.step, { group: undefined }).code.splice(-1, 0, mark);
  const lastAction = last && played[last.index];
  const tail = lastAction ? events.filter(({ time }) => time >= lastAction.time) : events.slice(start);
  const { code, ...ending } = outcome(header, names, tail, events, Boolean(last));
  steps.push({ ...ending, guess: hosts?.guess, code: [...code, ...(hosts?.outcome ?? [])] });
  const fixtures = [...(byFixture ? names.values() : ['station']), ...(hosts ? ['host'] : [])];
  return { title: `reproduces: ${header.test}`, sources: [basename(path)], fixtures, imports: [], steps };
}

function perform(
  events: StoredEvent[],
  index: number,
  flashed: boolean,
): { code: string; until: number; last: number } {
  const action = events[index] as StoredEvent;
  if (action.type === 'write') {
    const bytes = bytesIn(action.data) ?? Buffer.alloc(0);
    const data = Buffer.from(bytes.toString()).equals(bytes)
      ? literal(bytes.toString())
      : `Uint8Array.from(${literal([...bytes])})`;
    return { code: `console.write(${data})`, until: action.time, last: index };
  }
  if (action.type !== 'button') {
    const boot = events.findIndex((event, at) => at > index && event.type === 'boot' && event.kit === action.kit);
    const code = action.type === 'power' ? 'powerCycle()' : flashed ? 'eraseBonds()' : 'reset()';
    return {
      code,
      until: (events[boot] ?? action).time,
      last: action.type === 'power' ? Math.max(index, boot) : index,
    };
  }
  const button = `button(${Number(action.button)})`;
  const next = events.findIndex((event, at) => at > index && isAction(event));
  const release = events[next];
  if (action.pressed && release?.kit === action.kit && release.button === action.button) {
    const holdMs = Math.max(1, Math.round(release.time - action.time));
    return { code: `${button}.press({ holdMs: ${holdMs} })`, until: release.time + REST_MS, last: next };
  }
  return { code: `${button}.${action.pressed ? 'down' : 'up'}()`, until: action.time + REST_MS, last: index };
}

/** Asserts exactly the lines that followed the last action, since the fault may be a line that never came. */
function outcome(
  header: StoredTimeline['header'],
  names: Map<string, string>,
  tail: StoredEvent[],
  all: StoredEvent[],
  marked: boolean,
): Step {
  const { failure } = header;
  const since = marked ? 'since' : '';
  const watched = Math.round(Math.min(LONGEST_WATCH_MS, (tail.at(-1)?.time ?? 0) - (tail[0]?.time ?? 0) + 1000));
  const code = [`await ${[...names.values()][0]}.watch(${watched});`];
  for (const [name, kit] of names) {
    const lines = (marked ? tail : all).filter((event) => event.kit === name && isLine(event) && event.text !== '');
    const parts = lines.slice(0, OUTCOME_LINES).flatMap(steadyPartsOf);
    if (parts.length > 0) code.push(`await expect(${kit}).toLog(${literal(parts)}, { timeout: 45_000, ${since} });`);
    if (!tail.some(({ type }) => type === 'crash'))
      code.push(`expect(${kit}.console.lines({ ${since} })).toHaveLength(${lines.length});`);
  }
  // A simulated kit's LEDs go dark when its station is given back.
  const levels = failure
    ? ledsAtFault(
        all.filter(({ time }) => time <= failure.time),
        failure,
      )
    : [];
  for (const { kit, led, lit } of levels.filter((level) => names.has(level.kit)))
    code.push(`await expect(${names.get(kit)}.led(${Number(led)})).${lit ? '' : 'not.'}toBeLit();`);
  return {
    source: failure ? `The run failed with: ${failure.message.split('\n')[0]}` : 'The run did not fail.',
    code,
    symptom: Boolean(failure),
  };
}
