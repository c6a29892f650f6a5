import { test } from 'vitest';
import { checkLives, greenIn } from './support/real-lives.js';

test('under hilwright test no life that showed a defect is green, and every healthy one is', () =>
  checkLives(async (user) => greenIn(await user.test('--reporter=json', '--retries=2'))));
