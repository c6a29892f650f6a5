import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EMPTY_HEX, project, scriptedProject, spec, statisticsIn } from './support/project.js';
import { ROOT, writeFiles } from './support/scratch.js';

const INIT_CONFIG = { 'playwright.config.ts': readFileSync(join(ROOT, 'templates/playwright.config.ts'), 'utf8') };
const planFor = (tag, more = {}) => ({
  version: 1,
  name: 'Release',
  boards: [{ app: 'nrf52840dk' }],
  requirements: [{ id: 'R1', title: 'It works', tag }],
  ...more,
});
const READY = "async ({ station }) => expect(await app(station)).toLog('ready')";
const linesOf = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test('the ledger opens with what is to be run, has the attempt before its kit is touched, and a crash at once', async () => {
  const user = scriptedProject(`import { copyFileSync } from 'node:fs';
    const keep = (name) => copyFileSync(process.env.HILWRIGHT_RUN + '/ledger.jsonl', name);
    test('crashes', async ({ station }) => {
      keep('before');
      await app(station);
      rack.script.say('ASSERTION FAIL @ main.c:1');
      keep('after');
    });
    test('elsewhere', () => {});
    test('long', { tag: '@slow' }, () => {});`);
  expect((await user.test('--shard=1/2')).status).toBe(1);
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
  expect(user.read('test-results/junit.xml')).toContain('<failure');
});

test('a second run keeps everything of the first, and the usual folders lead to the later one', async () => {
  const user = scriptedProject(
    `import { execFileSync } from 'node:child_process';
    test('it', async ({ station }) => {
      await app(station);
      rack.script.say(process.env.SECOND ? 'second' : 'ASSERTION FAIL @ main.c:1');
      if (!process.env.SECOND)
        execFileSync(process.execPath, ['node_modules/hilwright/dist/lib/cli/main.js', 'test', '--no-report'], { env: { ...process.env, SECOND: '1' } });
    });`,
    INIT_CONFIG,
  );
  expect((await user.test()).status).toBe(1);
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
  expect([first, second, '.'].map((run) => user.results(`${run}/allure-results`).map(({ status }) => status))).toEqual([
    ['failed'],
    ['passed'],
    ['passed'],
  ]);
  expect(user.read('test-results/a-it/left-app-console.log')).toMatch(/ready\r\nsecond/);
});

