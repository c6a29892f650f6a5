import { within } from '../../support/async.js';
import { FirmwareError, UndecidedError } from '../../support/errors.js';

const STALL_MS = 30_000;
/** A spinning executable gets at least this part of a processor, even on a busy machine. */
const SPINNING_SHARE = 1 / 30;

/**
 * Waits for a step. One that never ends is the firmware's doing only if an executable spins meanwhile: a machine that
 * is suspended or swamped stalls a simulation too. `processorMs` gives the time that they have had so far.
 */
export async function unlessStalled(
  step: Promise<unknown>,
  processorMs: () => number,
  limitMs = STALL_MS,
): Promise<void> {
  const done = step.then(() => true);
  if (await within(limitMs / 10, done)) return;
  const before = processorMs();
  if (await within(limitMs * 0.9, done)) return;
  const problem = `simulated time has stood still for ${limitMs / 1000} s`;
  if (processorMs() - before < limitMs * SPINNING_SHARE) {
    throw new UndecidedError(`${problem}, and no executable was busy`, {
      code: 'simulation-stalled',
      remedy: 'See whether this machine was suspended or overloaded, or a debugger holds an executable.',
    });
  }
  throw new FirmwareError(problem, {
    code: 'hang',
    weight: 'fatal',
    remedy:
      'An executable is in a loop that never sleeps. On this board a busy wait must call k_busy_wait() or Z_SPIN_DELAY().',
  });
}
