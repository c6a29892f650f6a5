import { within } from '../../support/async.js';
import { FirmwareError, UndecidedError } from '../../support/errors.js';

const STALL_MS = 30_000;
/** A spinning executable gets at least this part of a processor, even on a busy machine. */
const SPINNING_SHARE = 1 / 30;

interface Gauges {
  /** Changes with every step that has ended. */
  progress: () => number;
  /** The processor time that the executables have used so far. */
  processorMs: () => number;
}

/**
 * Waits for some steps. One that never ends is the firmware's doing only if an executable spins meanwhile: a machine that
 * is suspended or swamped stalls a simulation too.
 */
export async function unlessStalled(
  steps: Promise<unknown>,
  { progress, processorMs }: Gauges,
  limitMs = STALL_MS,
): Promise<void> {
  const done = steps.then(() => true);
  let before = 0;
  for (let tenths = 0; tenths < 10;) {
    const reached = progress();
    if (await within(limitMs / 10, done)) return;
    tenths = progress() === reached ? tenths + 1 : 0;
    if (tenths === 1) before = processorMs();
  }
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
