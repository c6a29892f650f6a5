import { findBoard } from '../../lib/kit/boards.js';
import { LeasedStation } from '../../lib/rack/leased-station.js';
import { Station } from '../../lib/rack/station.js';
import { judgeAttempt, judgeStation } from '../../lib/verdict/attempt.js';
import { failureOf } from '../../lib/verdict/failure.js';
import { instantClock, scriptedControls } from './scripted-station.js';
import { reset } from '../../lib/kit/booting.js';
import { kitFor } from '../../lib/kit/kit.js';
import { LiveKit } from '../../lib/kit/live-kit.js';
import { realClock } from '../../lib/timeline/clock.js';
import { Timeline } from '../../lib/timeline/timeline.js';
import { Windows } from '../../lib/timeline/windows.js';

export const BANNER = '*** Booting nRF Connect SDK v3.1.0-0123456789ab ***\r\n';

export function testContext(clock = realClock) {
  const timeline = new Timeline(clock);
  const [steps, warnings] = [[], []];
  const runner = {
    step: (title, body) => (steps.push(title), body()),
    report: (text, kind) => kind === 'warning' && warnings.push(text),
    offTheClock: (body) => body(),
    skip(reason) {
      throw new Error(`skipped: ${reason}`);
    },
  };
  return { station: 'bench', timeline, windows: new Windows(timeline), runner, steps, warnings };
}

/** A real Kit that prints and lights only what the test tells it to. `own` is what `station.kit()` would be told of its lines. */
export async function scriptedKit({
  context = testContext(),
  name = 'left',
  board = 'nrf52840dk',
  boot = BANNER,
  wired = 4,
  own = {},
} = {}) {
  const script = scriptedControls({ name, board: findBoard(board), wired });
  script.onReset = () => script.print(boot);
  const live = new LiveKit(context, script.controls);
  live.firmware = { name: 'app', image: { install: async () => {} } };
  live.recorder.life.own = own;
  await live.openConsole();
  await live.watchLeds();
  await reset(live);
  return Object.assign(script, { kit: kitFor(live), live, context });
}

/** The same on a clock that skips every wait. */
export const quickKit = (options) => scriptedKit({ context: testContext(instantClock()), ...options });

/**
 * One attempt at a test on a station of one scripted kit, judged as the fixtures judge it. `record` is the station's,
 * and may be shared between attempts.
 */
export async function scriptedAttempt(
  prepare,
  body,
  { record = { holds: {}, faults: [] }, expectedToFail = false } = {},
) {
  const clock = instantClock();
  const script = scriptedControls({ name: 'left', board: findBoard('nrf52840dk') });
  prepare(script, clock);
  const offer = {
    name: 'bench',
    kits: [{ name: 'left', buttons: [], leds: [], lacks: () => undefined }],
    open: async () => ({ clock, kits: [script.controls], crashWatchMs: 500, close: async () => {} }),
  };
  const rack = { record: async () => record, update: async (_, change) => change(record) };
  const lease = { signal: new AbortController().signal, confirm: async () => {} };
  const leased = await LeasedStation.open(rack, { offer, lease }, testContext().runner);
  const failures = [];
  leased.context.timeline.listen((events) => {
    for (const { type, party, code, weight, text } of events)
      if (type === 'fault') failures.push({ party, code, weight, problem: text });
  });
  let status = 'passed';
  const fail = (error) => {
    status = 'failed';
    failures.push(failureOf(error));
  };
  await body(new Station(leased), fail).catch(fail);
  await leased.conclude({ passedSoFar: status === 'passed' }).catch(fail);
  await leased.close();
  const facts = { status, expectedToFail, failures };
  const verdict = judgeAttempt(facts);
  return { ...verdict, problem: verdict.cause?.problem, health: judgeStation(facts) };
}
