import { ConfigError } from '../../support/errors.js';
import { formatEvents } from '../../timeline/format.js';
import type { Led } from '../led.js';
import { whileRunning } from '../liveness/dead-kit.js';
import type { Outcome, AssertionRequest } from './outcome.js';

const BLINK_TOLERANCE = 0.15;
/** Four edges give two measurements of the period: rise to rise and fall to fall. */
const BLINK_EDGES = 4;

/** The longest time that it can take to observe a steady blink. */
export const timeToSeeBlink = (periodMs: number): number => Math.ceil(2 * periodMs * (1 + BLINK_TOLERANCE));

const history = (led: Led) => [`Last levels of ${String(led)}:\n${formatEvents(led.levels().slice(-8))}`];

export async function assertLit(led: Led, question: AssertionRequest): Promise<Outcome> {
  const { live } = led;
  const earlier = live.lastBareAbsence;
  const outcome = await whileRunning(
    () => [live],
    question,
    () => watchLevel(led, question),
  );
  // An LED that goes dark is a sign of life, as is one that lights.
  const edge = led.levels().slice(1).at(-1);
  if (question.negated && edge && edge.seq >= question.since.seq) live.lastBareAbsence = earlier;
  return outcome;
}

export const assertBlinks = (led: Led, periodMs: number, question: AssertionRequest): Promise<Outcome> =>
  whileRunning(
    () => [led.live],
    question,
    () => watchBlink(led, periodMs, question),
  );

/** Negated, the LED has the period to go dark, and must then stay dark for a whole period. */
async function watchLevel(led: Led, { negated, timeoutMs }: AssertionRequest): Promise<Outcome> {
  const { timeline } = led.live.context;
  await led.live.located(() => led.input.refresh?.());
  const wasStale = () => led.live.located(() => led.input.recheck?.());
  const reach = (ms: number) =>
    timeline.wait(() => {
      const level = led.levels().at(-1);
      return level?.lit === !negated ? level : undefined;
    }, ms);
  let reached = await reach(timeoutMs);
  if (await wasStale()) reached = await reach(reached ? timeoutMs : 0);
  const relit =
    negated &&
    reached &&
    ((await timeline.wait(() => led.levels().at(-1) !== reached || undefined, timeoutMs)) ?? (await wasStale()));
  return {
    satisfied: reached !== undefined && !relit,
    expected: 'lit',
    received: relit ? 'dark, then lit again' : negated ? 'lit' : 'dark',
    notes: history(led),
  };
}

async function watchBlink(led: Led, periodMs: number, question: AssertionRequest): Promise<Outcome> {
  const { live } = led;
  if (question.negated && question.timeoutMs < timeToSeeBlink(periodMs)) {
    throw new RangeError(
      `not.toBlink could not see a blink in ${question.timeoutMs} ms: watch for ${timeToSeeBlink(periodMs)} ms or more`,
    );
  }
  // A blink is seen only if each half is read, and ruled out only if its period could have been measured.
  const shortestMs = Math.ceil((led.input.resolutionMs ?? 0) * (question.negated ? 1 / BLINK_TOLERANCE : 2));
  if (periodMs < shortestMs) {
    throw new ConfigError(
      `${String(led)} is polled, so it cannot ${question.negated ? 'rule out' : 'show'} a period under ${shortestMs} ms`,
      {
        code: 'cannot-observe',
        place: live.place,
        remedy: 'Wire the LED to a GPIO chip, which reports every edge.',
      },
    );
  }
  // Levels from before the boot are the previous image's, and the first reading is not an edge.
  const [firstBoot] = live.context.timeline.follow(live.controls.name, 'boot')();
  const from = Math.max(question.since.seq, firstBoot?.seq ?? 0);
  const periods = () => {
    const edges = led.levels().filter((level, index) => index > 0 && level.seq >= from);
    return edges.slice(-BLINK_EDGES).flatMap((edge, index, last) => {
      const earlier = last[index - 2];
      return earlier ? [edge.time - earlier.time] : [];
    });
  };
  const stillMs = () => live.context.timeline.now() - (led.levels().at(-1)?.time ?? 0);
  const froze = () => !question.negated && stillMs() > periodMs * (1 + BLINK_TOLERANCE);
  const blinks = await live.context.timeline.wait(() => {
    const fitting = periods().filter((period) => Math.abs(period - periodMs) <= periodMs * BLINK_TOLERANCE);
    return (fitting.length === BLINK_EDGES - 2 && !froze()) || undefined;
  }, question.timeoutMs);

  const seen = periods().map((period) => `${Math.round(period)} ms`);
  return {
    satisfied: Boolean(blinks) !== question.negated,
    expected: `blinking every ${periodMs} ms (lit plus dark), within ${BLINK_TOLERANCE * 100}%`,
    received:
      seen.length > 0
        ? `periods of ${seen.join(' and ')}${froze() ? `, then no edge for ${Math.round(stillMs())} ms` : ''}`
        : 'no whole period',
    notes: history(led),
  };
}
