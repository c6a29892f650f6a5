import type { Outcome } from '../verdict/attempt.js';
import type { KitImage, ListedTest } from '../verdict/ledger-format.js';
import { changedImages } from '../verdict/run.js';
import { type BoardPair, pairName, type Plan } from './plan.js';

export type Verdict = 'qualified' | 'failed' | 'unproven';

/** A judged attempt, as evidence.json shows it. */
export interface Attempt {
  test: string;
  repeat: number;
  retry: number;
  /** `failed` is the firmware's failure, also where the test is marked as expected to fail. */
  outcome: Exclude<Outcome, 'expected-failure' | 'unserved'>;
  /** The attempt shows or may show a defect, so a later pass does not cancel it. */
  stands?: boolean;
  code?: string;
  headline?: string;
  message?: string;
  /** Why its pass proves no requirement. */
  unproven?: string;
  startedAt?: string;
  durationMs?: number;
  backend?: string;
  station?: string;
  kits: KitImage[];
  waived?: string[];
  /** The folder of its timeline and consoles, relative to its run's folder. */
  folder?: string;
  hasTimeline: boolean;
  timelineFlaw?: string;
}

/** One start of Playwright, for one pair of boards. */
export interface Run {
  id: string;
  pair: string;
  tools: Record<string, string>;
  errors: string[];
  attempts: Attempt[];
}

export interface Standing {
  verdict: Verdict;
  /** Why it is not qualified. */
  reason?: string;
  /** What kept it from being proven: the rack or the lack of evidence, or a doubt that no further run removes. */
  obstacle?: 'rack' | 'undecided' | 'flaky' | 'test';
}

export interface Cell extends Standing {
  requirement: string;
  pair: string;
  tests: (Standing & { test: string })[];
}

interface Judged {
  verdict: Verdict;
  /** Reasons that concern the qualification as a whole. */
  reasons: string[];
  matrix: Cell[];
}

const unproven = (reason: string, obstacle?: Standing['obstacle']): Standing => ({
  verdict: 'unproven',
  reason,
  obstacle,
});
const headline = (attempt: Attempt) => attempt.headline ?? 'it has no result';
const worst = (verdicts: Verdict[]): Verdict =>
  verdicts.includes('failed')
    ? 'failed'
    : verdicts.length === 0 || verdicts.includes('unproven')
      ? 'unproven'
      : 'qualified';

const LOST = {
  rack: 'rack fault',
  config: 'configuration error',
  undecided: 'undecided',
  skipped: 'skipped',
  interrupted: 'interrupted',
  missing: 'missing',
  broken: 'the test itself broke',
};

/** Why an attempt does not count for this pair of boards, or undefined if it does. */
function offPair({ kits }: Attempt, pair: BoardPair): string | undefined {
  const planned = kits.filter(({ firmware }) => Object.hasOwn(pair, firmware));
  const wrong = planned.find(({ firmware, board }) => pair[firmware] !== board);
  if (wrong) return `wrong board: ${wrong.firmware} ran on ${wrong.board}`;
  return planned.length === 0 ? "it used none of the plan's firmware" : undefined;
}

/** Why this run does not prove the test, if it does not. */
function shortfall({ attempts, errors }: Run, pair: BoardPair, plan: Plan): Standing | undefined {
  for (const attempt of attempts) {
    const { outcome, backend, hasTimeline, timelineFlaw } = attempt;
    if (outcome !== 'passed' && outcome !== 'failed')
      return unproven(
        `${LOST[outcome]}: ${headline(attempt)}`,
        outcome === 'rack' || outcome === 'undecided' ? 'rack' : undefined,
      );
    const off = backend ? offPair(attempt, pair) : 'it took no station';
    if (off) return unproven(off);
    if (!hasTimeline || timelineFlaw) return unproven(`its timeline ${timelineFlaw ?? 'is missing'}`);
  }
  if (errors.length > 0) return unproven(`its run had an error: ${errors[0]?.split('\n')[0]}`);
  const passes = new Set(attempts.map(({ repeat }) => repeat)).size;
  return passes < plan.repeats ? unproven(`missing: only ${passes} of ${plan.repeats} repeats ran`) : undefined;
}

/**
 * One clean run of all repeats proves a test. A later run can replace a lost one, but never a failed or undecided one.
 */
