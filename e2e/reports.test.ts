import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EXAMPLE, project, spec } from './support/project.js';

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

test('a bare run counts the slow tests that it leaves out, and a named file or pattern runs them', async () => {
  const user = project({
    'tests/a.spec.ts': spec(
      `test('quick', () => {}); test('long', { tag: '@slow' }, () => {}); test('other', { tag: '@slow-advertising' }, () => {});`,
    ),
  });
  expect((await user.test('--workers', '1')).output).toMatch(/2 passed[\s\S]*tagged @slow .*: 1/);
  expect((await user.test('--slow')).output).toMatch(/3 passed/);
  expect((await user.test('a.spec')).output).toMatch(/3 passed/);
  expect((await user.test('--grep', 'long')).output).toMatch(/long[\s\S]*1 passed/);
});

test('init overwrites nothing', async () => {
  const user = project({ 'boards.json': 'mine' });
  const { output, status } = await user.run(['init']);
  expect(status).toBe(0);
  expect(output).toMatch(/kept +playwright.config.ts\nkept +boards.json\nwrote +tests\/caps-lock.spec.ts/);
  expect(user.read('boards.json')).toBe('mine');
});

test.each([
  [['frobnicate'], /unknown command/],
  [['test', '--no-such-flag'], /unknown option/],
  [['test', '--station', 'virtaul'], /no station "virtaul". Did you mean "virtual"/],
  [['test', '--boards', 'absent.json'], /absent.json does not exist/],
  [['test', 'no-such-file'], /No tests found/],
  [['report'], /holds no test results/],
])('hilwright %j is a usage error', async (args, message) => {
  const user = project({ 'tests/a.spec.ts': EXAMPLE });
  const { output, status } = await user.run(args);
  expect(output).toMatch(message);
  expect(status).toBe(2);
  expect(existsSync(join(user.folder, 'allure-report'))).toBe(false);
});
