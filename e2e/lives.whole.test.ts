// The lives of lives.test.ts under the other runners. Each failed attempt costs a new worker.
import { test } from 'vitest';
import { checkLives, greenIn } from './support/real-lives.js';

test.each([
  ['playwright test', async (user) => greenIn(await user.playwright('--reporter=json', '--retries=1'))],
  [
    'qualify, resumed',
    async (user) => {
      await user.run(['qualify', 'plan.json']);
      const { matrix } = JSON.parse((await user.run(['qualify', 'plan.json', '--resume', '--json'])).stdout);
      return matrix[0].tests.map(({ test, verdict }) => [test, verdict === 'qualified', verdict === 'failed']);
    },
  ],
])('under %s no life that showed a defect is green, and every healthy one is', (_, run) => checkLives(run), 900_000);
