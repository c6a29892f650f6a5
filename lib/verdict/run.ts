import { type AttemptVerdict, factsOf, judgeAttempt, type Outcome } from './attempt.js';
import { Exit } from './exit.js';
import { failure } from './failure.js';
import type { Failure, KitImage, PlannedTest } from './ledger-format.js';
import type { AttemptRecord, Ledger } from './ledger.js';

export interface JudgedAttempt extends AttemptVerdict {
  record: AttemptRecord;
  /** One line: the problem that decided it, or why it was skipped. */
  headline?: string;
  /** That problem with its evidence. */
  message?: string;
  /** This field and the next two describe the test's own lease. */
  station?: string;
  folder?: string;
  kits: KitImage[];
  /** Why its pass proves no requirement. */
  unproven?: string;
  /** Like `unproven`, but only if a failure may have gone unseen: a kit may have hung, or a step was skipped. */
  gap?: string;
}

export interface JudgedTest extends PlannedTest {
  outcome: Outcome;
  attempts: JudgedAttempt[];
  /** The attempt that gave the outcome. A missing test may have none. */
  decisive?: JudgedAttempt;
}

export interface JudgedRun {
  ledger: Ledger;
  tests: JudgedTest[];
  /** What is wrong with the run as a whole. */
  problems: Failure[];
}

export interface Verdict {
  runs: JudgedRun[];
  /** The tests of shards that gave no ledger. */
  lost: JudgedTest[];
  /** The runs were judged as the complete set of shards. */
  isWhole: boolean;
  exitStatus: number;
}

export const isGreen = (outcome: Outcome): boolean => outcome === 'passed' || outcome === 'expected-failure';
export const isSkip = (outcome: Outcome): boolean => outcome === 'skipped' || outcome === 'unserved';

function gapIn({ leases, skippedSteps }: AttemptRecord): string | undefined {
  if (skippedSteps.length > 0) return `it skipped the step ${skippedSteps.join(' and ')}`;
  const silent = leases.flatMap((lease) => (lease.ofTest && lease.silent) || []);
  return silent.length > 0
    ? `${silent.join(' and ')} gave no sign of life after the last action or negated matcher`
    : undefined;
}

export function judgeRecord(record: AttemptRecord, end = record.end): JudgedAttempt {
  const verdict = judgeAttempt(factsOf(record, end));
  const { cause } = verdict;
  const headline = cause?.problem ?? (isGreen(verdict.outcome) ? undefined : record.end?.reason);
  // A fault is recorded at once, and again with its evidence when it reaches the test.
  const evidence = record.failures.find((one) => one.problem === headline && one.evidence)?.evidence;
  const { station, folder, kits = [] } = record.leases.find(({ ofTest }) => ofTest) ?? record.leases[0] ?? {};
  const gap = verdict.outcome === 'passed' ? gapIn(record) : undefined;
  const unproven =
    verdict.outcome === 'passed' && record.backend && record.end && !record.asserted ? 'it asserts nothing' : gap;
  return { ...verdict, record, headline, message: evidence ?? headline, station, folder, kits, unproven, gap };
}

/** A retry replaces a rack fault only if it ran. In a file that uses no station, Playwright's own retries apply. */
function judgeTest(ledger: Ledger, test: PlannedTest): JudgedTest {
  // Only our reporter writes a plan and an end. A run without it is never green, but its tests have not been cut short.
  const attempts = ledger.attemptsAt(test.key).map((one) => judgeRecord(one, ledger.plan ? one.end : one.returned));
  const counted = ledger.usesStation(attempts[0]?.record.spec) ? attempts : attempts.slice(-1);
  const decisive =
    counted.find(({ stands }) => stands) ??
    attempts.findLast(({ outcome }) => !isSkip(outcome) && outcome !== 'missing') ??
    attempts.at(-1);
  return { ...test, outcome: decisive?.outcome ?? 'missing', attempts, decisive };
}

/** Names each firmware and board of which these kits held more than one image. */
export function changedImages(kits: KitImage[]): string[] {
  const hashes = new Map<string, Set<string>>();
  for (const { firmware, board, sha256 } of kits) {
    const name = `${firmware} on ${board}`;
    hashes.set(name, (hashes.get(name) ?? new Set<string>()).add(sha256));
  }
  return [...hashes].filter(([, { size }]) => size > 1).map(([name]) => name);
}

function imageProblems(tests: JudgedTest[]): Failure[] {
  const leases = tests.flatMap(({ attempts }) => attempts).flatMap(({ record }) => record.leases);
  return changedImages(leases.flatMap(({ kits }) => kits)).map((name) =>
    failure('config', 'image-changed', `More than one image was tested as ${name}.`),
  );
}

