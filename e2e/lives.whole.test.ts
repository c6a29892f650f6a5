// The lives of lives.test.ts with none of our reporters, where each failed attempt and each retry costs a new worker.
import { test } from 'vitest';
import { checkLives, greenIn, livesProject } from './support/real-lives.js';

test('under playwright test no life that showed a defect is green, and every healthy one is', async () => {
  const user = livesProject();
  checkLives(user, greenIn(await user.playwright('--reporter=json', '--retries=1')));
}, 900_000);
