import type { UndecidedError } from '../../support/errors.js';
import type { Outcome, AssertionRequest } from '../assertions/outcome.js';
import { awaitApplication, BOOT_TIMEOUT_MS, isStarting } from '../booting.js';
import type { LiveKit } from '../live-kit.js';

const REMEDY = 'Firmware that halts after a crash needs `await kit.reset()` before the test goes on with it.';

/** It has crashed as announced and has not booted again, or it is switched off. */
export const isDead = ({ firmware, recorder: { life } }: LiveKit): boolean =>
  firmware !== undefined && (life.phase === 'crashed' || life.phase === 'off');

const isDown = ({ firmware, recorder }: LiveKit) => firmware !== undefined && recorder.life.phase !== 'application';

/** Gives a kit the time of a boot to come back, and an error if it does not. The firmware has done only what was announced. */
async function refusalOf(live: LiveKit, what: string): Promise<UndecidedError | undefined> {
  const { life } = live.recorder;
  const isBack = () => !isDown(live) || isStarting(live) || undefined;
  if (await live.context.timeline.wait(isBack, BOOT_TIMEOUT_MS)) {
    if (isStarting(live)) await awaitApplication(live);
    return undefined;
  }
  const state = life.phase === 'crashed' ? 'has crashed and not booted again' : 'is not running';
  return live.undecided(`${state}, so it ${what}`, { code: 'dead-kit', remedy: REMEDY });
}

/** For an input to a kit that was dead. */
export async function awaitRevival(live: LiveKit): Promise<void> {
  const refusal = await refusalOf(live, 'takes no input');
  if (refusal) throw refusal;
}

/** A negated matcher has to watch these kits while they run. It watches again once one that was down has come back. */
export async function whileRunning(
  restsOn: () => LiveKit[],
  { negated }: AssertionRequest,
  ask: () => Promise<Outcome>,
): Promise<Outcome> {
  if (!negated) return ask();
  for (;;) {
    const before = restsOn();
    for (const live of before) live.lastAbsence = live.lastBareAbsence = live.context.timeline.mark();
    const wasDown = before.filter(isDown);
    const outcome = await ask();
    const down = new Set([...wasDown, ...restsOn().filter(isDown)]);
    if (!outcome.satisfied || down.size === 0) return outcome;
    for (const live of down) {
      const refusal = await refusalOf(live, 'proves no absence');
      if (refusal) throw live.context.timeline.failNow(refusal);
    }
  }
}
