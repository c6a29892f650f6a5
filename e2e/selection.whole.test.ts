// Only Playwright can say which tests its settings and arguments select, and each of these needs a start of its own.
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EXAMPLE, planFor, playwrightConfig, project, READY, scriptedProject } from './support/project.js';

test("no setting of Playwright's hides a test from qualify or bisect, and no misspelt name from test", async () => {
  const user = scriptedProject(
    `(process.env.ONLY ? test.only : test)('works', { tag: '@r1' }, ${READY});
    test('fails', { tag: '@r1' }, async ({ station }) => expect(await app(station)).toLog('never'));`,
    {
      'plan.json': planFor(['r1']),
      'grep.ts': playwrightConfig('grepInvert: /fails/'),
      'hasty.ts': playwrightConfig('globalTimeout: 1'),
    },
  );
  expect(await user.run(['qualify', 'plan.json', '-c', 'grep.ts'])).toMatchObject({
    status: 2,
    output: expect.stringContaining('leaves out a.spec.ts › fails'),
  });
  const bisect = ['bisect', '--git', '--firmware=app', '--test=a.spec', 'app.hex'];
  expect((await user.run(bisect, { env: { ONLY: '1' } })).status).toBe(128);
  expect(await user.run([...bisect, '-c', 'grep.ts'])).toMatchObject({
    status: 128,
    output: expect.stringContaining('leaves out a.spec.ts › fails'),
  });
  expect(await user.run([...bisect, '-c', 'hasty.ts'])).toMatchObject({
    status: 1,
    output: expect.stringContaining('in a.spec.ts › fails'),
  });
  expect(await user.test('a.spec.ts:5', 'bb.spec.ts')).toMatchObject({
    status: 2,
    output: expect.stringContaining('no test file matches "bb.spec.ts"'),
  });
});

test('bisect runs the file that it is given, and no other whose name is like it', async () => {
  const failing = "import { test } from 'hilwright'; test('it', () => Promise.reject(new Error('broken')));";
  const user = scriptedProject(`test('works', ${READY});`, {
    'tests/media-a.spec.ts': failing,
    'tests/more/a.spec.ts': failing,
  });
  const bisect = (file) => user.run(['bisect', '--git', '--firmware=app', `--test=${file}`, 'app.hex']);
  expect(await bisect('a.spec.ts')).toMatchObject({
    status: 128,
    output: expect.stringContaining('a.spec.ts could mean a.spec.ts or more/a.spec.ts'),
  });
  rmSync(join(user.folder, 'tests/more'), { recursive: true });
  for (const file of ['a.spec.ts', './tests/a.spec.ts']) expect((await bisect(file)).status).toBe(0);
});

test.each([
  [['test', '--no-such-flag'], /unknown option/],
  [['test', 'no-such-file'], /No tests found/],
])('hilwright %j is a usage error', async (args, message) => {
  const user = project({ 'tests/a.spec.ts': EXAMPLE });
  const { output, status } = await user.run(args);
  expect(output).toMatch(message);
  expect(status).toBe(2);
  expect(existsSync(join(user.folder, 'allure-report'))).toBe(false);
});
