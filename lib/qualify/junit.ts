import { type JunitCase, junitXml } from '../reports/junit.js';
import type { Evidence } from './evidence.js';
import type { Standing } from './verdict.js';

const caseOf = (name: string, { verdict, reason = '' }: Standing): JunitCase =>
  verdict === 'qualified'
    ? { name }
    : { name, problem: { kind: verdict === 'failed' ? 'failure' : 'error', type: verdict, message: reason } };

/** One suite for each requirement and pair of boards, and one for the verdict. */
export function junitOf({ plan, verdict, reasons, backends, matrix }: Evidence): string {
  const suites = matrix.map((cell): [string, JunitCase[]] => {
    const explained = cell.tests.some((test) => test.verdict === cell.verdict);
    const cases = cell.tests.map((test) => caseOf(test.test, test));
    return [`${cell.requirement}: ${cell.pair}`, explained ? cases : [caseOf('has its tests', cell), ...cases]];
  });
  const overall = caseOf(`verdict (backend: ${backends.join(', ') || 'none'})`, {
    verdict,
    reason: reasons.join(' ') || verdict,
  });
  return junitXml(plan.name, [[plan.name, [overall]], ...suites]);
}
