import { expect, test } from 'vitest';
import { project, spec, virtualBoards } from './support/project.js';

test("on a simulated clock, a test's own timer keeps its place, and a forgotten await fails its own test", async () => {
  const user = project({
    'boards.json': virtualBoards({ timing: 'simulated' }),
    'tests/a.spec.js': spec(`import { setTimeout as delay } from 'node:timers/promises';
      const later = (keyboard) => delay(300).then(() => keyboard.button(4).press());
      test('absent', ({ keyboard }) =>
        Promise.all([expect(keyboard).not.toLog('Advertising', { timeout: 1500 }), later(keyboard)]));
      test('present', ({ keyboard }) =>
        Promise.all([expect(keyboard).toLog('Advertising', { timeout: 1500 }), later(keyboard)]));
      test('forgets', ({ keyboard }) => void expect(keyboard).toLog('never'));
      test('cleared', async ({ keyboard }) => {
        clearTimeout(setTimeout(() => {}, 100_000));
        await expect(keyboard).not.toLog('never', { timeout: 200_000 });
      });`),
  });
  await user.test();
  const passes = Object.fromEntries(user.results().map(({ name, status }) => [name, status === 'passed']));
  expect(passes).toEqual({ absent: false, present: true, forgets: false, cleared: true });
});
