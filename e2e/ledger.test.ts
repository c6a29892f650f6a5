import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { linesOf } from './support/ledgers.js';
import { INIT_CONFIG, project, READY, scriptedProject, shared, spec, virtualBoards } from './support/project.js';

describe('a run in which a kit crashes, and a second run begins', () => {
  const run = shared(async (folder) => {
    const user = scriptedProject(
      `import { execFileSync } from 'node:child_process';
      import { copyFileSync } from 'node:fs';
      const keep = (name) => process.env.SECOND || copyFileSync(process.env.HILWRIGHT_RUN + '/ledger.jsonl', name);
      test('crashes', async ({ station }) => {
        keep('before');
        await app(station);
        rack.script.say(process.env.SECOND ? 'second' : 'ASSERTION FAIL @ main.c:1');
        keep('after');
        if (!process.env.SECOND)
          execFileSync(process.execPath, ['node_modules/hilwright/dist/lib/cli/main.js', 'test', '--no-report', '--grep=crashes'], { env: { ...process.env, SECOND: '1' } });
      });
      test('elsewhere', () => {});
      test('long', { tag: '@slow' }, () => {});`,
      { 'playwright.config.ts': INIT_CONFIG },
      folder,
    );
    return { user, ...(await user.test('--shard=1/2')) };
  });

  test('the ledger opens with what is to be run, has the attempt before its kit is touched, and a crash at once', async () => {
    const { user, status, output } = await run();
    expect(status).toBe(1);
    expect(output).toMatch(/tagged @slow .*: 1/);
    const [header, plan, ...entries] = linesOf(user.read('before'));
    expect(header).toMatchObject({ format: 'hilwright-ledger', version: 1, command: 'test', shard: [1, 2] });
    expect(plan).toMatchObject({
      tests: [{ id: 'a.spec.ts › crashes' }],
      leftOut: [
        { id: 'a.spec.ts › elsewhere', why: 'shard' },
        { id: 'a.spec.ts › long', why: 'slow' },
      ],
      stations: [{ boards: ['nrf52840dk/nrf52840'] }, {}],
      images: [{ firmware: 'app', board: 'nrf52840dk/nrf52840', sha256: expect.stringMatching(/^[0-9a-f]{64}$/) }],
    });
    expect(entries.at(-1)).toMatchObject({ type: 'lease' });
    expect(linesOf(user.read('after')).at(-1).failure).toMatchObject({ party: 'firmware', code: 'crash' });
  });

  test('the second run keeps everything of the first, and the usual folders lead to the later one', async () => {
    const { user } = await run();
    const [first, second] = user.runs();
    const files = readdirSync(join(user.folder, first), { recursive: true });
    expect(
      user.read(
        join(
          first,
          files.find((name) => /^attempts.*console.log$/.test(name)),
        ),
      ),
    ).toContain('ASSERTION FAIL');
    expect(files.map((name) => name.split('/').at(-1))).toEqual(expect.arrayContaining(['timeline.html', 'trace.zip']));
    expect(
      [first, second, '.'].map((run) => user.results(`${run}/allure-results`).map(({ status }) => status)),
    ).toEqual([['failed'], ['passed'], ['passed']]);
    expect(user.read('test-results/a-crashes/left-app-console.log')).toMatch(/ready\r\nsecond/);
  });
});

test('a run of nothing but undescribed checks is not green', async () => {
  const user = project({
    'tests/a.spec.ts': `import { checkHidDevice } from 'hilwright'; checkHidDevice({ firmware: 'peripheral_hids_keyboard' });`,
  });
  expect(await user.test('--strict', '--grep=@hid-upgrade')).toMatchObject({
    status: 2,
    output: expect.stringContaining('No test ran'),
  });
});

test("with init's config, Playwright's own command lists the tests, names the backend, and marks an unexpected pass", async () => {
  const user = project({
    'playwright.config.ts': INIT_CONFIG,
    'boards.json': virtualBoards({ timing: 'simulated' }),
    'tests/a.spec.ts': spec(`test.fail('mended', ({ central }) => expect(central).toLog('Scanning'));`),
  });
  for (const list of [user.playwright, user.test])
    expect((await list('--list')).stdout).toMatch(/mended\nTotal: 1 test/);
  expect(existsSync(join(user.folder, 'hilwright-runs'))).toBe(false);
  expect(await user.playwright()).toMatchObject({
    status: 1,
    output: expect.stringMatching(/✘ .*mended \[passed, but is expected to fail\][\s\S]*Backend: virtual/),
  });
  expect(user.read('test-results/a-mended/timeline.txt')).toContain('Scanning');
});

test('an allure-results that cannot be written is named, with no stack', async () => {
  const user = scriptedProject(`test('it', ${READY});`, { 'allure-results': 'a file' });
  const { status, output } = await user.call(['test', '--no-report']);
  expect(output).toMatch(/^ConfigError: cannot write to .*allure-results/);
  expect(output).not.toMatch(/^\s+at /m);
  expect(status).toBe(2);
});

test('a run is judged only when the workers that outlive Playwright have ended', async () => {
  const user = scriptedProject(`test.afterEach(() => new Promise((resolve) => setTimeout(resolve, 1000)));
    test('it', async ({ station }) => {
      await app(station);
      process.kill(process.ppid, 'SIGKILL');
      await new Promise(() => {});
    });`);
  expect((await user.test()).status).not.toBe(0);
  expect(user.read(`${user.runs()[0]}/ledger.jsonl`)).toContain('"type":"release"');
});
