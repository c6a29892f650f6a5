import { liveKitOf } from '../kit/kit.js';
import type { LiveKit } from '../kit/live-kit.js';
import { isNonFatalFirmwareError } from '../support/errors.js';
import type { Check } from './check.js';
import { reasonFor } from './device.js';
import { Deviation, type Trial } from './trial.js';

/** The result of a check whose findings, if any, the description excuses. */
export interface Judgement {
  /** What was found and accepted, with the reason. */
  waived?: string;
  /** The failure that `knownDefects` expects. */
  known?: { reason: string; deviation: Deviation };
}

const CUT_SHORT = 'The check could not go on past that';

/** Runs a check. Only its own findings can be excused, not a crash or a failure during its set-up. */
export async function judge(check: Check, trial: Trial): Promise<Judgement> {
  const { firmware, waive, knownDefects } = trial.device;
  const [waiver, defect] = [waive?.[check.id], knownDefects?.[check.id]];
  let isWhole = true;
  try {
    await check.run(trial);
  } catch (error) {
    // After an excused finding the set-up is over, and a later failure may be a consequence of that finding.
    const isFinding = error instanceof Deviation || (isNonFatalFirmwareError(error) && trial.excused.length > 0);
    if (!isFinding) throw error;
    trial.pass(error instanceof Deviation ? error : trial.deviationFrom(error));
    isWhole = false;
  }
  if (trial.excused.length === 0) {
    if (waiver) await trial.parts.remark('warning', 'this check passes, so its waiver is not needed');
    if (defect) await trial.parts.remark('warning', 'this check passes, so take it out of knownDefects');
    return {};
  }

  const findings = [...new Set(trial.excused.flatMap((one) => one.findings))];
  const ending = isWhole ? '' : `. ${CUT_SHORT}`;
  const unwaived = findings.find((finding) => !reasonFor(waiver, finding));
  if (unwaived) {
    const { details } = trial.excused.find((one) => one.findings.includes(unwaived)) as Deviation;
    return {
      known: { reason: `${reasonFor(defect, unwaived)}${ending}`, deviation: new Deviation(findings, details) },
    };
  }
  if (!isWhole && typeof waiver === 'object') {
    const live = liveKitOf(trial.kit) as LiveKit;
    throw live.context.timeline.failNow(
      live.undecided(`${findings.join('; ')}. That is waived, but it kept the rest of the check from being run`, {
        code: 'not-run-whole',
        remedy: `Mend it, or accept whatever this check could find: waive '${check.id}' with a reason and no "only".`,
      }),
    );
  }
  const reason = reasonFor(waiver, findings[0] ?? '');
  return { waived: `${firmware}, ${check.id}: ${findings.join('; ')}${ending}. Reason: ${reason}` };
}