function judgeRun(ledger: Ledger): JudgedRun {
  const planned = ledger.plan?.tests ?? [];
  const keys = new Set(planned.map(({ key }) => key));
  const idOf = (key: string) => ledger.attemptsAt(key)[0]?.id ?? key;
  const unplanned = ledger.keys().flatMap((key) => (keys.has(key) ? [] : { id: idOf(key), key, repeat: 0 }));
  const tests = [...planned, ...unplanned].map((test) => judgeTest(ledger, test));
  return { ledger, tests, problems: [...ledger.errors, ...imageProblems(tests)] };
}

/** Groups the runs that have the same number of shards and the same tests. */
function groupsOfShards(runs: JudgedRun[]): JudgedRun[][] {
  const groups = new Map<string, JudgedRun[]>();
  for (const run of runs) {
    const { shard, tests = [], leftOut = [], stations } = run.ledger.plan ?? {};
    const keys = [...tests, ...leftOut].map(({ key }) => key).sort();
    const name = JSON.stringify([shard?.[1], stations?.[0]?.backend, keys]);
    if (shard) groups.set(name, [...(groups.get(name) ?? []), run]);
  }
  return [...groups.values()];
}

/** If one shard was run on two sets of boards, every other shard must have been too. */
function lostTests(shards: JudgedRun[]): JudgedTest[] {
  const racks = new Map<string, Set<string>>();
  for (const { ledger, tests } of shards) {
    const boards = [...new Set(ledger.plan?.stations?.flatMap((station) => station.boards))].sort().join();
    for (const name of [`shard ${ledger.plan?.shard?.[0]}`, ...tests.map(({ key }) => key)])
      racks.set(name, (racks.get(name) ?? new Set<string>()).add(boards));
  }
  const due = Math.max(...shards.map(({ ledger }) => racks.get(`shard ${ledger.plan?.shard?.[0]}`)?.size ?? 1));
  const others = shards.flatMap(({ ledger }) => ledger.plan?.leftOut ?? []).filter(({ why }) => why === 'shard');
  const lost = new Map(others.filter(({ key }) => (racks.get(key)?.size ?? 0) < due).map((one) => [one.key, one]));
  return [...lost.values()].map(({ id, key }) => ({ id, key, repeat: 0, outcome: 'missing', attempts: [] }));
}

/** No test ran, or those that asked for a station were all skipped. A shard that was given no test is not to blame. */
export function ranNothing(runs: JudgedRun[]): boolean {
  const tests = runs.flatMap((run) => run.tests);
  if (tests.length === 0) return !runs.some(({ ledger }) => ledger.plan?.leftOut?.some(({ why }) => why === 'shard'));
  const asking = tests.filter(({ attempts }) => attempts.some(({ record }) => record.backend));
  const judged = asking.some(({ outcome }) => outcome === 'unserved') ? asking : tests;
  return judged.every(({ outcome }) => isSkip(outcome));
}

function exitStatusOf(runs: JudgedRun[], lost: JudgedTest[]): number {
  const tests = [...runs.flatMap((run) => run.tests), ...lost];
  const problems = runs.flatMap((run) => run.problems);
  const has = (...outcomes: Outcome[]) => tests.some(({ outcome }) => outcomes.includes(outcome));
  const blames = (...parties: Failure['party'][]) => problems.some(({ party }) => parties.includes(party));
  const ended = (...statuses: Ledger['status'][]) => runs.some(({ ledger }) => statuses.includes(ledger.status));
  if (has('failed', 'broken') || blames('firmware')) return Exit.Failed;
  if (has('config') || blames('config') || (tests.length === 0 && blames('test'))) return Exit.Usage;
  if (blames('test') || ended('interrupted', 'timedout')) return Exit.Failed;
  if (has('rack', 'undecided') || blames('rack', 'undecided')) return Exit.Rack;
  if (has('missing', 'interrupted'))
    return tests.some(({ attempts }) => attempts.some(({ outcome }) => outcome === 'rack')) ? Exit.Rack : Exit.Failed;
  if (ended(undefined) || runs.some(({ ledger }) => !ledger.plan)) return Exit.Failed;
  if (ranNothing(runs)) return Exit.Usage;
  return ended('failed') ? Exit.Failed : Exit.Good;
}

/**
 * Turns ledgers into the verdict that every summary, report and exit status shows. With `whole`, they must include
 * every shard.
 */
export function judge(ledgers: Ledger[], { whole = false } = {}): Verdict {
  const runs = ledgers.map(judgeRun);
  const groups = whole ? groupsOfShards(runs) : [];
  for (const group of groups) group[0]?.problems.push(...imageProblems(group.flatMap(({ tests }) => tests)));
  const lost = groups.flatMap(lostTests);
  return { runs, lost, isWhole: whole, exitStatus: exitStatusOf(runs, lost) };
}

export const testsOf = ({ runs, lost }: Verdict): JudgedTest[] => [...runs.flatMap((run) => run.tests), ...lost];
export const attemptsOf = (tests: JudgedTest[]): JudgedAttempt[] => tests.flatMap(({ attempts }) => attempts);
