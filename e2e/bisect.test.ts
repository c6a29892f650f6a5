import { expect, test } from 'vitest';
import { EMPTY_HEX, READY, scriptedProject } from './support/project.js';
import { standIn } from './support/stand-in.js';

test('builds that never print are found by bisect, and quarantine nothing', async () => {
  const builds = Object.fromEntries([1, 2, 3, 4].map((n) => [`${n}.hex`, EMPTY_HEX + '\n'.repeat(n)]));
  const user = standIn(
    scriptedProject(
      `test.beforeEach(() => { rack.prepare = (kit) => (kit.onReset = () => /[34].hex/.test(kit.holds) || kit.print(BOOT)); });
      test('boots', ({ station }) => app(station));`,
      builds,
    ),
  );
  const { stdout } = await user.run([
    'bisect',
    '--firmware=app',
    '--test=a.spec',
    '--station=one',
    '--json',
    ...Object.keys(builds),
  ]);
  expect(JSON.parse(stdout)).toMatchObject({
    firstBad: '3.hex',
    tested: [{ undecided: true }, { verdict: 'good' }, { verdict: 'bad' }, {}, {}],
  });
  expect(JSON.parse((await user.run(['status', '--json'])).stdout).stations[0].health).toBe('healthy');
});

test('a slip in the test does not make a commit bad', async () => {
  const user = standIn(scriptedProject(`test('slips', async ({ station }) => (await app(station)).buton(1));`));
  expect(await user.run(['bisect', '--git', '--firmware=app', '--test=a.spec', 'app.hex'])).toMatchObject({
    status: 125,
    output: expect.stringContaining('untestable (TypeError'),
  });
});

test('a failed test makes a commit bad, and is named', async () => {
  const user = standIn(
    scriptedProject(`test('works', ${READY});
    test('fails', async ({ station }) => expect(await app(station)).toLog('never'));`),
  );
  expect(await user.run(['bisect', '--git', '--firmware=app', '--test=a.spec', 'app.hex'])).toMatchObject({
    status: 1,
    output: expect.stringContaining('in a.spec.ts › fails'),
  });
});
