import { failure } from './failure.js';
import type { End, Failure } from './ledger-format.js';
import type { AttemptRecord } from './ledger.js';

export interface AttemptFacts extends Pick<End, 'status' | 'expectedToFail'> {
  /** In the order in which they happened. */
  failures: readonly Failure[];
}

/** `failed` is the firmware's failure, and `broken` that of the test's own code. `missing` was planned, and not run. */
export type Outcome =
  | 'passed'
  | 'expected-failure'
  | 'failed'
  | 'broken'
  | 'rack'
  | 'config'
  | 'undecided'
  | 'unserved'
  | 'skipped'
  | 'interrupted'
  | 'missing';

export interface AttemptVerdict {
  outcome: Outcome;
  /** The failure that decided the outcome. */
  cause?: Failure;
  /** The attempt shows or may show a defect, so a later pass does not cancel it. */
  stands: boolean;
}

export const CUT_SHORT = failure(
  'undecided',
  'cut-short',
  'its process died, or its ledger could not be written, before it had ended',
  'incidental',
);
const UNEXPECTED_PASS = failure('test', 'unexpected-pass', 'it is marked as expected to fail, and passed');
const UNEXPLAINED = failure('test', 'test-error', 'it failed, and gave no error');

/** Whether `test.fail()` can excuse the failure: only a firmware failure other than a crash or a hang. */
export const canBeExpected = ({ party, weight }: Failure): boolean => party === 'firmware' && weight !== 'fatal';
/** A full disk or a killed process, which causes no other failure. */
const isLostRecord = ({ party, weight }: Failure) => party === 'undecided' && weight === 'incidental';
const doubtsFirmware = ({ party, weight }: Failure) => party === 'undecided' && weight !== 'incidental';

/** Nothing excuses a crash. Otherwise the first failure decides, as later ones may follow from it. */
export function judgeAttempt({ status, expectedToFail, failures }: AttemptFacts): AttemptVerdict {
  const crash = failures.find(({ weight }) => weight === 'fatal');
  if (crash) return { outcome: 'failed', cause: crash, stands: true };

  const unexpected = expectedToFail ? failures.filter((one) => !canBeExpected(one)) : failures;
  const first =
    failures.find(({ weight }) => weight === 'explains') ??
    unexpected.find((one) => !isLostRecord(one)) ??
    unexpected[0];
  if (first?.party === 'firmware') return { outcome: 'failed', cause: first, stands: true };
  if (first?.party === 'test' && status !== 'interrupted') return { outcome: 'broken', cause: first, stands: true };
  // A rack fault would be retried, and the retry must not hide an undecided failure of the same attempt.
  const doubt = failures.find(doubtsFirmware);
  if (doubt && first?.weight !== 'explains') return { outcome: 'undecided', cause: doubt, stands: true };
  if (status === 'interrupted' || first?.party === 'test') return { outcome: 'interrupted', stands: false };
  if (first) return { outcome: first.party, cause: first, stands: doubtsFirmware(first) };

  if (failures[0]) return { outcome: 'expected-failure', cause: failures[0], stands: false };
  if (status === 'not-run') return { outcome: 'missing', stands: false };
  if (status === 'skipped' || (status === 'passed' && !expectedToFail)) return { outcome: status, stands: false };
  return { outcome: 'broken', cause: status === 'passed' ? UNEXPECTED_PASS : UNEXPLAINED, stands: true };
}

export const holdsStation = ({ leases }: AttemptRecord): boolean => leases.some(({ silent }) => !silent);

/** An attempt that has no end was cut short. */
export function factsOf(record: AttemptRecord, end = record.end): AttemptFacts {
  return {
    status: end?.status ?? (record.returned?.status === 'interrupted' ? 'interrupted' : 'failed'),
    expectedToFail: Boolean(end?.expectedToFail || record.returned?.expectedToFail),
    failures: end && !holdsStation(record) ? record.failures : [...record.failures, CUT_SHORT],
  };
}

/** What an attempt says of its station's health: a rack fault, that it works, or nothing. */
export function judgeStation(facts: AttemptFacts): Failure | 'works' | undefined {
  const { outcome } = judgeAttempt(facts);
  if (outcome === 'interrupted' || outcome === 'undecided') return undefined;
  const fault = facts.failures.find(({ party, weight }) => party === 'rack' && weight !== 'incidental');
  return fault ?? (['passed', 'expected-failure', 'failed', 'broken'].includes(outcome) ? 'works' : undefined);
}
