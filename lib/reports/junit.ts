import { markup } from '../support/safe-text.js';
import { isGreen, isSkip, type JudgedTest, testsOf, type Verdict } from '../verdict/run.js';
import { backendsOf, OUTCOME_WORDS, problemsOfRuns } from './summary.js';

export interface JunitCase {
  name: string;
  /** CI shows a skipped test as good, so an unproven test is an `error`. */
  problem?: { kind: 'failure' | 'error' | 'skipped'; type: string; message: string };
}

function suiteOf(name: string, cases: JunitCase[]): string {
  const count = (kind: string) => cases.filter(({ problem }) => problem?.kind === kind).length;
  const rows = cases.map(({ name: test, problem }) => {
    const inside = problem ? `<${problem.kind} type="${problem.type}" message="${markup(problem.message)}"/>` : '';
    return `    <testcase classname="${markup(name)}" name="${markup(test)}">${inside}</testcase>\n`;
  });
  const totals = `tests="${cases.length}" failures="${count('failure')}" errors="${count('error')}" skipped="${count('skipped')}"`;
  return `  <testsuite name="${markup(name)}" ${totals}>\n${rows.join('')}  </testsuite>\n`;
}

export const junitXml = (name: string, suites: [name: string, cases: JunitCase[]][]): string =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="${markup(name)}">\n${suites.map((suite) => suiteOf(...suite)).join('')}</testsuites>\n`;

function caseOf({ id, repeat, outcome, decisive }: JudgedTest): JunitCase {
  const name = repeat > 0 ? `${id} (repeat ${repeat + 1})` : id;
  const kind = outcome === 'failed' ? 'failure' : isSkip(outcome) ? 'skipped' : 'error';
  const message = decisive?.headline ?? OUTCOME_WORDS[outcome];
  return isGreen(outcome) ? { name } : { name, problem: { kind, type: outcome, message } };
}

/** A case for each test, and one for the run as a whole. */
export function junitOfRun(verdict: Verdict): string {
  const message = problemsOfRuns(verdict).join(' ');
  const whole: JunitCase = {
    name: `the run (backend: ${backendsOf(verdict).join(', ') || 'none'})`,
    ...(message && { problem: { kind: 'error', type: 'run', message } }),
  };
  return junitXml('hilwright', [['hilwright', [whole, ...testsOf(verdict).map(caseOf)]]]);
}