test('a report shows one failure and one pass of a test on two boards, and the tests of a shard that died', async () => {
  const user = scriptedProject(`
    test('one', async ({ station }) => expect(await app(station)).toLog(process.env.SAYS ?? 'ready'));
    test('two', ${READY});`);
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

test('a plan runs only its own tests of a loop, also where a helper declares them', async () => {
  const user = scriptedProject(`import { declare } from './helper.js'; declare(test, ${READY});`, {
    'tests/helper.ts': `export function declare(test, body) {
      for (const name of ['planned', 'other']) test(name, { tag: '@' + name }, name === 'planned' ? body : () => process.exit(1));
    }`,
    'plan.json': planFor('@planned'),
  });
  const { status, stdout } = await user.run(['qualify', 'plan.json', '--json']);
  expect(JSON.parse(stdout).runs).toMatchObject([{ attempts: [{ test: 'a.spec.ts › planned', outcome: 'passed' }] }]);
  expect(status).toBe(0);
});

test('a test with no assertion, with no sign of life, or that broke proves no requirement', async () => {
  const user = scriptedProject(
    `test('asserts nothing', { tag: '@r1' }, async ({ station }) => { await (await app(station)).button(1).press(); });
    test('hangs', { tag: '@r1' }, async ({ station }) => {
      const kit = await app(station);
      rack.script.onButton = () => {};
      await kit.button(1).press();
      await expect(kit).not.toLog('error');
    });
    test.describe(() => {
      test.beforeEach(${READY});
      test('is empty', { tag: '@r1' }, () => {});
    });
    test('skips a step', { tag: '@r1' }, async ({ station }) => {
      await expect(await app(station)).toLog('ready');
      await test.step('the point', (step) => step.skip(true, 'not here'));
    });
    test('does not await', { tag: '@r1' }, async ({ station }) => {
      await expect(await app(station)).toLog('ready');
      void expect.poll(() => 1, { timeout: 30_000 }).toBe(2);
    });
    test('slips', { tag: '@r1' }, async ({ station }) => (await app(station)).buton(1));`,
    { 'plan.json': planFor('@r1') },
  );
  const { status, stdout } = await user.run(['qualify', 'plan.json', '--json']);
  expect(JSON.parse(stdout).matrix[0].tests.map(({ verdict, reason }) => `${verdict} ${reason}`)).toEqual([
    'unproven no proof: it asserts nothing',
    'unproven no proof: app on left gave no sign of life after the last action or negated matcher',
    'unproven no proof: it asserts nothing',
    'unproven no proof: it skipped the step "the point" (not here)',
    expect.stringMatching(/^unproven the test itself broke: .*Add `await`/),
    expect.stringMatching(/^unproven the test itself broke: TypeError/),
  ]);
  expect(status).toBe(1);
});

test.for([[{}], [{ 'build/zephyr/zephyr.hex': EMPTY_HEX }]])(
  "a resume or a merge is refused once an emulator's ELF file is another (beside %j)",
  async ([more]) => {
    const user = project({
      ...more,
      'build/zephyr/zephyr.elf': 'first',
      emulator: '#!/bin/sh\necho "*** Booting Zephyr OS build 4.3.0 ***"; echo ready; exec sleep 60\n',
      'boards.json': {
        version: 1,
        firmware: { app: 'build' },
        stations: { qemu: { backend: 'native', board: 'qemu_cortex_m3', command: ['./emulator', '{image}', '{hci}'] } },
      },
      'plan.json': planFor('@r1', { backends: ['native'], boards: [{ app: 'qemu_cortex_m3' }] }),
      'tests/a.spec.ts': spec(
        `test('boots', { tag: '@r1' }, async ({ station }) => expect(await station.kit({ firmware: 'app' })).toLog('ready'));`,
      ),
    });
    expect(await user.run(['qualify', 'plan.json'])).toMatchObject({ status: 0 });
    writeFiles(user.folder, { 'build/zephyr/zephyr.elf': 'second' });
    for (const args of [['--resume'], ['--merge', 'evidence', '--out=merged']])
      expect(await user.run(['qualify', 'plan.json', ...args])).toMatchObject({
        status: 2,
        output: expect.stringContaining('another image of app'),
      });
  },
);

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
    ...INIT_CONFIG,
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

test.for(['test', 'playwright'])(
  'under %s only an assertion is expected, and a serial retry hides none',
  async (runner) => {
    const user = scriptedProject(`import { readFileSync } from 'node:fs';
    test.fail('has no file', async ({ station }) => { await app(station); readFileSync('absent'); });
    test.fail('has no file and no kit', () => { readFileSync('absent'); });
    test.describe.serial('group', () => {
      let lines;
      test('reads', async ({ station }, { retry }) => { lines = (await app(station)).console.lines().length + retry; });
      test('asserts', () => expect(lines).toBe(3));
    });`);
    const { status, output } = await user[runner]('--retries=1');
    expect(output).toMatch(/3 failed\n.*has no file.*\n.*and no kit.*\n.*asserts.*\n +1 passed/);
    expect(status).toBe(1);
  },
);

test('a slip in the test does not make a commit bad', async () => {
  const user = scriptedProject(`test('slips', async ({ station }) => (await app(station)).buton(1));`);
  expect(await user.run(['bisect', '--git', '--firmware=app', '--test=a.spec', 'app.hex'])).toMatchObject({
    status: 125,
    output: expect.stringContaining('untestable (TypeError'),
  });
});

test('an allure-results that cannot be written is named, with no stack', async () => {
  const user = scriptedProject(`test('it', ${READY});`, { 'allure-results': 'a file' });
  const { status, output } = await user.test();
  expect(output).toMatch(/^ConfigError: cannot write to .*allure-results/);
  expect(output).not.toMatch(/^\s+at /m);
  expect(status).toBe(2);
});

test("no setting of Playwright's hides a test from qualify or bisect, and no misspelt name from test", async () => {
  const config = (more) =>
    `export default { testDir: 'tests', fullyParallel: true, build: { external: ['**/dist/**'] }, ${more} };`;
  const user = scriptedProject(
    `(process.env.ONLY ? test.only : test)('works', { tag: '@r1' }, ${READY});
    test('fails', { tag: '@r1' }, async ({ station }) => expect(await app(station)).toLog('never'));`,
    {
      'plan.json': planFor('@r1'),
      'shard.ts': config('shard: { current: 1, total: 2 }'),
      'grep.ts': config('grepInvert: /fails/'),
      'hasty.ts': config('globalTimeout: 1'),
    },
  );
  expect((await user.run(['qualify', 'plan.json', '-c', 'shard.ts'])).output).toContain('FAILED');
  expect(await user.run(['qualify', 'plan.json', '-c', 'grep.ts', '--out=other'])).toMatchObject({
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

test("a reset in afterEach forestalls no crash, and report shows a later run of Playwright's own", async () => {
  const user = scriptedProject(`let kit;
    test.afterEach(() => kit.reset());
    test('it', async ({ station }) => {
      kit = await app(station);
      await new Promise((resolve) => setTimeout(resolve, 2));
      let cancel = () => {};
      if (process.env.CRASH) cancel = rack.clock.after(200, () => rack.script.say('ASSERTION FAIL @ main.c:1'));
      rack.script.onReset = () => (cancel(), rack.script.print(BOOT));
    });`);
  expect((await user.test()).status).toBe(0);
  const program = join(ROOT, 'node_modules/@playwright/test/cli.js');
  expect((await user.run(['test'], { program, env: { CRASH: '1' } })).output).toContain('crashed: ASSERTION FAIL');
  expect(await user.run(['report'])).toMatchObject({ status: 1, output: expect.stringContaining('1 failed') });
  mkdirSync(join(user.folder, 'empty'));
  expect(await user.run(['report', 'allure-results', 'empty'])).toMatchObject({
    status: 1,
    output: expect.stringContaining('empty holds no results'),
  });
});
