import { within } from '../../support/async.js';
import { problemOf, RackError } from '../../support/errors.js';
import type { Wire } from './config.js';
import { Wiring } from './wiring.js';

/** Outputs that could not be released, each with the reason. */
type LeftOn = Map<Wire, string>;

/** Catches only a hang: it is longer than any driver's own timeout. */
const GIVE_UP_MS = 120_000;
const REOPEN_PATIENCE_MS = 500;

/** Releases every wire for as long as `msLeft` says that the station is still ours, then closes the wiring. */
async function releaseThrough(wiring: Wiring, wires: Wire[], msLeft: () => number): Promise<LeftOn> {
  const leftOn: LeftOn = new Map(wires.map((wire) => [wire, "the station may be another run's by now"]));
  const release = async (wire: Wire) => {
    try {
      const output = await wiring.unguardedOutput(wire);
      if (msLeft() <= 0) return;
      await output.set(false);
      leftOn.delete(wire);
    } catch (error) {
      leftOn.set(wire, problemOf(error));
    }
  };
  if (msLeft() > 0) await within(Math.min(msLeft(), GIVE_UP_MS), Promise.all(wires.map(release)));
  const outcome = new Map(leftOn);
  await wiring.close();
  return outcome;
}

/** Releases the wires through freshly opened devices. */
export const releaseAnew = (wires: Wire[], msLeft = () => Infinity): Promise<LeftOn> =>
  releaseThrough(new Wiring({ onFault: () => {}, patienceMs: REOPEN_PATIENCE_MS }), wires, msLeft);

/** Closes a wiring, and releases every output that it may have left active. */
export async function releaseAndClose(wiring: Wiring, msLeft: () => number): Promise<LeftOn> {
  const leftOn = await releaseThrough(wiring, wiring.retire(), msLeft);
  // A relay board that was unplugged for a moment answers only on a port that is opened again.
  return leftOn.size > 0 && msLeft() > 0 ? releaseAnew([...leftOn.keys()], msLeft) : leftOn;
}

export function leftOnError(leftOn: [Wire, string][], nameOf = (wire: Wire) => wire.label): RackError {
  const names = leftOn.map(([wire]) => nameOf(wire)).join(', ');
  const reasons = [...new Set(leftOn.map(([, reason]) => reason))].join('; ');
  return new RackError(`${names} could not be released, and may be left on: ${reasons}`, {
    code: 'output-left-on',
    remedy: 'Run `hilwright doctor`, which releases every output of a station, as its next test does too.',
  });
}
