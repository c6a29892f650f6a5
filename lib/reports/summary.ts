import { printable } from '../support/safe-text.js';
import type { Outcome } from '../verdict/attempt.js';
import { attemptsOf, type JudgedRun, type JudgedTest, ranNothing, testsOf, type Verdict } from '../verdict/run.js';

const MOST_NAMED = 10;

const BACKENDS: Record<string, string> = {
  babblesim: 'Backend: babblesim. The firmware ran on a simulated chip and radio, not on hardware.',
  native: 'Backend: native. The firmware ran as a process of this computer, not on its hardware.',
  virtual: 'Backend: virtual. These results are from built-in models, not from any firmware.',
};

export const backendsOf = (verdict: Verdict): string[] => [
  ...new Set(attemptsOf(testsOf(verdict)).flatMap(({ record }) => record.backend ?? [])),
];

function listed(heading: string, lines: string[]): string[] {
  const all = [...new Set(lines)];
  const more = all.length > MOST_NAMED ? [`and ${all.length - MOST_NAMED} more`] : [];
  const named = [...all.slice(0, MOST_NAMED), ...more].map((line) => `  ${line}`);
  return all.length > 0 ? [`${heading}: ${lines.length}`, ...named] : [];
}

function problemsOf({ ledger, problems }: JudgedRun): string[] {
  const { run, shard = ledger.plan?.shard } = ledger.header;
  const name = `Run ${run}${shard ? `, shard ${shard.join('/')},` : ''}`;
  if (problems.length > 0 && ledger.status) return problems.map(({ problem }) => `Outside the tests: ${problem}`);
  return [
    ...problems.map(({ problem }) => `${name} had an error: ${problem}`),
    ...(ledger.plan
      ? []
      : [`${name} never said what it was to run: it ended early, or had no hilwright/list reporter.`]),
    ...(ledger.plan && !ledger.status ? [`${name} did not finish.`] : []),
    ...(ledger.status === 'interrupted' || ledger.status === 'timedout' ? [`${name} was stopped early.`] : []),
  ];
}

/** The problems that keep the runs from being green and belong to no single test. */
export function problemsOfRuns({ runs, lost }: Verdict): string[] {
  const problems = [...new Set(runs.flatMap(problemsOf))];
  if (problems.length > 0 || lost.length > 0 || !ranNothing(runs)) return problems;
  return runs.some(({ tests }) => tests.some(({ outcome }) => outcome === 'unserved'))
    ? ['The station could run none of these tests, so this run proves nothing.']
    : ['No test ran, so this run proves nothing.'];
}

/** What a count of passes and failures does not say. */
export function notesOn(verdict: Verdict): string[] {
  const tests = testsOf(verdict);
  const attempts = attemptsOf(tests);
  const ending = (...outcomes: Outcome[]) => tests.filter(({ outcome }) => outcomes.includes(outcome));
  const reasonOf = ({ decisive }: JudgedTest) => decisive?.record.end?.reason ?? decisive?.headline;
  const counted = (words: string, count: number) => (count > 0 ? [`${words}: ${count}`] : []);
  const leftOut = verdict.runs.flatMap(({ ledger }) => ledger.plan?.leftOut ?? []);
  return [
    ...new Set([
      ...ending('skipped', 'unserved').flatMap((test) => (reasonOf(test) ? `Skipped: ${reasonOf(test)}` : [])),
      ...ending('expected-failure').map(
        (test) =>
          `Expected failure, counted as passed: ${test.id.split(' › ').at(-1)} (${test.decisive?.record.end?.reason ?? 'no reason given'})`,
      ),
      ...attempts.flatMap(({ record }) => record.waived).map((text) => `Waived: ${text}`),
    ]),
    ...listed(
      'Passed, but would prove no requirement',
      tests.flatMap(({ id, decisive }) => (decisive?.unproven ? `${id}: ${decisive.unproven}` : [])),
    ),
    ...listed(
      'Missing, as they were planned and have no result',
      ending('missing').map(({ id }) => id),
    ),
    ...counted(
      'Left out, as they are tagged @slow (--slow runs them)',
      new Set(leftOut.filter(({ why }) => why === 'slow').map(({ key }) => key)).size,
    ),
    ...counted('Left to other shards', verdict.isWhole ? 0 : leftOut.filter(({ why }) => why === 'shard').length),
    ...counted("Broken, by an error or a timeout in the test's own code", ending('broken').length),
    ...counted(
      'Attempts lost to rack faults, which say nothing about the firmware',
      attempts.filter(({ outcome }) => outcome === 'rack').length,
    ),
    ...counted('Undecided, as the firmware could not be told from the rack', ending('undecided').length),
    ...problemsOfRuns(verdict),
  ];
}

/** The lines that end a run on a terminal. */
export function summaryOf(verdict: Verdict): string {
  const lines = [...notesOn(verdict), ...backendsOf(verdict).map((name) => BACKENDS[name] ?? `Backend: ${name}`)];
  return lines.map((line) => `  ${printable(line)}\n`).join('');
}

/** "12 passed, 1 failed, 2 missing" */
export function countsOf(verdict: Verdict): string {
  const counts = new Map<Outcome, number>();
  for (const { outcome } of testsOf(verdict)) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  return [...counts].map(([outcome, count]) => `${count} ${OUTCOME_WORDS[outcome]}`).join(', ') || 'no tests';
}

export const OUTCOME_WORDS: Record<Outcome, string> = {
  passed: 'passed',
  'expected-failure': 'failed as expected',
  failed: 'failed',
  broken: 'broken',
  rack: 'lost to a rack fault',
  config: 'wrongly configured',
  undecided: 'undecided',
  unserved: 'skipped for a missing part',
  skipped: 'skipped',
  interrupted: 'interrupted',
  missing: 'missing',
};
