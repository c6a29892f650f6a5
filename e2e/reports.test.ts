import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { outcomesIn } from './support/ledgers.js';
import { EXAMPLE, project, READY, scriptedProject, spec, statisticsIn } from './support/project.js';
import { standIn } from './support/stand-in.js';

const everyStep = (steps) => steps.flatMap((step) => [step, ...everyStep(step.steps ?? [])]);

test('a result has its steps, consoles, backend, station, serials and hashes, and the report is one offline file', async () => {
  const user = project({
    'tests/a.spec.ts': EXAMPLE,
    'tests/b.spec.ts': spec(`test('known', ({ central }) => { test.fail(true, 'issue <7>'); expect(1).toBe(2); });`),
    'allure-results/old-result.json': '{}',
    'allure-results/notes.txt': 'mine',
  });
  const { output, status } = await user.run(['test', '--trace=on']);
  expect(status).toBe(0);
  expect(output).toContain('Backend: virtual. These results are from built-in models');
  expect(output).toContain(`Report: ${join(user.folder, 'allure-report/index.html')}`);

  const [result, ...others] = user.results();
  expect(others.map(({ name }) => name)).toEqual(['known']);
  expect(user.read('allure-results/notes.txt')).toBe('mine');
  expect(Object.fromEntries(result.parameters.map(({ name, value }) => [name, value]))).toMatchObject({
    backend: 'virtual',
    station: 'virtual',
    'kit left': 'serial 9990000001, nrf52840dk/nrf52840',
    'image on right': expect.stringMatching(/^peripheral_hids_keyboard, sha256 [0-9a-f]{64}$/),
  });
  const steps = everyStep(result.steps);
  expect(steps.map(({ name }) => name)).toEqual(
    expect.arrayContaining([
      'central_hids on left: pair with peripheral_hids_keyboard on right',
      'peripheral_hids_keyboard on right: press button 1',
    ]),
  );
  const log = [result, ...steps]
    .flatMap(({ attachments }) => attachments)
    .find(({ name }) => name === 'left-central_hids-console.log');
  expect(user.read(`allure-results/${log.source}`)).toContain('Caps lock sent\r\n');

  const html = user.read('allure-report/index.html');
  expect(/<body[^>]*><div id="hilwright-note".*?<\/div><\/div>/.exec(html)[0]).toMatch(
    /Backend: virtual \(built-in models, not firmware\).*Expected failure, counted as passed: known \(issue &#60;7&#62;\)/,
  );
  expect(html.length).toBeGreaterThan(100_000);
  expect(html.match(/<(script|link|img)[^>]*(src|href)="https?:[^>]*>/g)).toBeNull();
});

test('a report shows one failure and one pass of a test on two boards, and the tests of a shard that died', async () => {
  const user = standIn(
    scriptedProject(`
    test('one', async ({ station }) => expect(await app(station)).toLog(process.env.SAYS ?? 'ready'));
    test('two', ${READY});`),
    { allure: true },
  );
  async function shard(name, args, env) {
    await user.run(['test', '--no-report', ...args], { env });
    renameSync(join(user.folder, 'allure-results'), join(user.folder, name));
  }
  await shard('nrf52', ['--shard=1/3'], { SAYS: 'never' });
  await shard('nrf54', ['--shard=1/3'], { SCRIPTED_BOARD: 'nrf54l15dk' });
  await shard('empty', ['--shard=3/3']);
  mkdirSync(join(user.folder, 'died'));
  rmSync(join(user.folder, 'hilwright-runs'), { recursive: true });

  const { status, output } = await user.run(['report', 'nrf52', 'nrf54', 'empty', 'died']);
  expect(output).toMatch(/1 failed, 1 passed, 1 missing[\s\S]*Missing.*\n +a.spec.ts › two/);
  expect(statisticsIn(user.read('allure-report/index.html'))).toEqual({ total: 3, failed: 1, passed: 1, broken: 1 });
  expect(status).toBe(1);
});

test('a bare run counts the slow tests that it leaves out, and a named file or pattern runs them', async () => {
  const user = standIn(
    project({
      'tests/a.spec.ts': spec(
        `test('quick', () => {}); test('long', { tag: '@slow' }, () => {}); test('other', { tag: '@slow-advertising' }, () => {});`,
      ),
    }),
  );
  const passing = (...titles) => Object.fromEntries(titles.map((title) => [title, 'passed']));
  expect((await user.test('--workers', '1')).output).toMatch(/tagged @slow .*: 1/);
  expect(outcomesIn(user)).toEqual(passing('quick', 'other'));
  for (const naming of ['--slow', 'a.spec']) {
    await user.test(naming);
    expect(outcomesIn(user)).toEqual(passing('quick', 'long', 'other'));
  }
  await user.test('--grep', 'long');
  expect(outcomesIn(user)).toEqual(passing('long'));
});

test('init overwrites nothing', async () => {
  const user = project({ 'boards.json': 'mine' });
  const { output, status } = await user.call(['init']);
  expect(status).toBe(0);
  expect(output).toMatch(/kept +playwright.config.ts\nkept +boards.json\nwrote +tests\/caps-lock.spec.ts/);
  expect(user.read('boards.json')).toBe('mine');
});

test.each([
  [['frobnicate'], /unknown command/],
  [['test', '--station', 'virtaul'], /no station "virtaul". Did you mean "virtual"/],
  [['test', '--boards', 'absent.json'], /absent.json does not exist/],
  [['report'], /holds no test results/],
])('hilwright %j is a usage error', async (args, message) => {
  const user = project({ 'tests/a.spec.ts': EXAMPLE });
  const { output, status } = await user.call(args);
  expect(output).toMatch(message);
  expect(status).toBe(2);
  expect(existsSync(join(user.folder, 'allure-report'))).toBe(false);
});
