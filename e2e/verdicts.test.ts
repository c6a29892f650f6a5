import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { CLI, EMPTY_HEX, scriptedProject } from './support/project.js';
import { scratch, writeFiles } from './support/scratch.js';

const PLAN = {
  version: 1,
  name: 'Release',
  boards: [{ app: 'nrf52840dk' }],
  requirements: [{ id: 'R1', title: 'It works', tag: '@r1' }],
};
const categoryOf = (user, { statusDetails }) =>
  JSON.parse(user.read('allure-results/categories.json')).find(({ messageRegex }) =>
    new RegExp(`^${messageRegex}$`).test(statusDetails.message),
  ).name;

describe('blame', () => {
  test('a rack fault inside toPass or expect.poll exits 3, is tried on the other station, and is filed as one', async () => {
    const user = scriptedProject(`
      const dies = () => rack.script.onButton = () => { throw new RackError('the relay board did not answer'); };
      test('toPass', async ({ station }) => {
        const kit = await app(station);
        dies();
        await expect(() => kit.button(1).press()).toPass({ timeout: 300 });
      });
      test('poll', async ({ station }) => {
        const kit = await app(station);
        rack.script.hangUp(new RackError('unplugged'));
        await expect.poll(() => kit.console.lines().length, { timeout: 300 }).toBe(9);
      });`);
    expect((await user.test()).status).toBe(3);
    expect(user.results().map((result) => categoryOf(user, result))).toEqual(Array(6).fill('Rack faults'));
  });

  test('no hook and no runner retries a failure of the firmware into a pass', async () => {
    const user = scriptedProject(`
      const answers = async (kit, retry) => expect(kit).toLog(retry ? 'ready' : 'never');
      test.describe('a hook has a station', () => {
        test.beforeAll(({ station }) => app(station));
        test('and the test fails', async ({ station }, { retry }) => answers(await app(station), retry));
      });
      test.describe('the hook fails', () => {
        test.beforeAll(async ({ station }, { retry }) => answers(await app(station), retry));
        test('and the test would not', () => {});
      });
      test('a retry is skipped', async ({ station }, { retry }) => {
        const kit = await app(station);
        if (!retry) throw new RackError('broken');
        await kit.powerCycle();
      });`);
    const { status, output } = await user.playwright('--retries=1', '--workers=2');
    expect(output).toContain('3 failed');
    expect(output).not.toMatch(/flaky|\d passed/);
    expect(status).toBe(1);
  });

  test('test.fail expects an assertion, and neither a kit that never boots nor a slip in the test', async () => {
    const { output } = await scriptedProject(`
      test.fail('asserts', async ({ station }) => expect(await app(station)).toLog('never'));
      test.fail('is never ready', ({ station }) => station.kit({ firmware: 'app', ready: /never/ }));
      test.fail('misspells', async ({ station }) => (await app(station)).buton(1));`).test('--workers=2');
    expect(output).toMatch(/2 failed\n.*is never ready.*\n.*misspells.*\n +1 passed/);
  });

  test('a run that the station could not serve is not green, and --strict allows no skip at all', async () => {
    const user = scriptedProject(`
      test('runs', ({ station }) => app(station));
      test('needs power', async ({ station }) => (await app(station)).powerCycle());
      test('needs a radio', ({ host }) => {});`);
    expect((await user.test()).status).toBe(0);
    expect(await user.test('--grep=needs')).toMatchObject({
      status: 2,
      output: expect.stringContaining('could run none of these tests'),
    });
    expect(await user.test('--strict', '--grep=runs|power')).toMatchObject({
      status: 2,
      output: expect.stringMatching(/allows no skip: needs a power switch[\s\S]*1 passed/),
    });
  });

  test('builds that never print are found by bisect, and quarantine nothing', async () => {
    const builds = Object.fromEntries([1, 2, 3, 4].map((n) => [`${n}.hex`, EMPTY_HEX + '\n'.repeat(n)]));
    const user = scriptedProject(
      `test.beforeEach(() => { rack.prepare = (kit) => (kit.onReset = () => /[34].hex/.test(kit.holds) || kit.print(BOOT)); });
      test('boots', ({ station }) => app(station));`,
      builds,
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

  test.each(['kit.reset()', 'kit.eraseBonds()'])('a loop on %s times out', async (action) => {
    const { output } = await scriptedProject(`test('loops', async ({ station }) => {
      const kit = await app(station);
      rack.script.onReset = () => new Promise((resolve) => setTimeout(resolve, 200)).then(() => rack.script.print(BOOT));
      test.setTimeout(1000);
      for (;;) await ${action};
    });`).test();
    expect(output).toMatch(/Test timeout of \d+ms exceeded/);
  });
});

describe('evidence', () => {
  const WORKS = `test('works', { tag: '@r1' }, async ({ station }) => expect(await app(station)).toLog('ready'));`;
  const release = (tests, files) => {
    const user = scriptedProject(tests, { 'plan.json': PLAN, ...files });
    const evidence = (folder = 'evidence') => JSON.parse(user.read(`${folder}/evidence.json`));
    return { ...user, evidence, qualify: (...args) => user.run(['qualify', 'plan.json', ...args]) };
  };

  test("a test's own annotations and attachments are no facts", async () => {
    const { qualify, evidence } = release(
      `test('claims', { tag: '@r1', annotation: { type: 'backend', description: 'hardware' } }, async ({ station }, info) => {
        await info.attach('_kits', { body: '[{"name":"left","board":"nrf52840dk/nrf52840","serial":"1","firmware":"app","sha256":"aa"}]' });
      });`,
      { 'boards.json': { version: 1, stations: { virtual: { backend: 'virtual' } } } },
    );
    expect((await qualify()).status).toBe(1);
    expect(evidence()).toMatchObject({ verdict: 'unproven', backends: ['virtual'], kits: [] });
  });

  test('every lease has its own files, and a killed worker leaves its own', async () => {
    const user = scriptedProject(`
      test.describe('hooks', () => {
        const says = (words) => async ({ station }) => { await app(station); rack.script.say(words); };
        test.beforeAll(says('before'));
        test.afterAll(says('after'));
        test('fails', async ({ station }) => { await says('during')({ station }); expect(1).toBe(2); });
      });
      test('killed', async ({ station }) => { await app(station); rack.script.say('last words'); process.kill(process.pid, 'SIGKILL'); });`);
    await user.test('--grep=fails');
    const console = (folder) => user.read(`test-results/${folder}/left-app-console.log`);
    expect(
      ['a-hooks-fails/hook-1', 'a-hooks-fails', 'a-hooks-fails/hook-3'].map(
        (folder) => console(folder).split('\r\n')[2],
      ),
    ).toEqual(['before', 'during', 'after']);

    expect(await user.test('--grep=killed')).toMatchObject({
      status: 3,
      output: expect.stringContaining('Backend: hardware'),
    });
    expect(console('a-killed')).toContain('last words');
    expect(user.read('test-results/a-killed/timeline.jsonl')).toMatch(
      /^.*"backend":"hardware"[\s\S]*"type":"image"[\s\S]*last words/,
    );
    expect(categoryOf(user, user.results()[0])).toBe('Undecided');
  });

  test.each([
    ['the disk fills', "writeFileSync('/dev/full', 'its last byte')"],
    ['the worker is killed', "process.kill(process.pid, 'SIGKILL')"],
  ])('if %s the release is unproven, and a resume makes up for it', async (_, accident) => {
    const { qualify, evidence, run } = release(`import { writeFileSync } from 'node:fs';
      test('works', { tag: '@r1' }, async ({ station }) => { await expect(await app(station)).toLog('ready'); if (process.env.ACCIDENT) ${accident}; });`);
    expect((await run(['qualify', 'plan.json'], { env: { ACCIDENT: '1' } })).status).toBe(3);
    expect(evidence()).toMatchObject({
      verdict: 'unproven',
      matrix: [{ reason: expect.stringMatching(/^undecided/) }],
    });
    expect((await qualify('--resume')).status).toBe(0);
  });

  test('a soft failure stands although the worker is killed after it', async () => {
    const { run, qualify } = release(`test('works', { tag: '@r1' }, async ({ station }) => {
      await app(station);
      if (!process.env.ACCIDENT) return;
      expect.soft(1).toBe(2);
      await new Promise((resolve) => setTimeout(resolve, 300));
      process.kill(process.pid, 'SIGKILL');
    });`);
    expect((await run(['qualify', 'plan.json'], { env: { ACCIDENT: '1' } })).status).toBe(1);
    expect((await qualify('--resume')).status).toBe(1);
  });

  test('a resume is refused after an import or the config has changed', async () => {
    const files = {
      'tests/helper.ts': "export { check } from './deeper.js';",
      'tests/deeper.ts': 'export const check = 1;',
      'tests/late.mjs': "export * from './later.cjs';",
      'tests/later.cjs': 'exports.check = 1;',
      'shared.ts': "export const testDir = 'tests';",
      'playwright.config.ts':
        "import { testDir } from './shared.js'; export default { testDir, build: { external: ['**/dist/**'] } };",
    };
    const { qualify, folder, evidence } = release(
      `import { check } from './helper.js'; void check; test.beforeEach(() => import('./late.mjs')); ${WORKS}`,
      files,
    );
    expect((await qualify()).status).toBe(0);
    expect(Object.keys(evidence().inputs)).toEqual(
      expect.arrayContaining(['../playwright.config.ts', '../shared.ts', 'a.spec.ts', 'deeper.ts']),
    );
    for (const name of ['tests/deeper.ts', 'shared.ts', 'tests/later.cjs']) {
      writeFiles(folder, { ...files, [name]: `${files[name]} // changed` });
      expect(await qualify('--resume')).toMatchObject({
        status: 2,
        output: expect.stringMatching(`another version of .*${name.split('/').at(-1)}`),
      });
    }
  });

  test("another release's run proves nothing, nor does one that does not say what it tested, nor a timeline cut short", async () => {
    const { qualify, folder, evidence } = release(WORKS);
    expect(await qualify('--out=old')).toMatchObject({ status: 0, output: expect.stringContaining('QUALIFIED') });
    const [id] = readdirSync(join(folder, 'old/runs'));
    const [attempt] = readdirSync(join(folder, 'old/runs', id, 'attempts'));
    const edit = (path, change) => writeFileSync(join(folder, path), change(readFileSync(join(folder, path), 'utf8')));
    /** An empty share of the tests, so that only the copied run is judged. */
    async function withOldRun(out, tamper = () => {}) {
      await qualify('--shard=2/2', `--out=${out}`);
      cpSync(join(folder, 'old/runs'), join(folder, out, 'runs'), { recursive: true });
      tamper(`${out}/runs/${id}`);
      return qualify('--shard=2/2', '--resume', `--out=${out}`);
    }
    await withOldRun('cut', (run) =>
      edit(`${run}/attempts/${attempt}/timeline.jsonl`, (text) => text.replace('{"end":true}', '')),
    );
    expect(evidence('cut').matrix[0].reason).toBe('its timeline is damaged or cut short');

    await withOldRun('unsaid', (run) => edit(`${run}/ledger.jsonl`, (text) => text.replace('"tested"', '"unknown"')));
    expect(evidence('unsaid').matrix[0].reason).toContain('does not record what it tested');

    writeFiles(folder, { 'app.hex': `${EMPTY_HEX}\n` });
    expect(await withOldRun('new')).toMatchObject({
      status: 2,
      output: expect.stringContaining('tested other images'),
    });
  });
});

describe('limits', () => {
  test.each([
    ['head -c 209715200 /dev/zero | "$0" "$1" decode /dev/stdin', 'larger than 64 MiB'],
    ['yes | "$0" "$1" qualify /dev/stdin', 'larger than 1 MiB'],
    ['"$0" "$1" qualify deep.json', 'nested more than 64 deep'],
    ['"$0" "$1" status --boards objects.json', 'nested more than 64 deep'],
  ])('%s is refused', async (command, message) => {
    const cwd = scratch({ 'deep.json': '['.repeat(900_000), 'objects.json': '{"a":'.repeat(100_000) });
    expect(await execa('sh', ['-c', command, process.execPath, CLI], { cwd, reject: false })).toMatchObject({
      exitCode: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