function judgeTest(pair: BoardPair, runs: Run[], plan: Plan): Standing {
  const attempts = runs.flatMap((run) => run.attempts);
  if (attempts.length === 0) return unproven('missing: it has no result');
  const foreign = attempts.find(({ backend }) => backend && !accepts(plan, backend));
  if (foreign) return unproven(`backend: the plan does not accept results from ${foreign.backend}`);

  const failures = attempts.filter(({ outcome }) => outcome === 'failed');
  const [failure] = failures;
  if (failure) {
    const passes = attempts.filter(({ outcome }) => outcome === 'passed').length;
    if (passes > 0)
      return unproven(`flaky: ${failures.length} failed and ${passes} passed: ${headline(failure)}`, 'flaky');
    const counts = failures.find((one) => one.backend && !offPair(one, pair));
    return counts
      ? { verdict: 'failed', reason: headline(counts) }
      : unproven(`failed, but not on these boards: ${headline(failure)}`);
  }
  const doubt = attempts.find(({ stands }) => stands);
  if (doubt?.outcome === 'broken') return unproven(`${LOST.broken}: ${headline(doubt)}`, 'test');
  if (doubt) return unproven(`undecided: ${headline(doubt)}`, 'undecided');
  // A kit that was silent once may have hung, whatever it does in another run.
  const hollow = attempts.find((one) => one.unproven && !offPair(one, pair));
  if (hollow) return unproven(`no proof: ${hollow.unproven}`, 'test');
  const shortfalls = runs.map((run) => shortfall(run, pair, plan));
  return (!shortfalls.includes(undefined) && shortfalls.at(-1)) || { verdict: 'qualified' };
}

const accepts = (plan: Plan, backend: string) => backend !== 'virtual' && plan.backends.includes(backend);

/** Several projects may run one test. */
export const withoutProject = ({ id, project }: ListedTest): string =>
  project ? id.slice(`${project} › `.length) : id;

/** For each test, the runs on this pair that attempted it, with only its own attempts. */
function runsByTest(runs: Run[], pair: BoardPair): Map<string, Run[]> {
  const byTest = new Map<string, Run[]>();
  for (const run of runs.filter((one) => one.pair === pairName(pair))) {
    const attempts = new Map<string, Attempt[]>();
    for (const one of run.attempts) attempts.set(one.test, [...(attempts.get(one.test) ?? []), one]);
    for (const [test, own] of attempts) byTest.set(test, [...(byTest.get(test) ?? []), { ...run, attempts: own }]);
  }
  return byTest;
}

export function judgePlan(plan: Plan, tests: ListedTest[], runs: Run[]): Judged {
  const pairs = plan.boards.map((pair) => ({ pair, runsOf: runsByTest(runs, pair) }));
  const matrix = plan.requirements.flatMap((requirement) =>
    pairs.map(({ pair, runsOf }): Cell => {
      const tagged = tests.filter(({ tags }) => tags.includes(requirement.tag));
      const standings = tagged.map(({ id }) => ({ test: id, ...judgeTest(pair, runsOf.get(id) ?? [], plan) }));
      const count = new Set(tagged.map(withoutProject)).size;
      const lacking =
        tagged.length === 0
          ? `no test has the tag ${requirement.tag}`
          : `missing: only ${count} of ${requirement.tests} tests have the tag ${requirement.tag}`;
      const all = [...(count < requirement.tests ? [unproven(lacking)] : []), ...standings];
      const verdict = worst(all.map((one) => one.verdict));
      const { reason, obstacle } = all.find((one) => one.verdict === verdict) ?? {};
      return { requirement: requirement.id, pair: pairName(pair), verdict, reason, obstacle, tests: standings };
    }),
  );

  const attempts = runs.flatMap((run) => run.attempts);
  const backends = new Set(attempts.flatMap(({ backend }) => backend ?? []));
  const planned = new Set(tests.map(({ id }) => id));
  const reasons = [
    ...[...backends]
      .filter((backend) => !accepts(plan, backend))
      .map((backend) => `The plan does not accept results from the ${backend} backend.`),
    ...changedImages(attempts.flatMap(({ kits }) => kits)).map((name) => `More than one image was tested as ${name}.`),
    // Playwright also runs the projects that the planned tests depend on.
    ...attempts
      .filter(({ test, stands, outcome }) => !planned.has(test) && (stands || outcome === 'failed'))
      .map((one) => `${one.test}, which had to run too, did not pass: ${headline(one)}`),
    ...plan.boards.flatMap((pair) => {
      const used = runs
        .filter((run) => run.pair === pairName(pair))
        .flatMap((run) => run.attempts)
        .flatMap(({ kits }) => kits);
      const unused = Object.entries(pair).filter(
        ([firmware, board]) => !used.some((kit) => kit.firmware === firmware && kit.board === board),
      );
      return unused.map(([firmware, board]) => `No test ran ${firmware} on ${board}.`);
    }),
  ];
  const verdict = worst([...matrix.map((cell) => cell.verdict), ...reasons.map(() => 'unproven' as const)]);
  return { verdict, reasons: [...new Set(reasons)], matrix };
}
