import type { UndecidedError } from '../../support/errors.js';
import type { Outcome, AssertionRequest } from '../assertions/outcome.js';
import { awaitApplication, BOOT_TIMEOUT_MS, isStarting } from '../booting.js';
import type { LiveKit } from '../live-kit.js';

const REMEDY = 'Firmware that halts after a crash needs `await kit.reset()` before the test goes on with it.';

/** Whether the kit is switched off, or has crashed as announced and has not booted again. */
export const isDead = ({ firmware, recorder: { life } }: LiveKit): boolean =>
  firmware !== undefined && (life.phase === 'crashed' || life.phase === 'off');

const isDown = ({ firmware, recorder }: LiveKit) => firmware !== undefined && recorder.life.phase !== 'application';

/**
 * Waits one boot time for the kit to come back, and returns an error if it does not. The firmware is not blamed, as its
 * crash was announced.
 */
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

/** Waits for a dead kit to boot, before an input to it. */
export async function awaitRevival(live: LiveKit): Promise<void> {
  const refusal = await refusalOf(live, 'takes no input');
  if (refusal) throw refusal;
}

/**
 * Runs a negated matcher's watch while these kits are running. If one was down, it watches again after that kit is
 * back.
 */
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
