// What depends on Playwright's own runner. Each command is run once, on a file for each case.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { summaryOf } from '../lib/reports/summary.js';
import { outcomesIn, verdictOn } from './support/ledgers.js';
import { MANY_STATIONS, PLAYWRIGHT, READY, scriptedProject, scriptedSpec, shared, specsOf } from './support/project.js';
import { standIn } from './support/stand-in.js';

const loopOn = (action) => `test('loops on ${action}', async ({ station }) => {
  const kit = await app(station);
  rack.script.onReset = () => new Promise((resolve) => setTimeout(resolve, 200)).then(() => rack.script.print(BOOT));
  test.setTimeout(1000);
  for (;;) await kit.${action}();
});`;

const CASES = {
  faults: `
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
      });`,
  retries: `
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
      });`,
  marked: `
      test.fail('asserts', async ({ station }) => expect(await app(station)).toLog('never'));
      test.fail('is never ready', ({ station }) => station.kit({ firmware: 'app', ready: /never/ }));
      test.fail('misspells', async ({ station }) => (await app(station)).buton(1));
      test.fail('crashes', async ({ station }) => {
        const kit = await app(station);
        rack.script.say('ASSERTION FAIL @ main.c:1');
        await expect(kit).toLog('never');
      });`,
  expected: `import { readFileSync } from 'node:fs';
    test.fail('has no file', async ({ station }) => { await app(station); readFileSync('absent'); });
    test.fail('has no file and no kit', () => { readFileSync('absent'); });
    test.describe.serial('group', () => {
      let lines;
      test('reads', async ({ station }, { retry }) => { lines = (await app(station)).console.lines().length + retry; });
      test('asserts', () => expect(lines).toBe(3));
    });`,
  parts: `
      test('runs', ({ station }) => app(station));
      test('needs power', async ({ station }) => (await app(station)).powerCycle());
      test('needs a radio', ({ host }) => {});`,
  reset: loopOn('reset'),
  eraseBonds: loopOn('eraseBonds'),
  leases: `
      test.describe('hooks', () => {
        const says = (words) => async ({ station }) => { await app(station); rack.script.say(words); };
        test.beforeAll(says('before'));
        test.afterAll(says('after'));
        test('fails', async ({ station }) => { await says('during')({ station }); expect(1).toBe(2); });
      });
      test('killed', async ({ station }) => { await app(station); rack.script.say('last words'); process.kill(process.pid, 'SIGKILL'); });`,
  late: `let kit;
    test.afterEach(() => kit.reset());
    test('it', async ({ station }) => {
      kit = await app(station);
      await new Promise((resolve) => setTimeout(resolve, 2));
      let cancel = () => {};
      if (process.env.CRASH) cancel = rack.clock.after(200, () => rack.script.say('ASSERTION FAIL @ main.c:1'));
      rack.script.onReset = () => (cancel(), rack.script.print(BOOT));
    });`,
};

/** In each file the tests run in their order. */
const projectWith = (names, folder) =>
  scriptedProject(
    `test('works', ${READY});`,
    {
      'boards.json': MANY_STATIONS,
      'playwright.config.js': `export default { testDir: 'tests', workers: 2, retries: 1,
        reporter: [['list'], ['json', { outputFile: 'results.json' }]] };`,
      ...Object.fromEntries(names.map((name) => [`tests/${name}.spec.js`, scriptedSpec(CASES[name])])),
    },
    folder,
  );

const testsIn = (user, name) =>
  specsOf(JSON.parse(user.read('results.json'))).filter(({ file }) => file === `${name}.spec.js`);
/** How Playwright itself counts the tests of a case. */
const countedIn = (user, name) =>
  Object.fromEntries(testsIn(user, name).map(({ title, tests }) => [title, tests[0].status]));

const categoriesOf = (user, title) =>
  user
    .results()
    .filter(({ name }) => title.test(name))
    .map(
      ({ statusDetails }) =>
        JSON.parse(user.read('allure-results/categories.json')).find(({ messageRegex }) =>
          new RegExp(`^${messageRegex}$`).test(statusDetails.message),
        ).name,
    );

async function onlyAssertionsAreExpected(run) {
  const { user, status } = await run();
  expect(countedIn(user, 'expected')).toEqual({
    'has no file': 'unexpected',
    'has no file and no kit': 'unexpected',
    reads: 'expected',
    asserts: 'unexpected',
  });
  expect(status).toBe(1);
}

describe('under hilwright test', () => {
  const run = shared(async (folder) => {
    const user = projectWith(
      ['eraseBonds', 'expected', 'faults', 'late', 'leases', 'marked', 'parts', 'reset'],
      folder,
    );
    return { user, ...(await user.test()) };
  });

  test('a rack fault inside toPass or expect.poll exits 3, is tried on other stations, and is filed as one', async () => {
    const { user } = await run();
    expect(verdictOn(user, /^faults/).exitStatus).toBe(3);
    expect(categoriesOf(user, /^(toPass|poll)$/)).toEqual(Array(6).fill('Rack faults'));
  });

  test('test.fail expects an assertion, and neither a kit that never boots, a slip in the test nor a crash', async () => {
    expect(countedIn((await run()).user, 'marked')).toEqual({
      asserts: 'expected',
      'is never ready': 'unexpected',
      misspells: 'unexpected',
      crashes: 'unexpected',
    });
  });

  test('only an assertion is expected, and a serial retry hides none', async () => {
    await onlyAssertionsAreExpected(run);
    expect(verdictOn((await run()).user, /^expected/).exitStatus).toBe(1);
  });

  test('a test that needs a missing part is skipped', async () => {
    const { user } = await run();
    expect(countedIn(user, 'parts')).toEqual({
      runs: 'expected',
      'needs power': 'skipped',
      'needs a radio': 'skipped',
    });
    expect(outcomesIn(user, /^parts/)).toEqual({
      runs: 'passed',
      'needs power': 'unserved',
      'needs a radio': 'unserved',
    });
  });

  test.each(['reset', 'eraseBonds'])('a loop on kit.%s() times out', async (action) => {
    const [{ tests }] = testsIn((await run()).user, action);
    expect(tests[0].results[0].error.message).toMatch(/Test timeout of \d+ms exceeded/);
  });

  test('every lease has its own files, and a killed worker leaves its own', async () => {
    const { user } = await run();
    const console = (folder) => user.read(`test-results/${folder}/left-app-console.log`);
    expect(
      ['leases-hooks-fails/hook-1', 'leases-hooks-fails', 'leases-hooks-fails/hook-3'].map(
        (folder) => console(folder).split('\r\n')[2],
      ),
    ).toEqual(['before', 'during', 'after']);

    const killed = verdictOn(user, /killed$/);
    expect(killed.exitStatus).toBe(3);
    expect(summaryOf(killed)).toContain('Backend: hardware');
    expect(console('leases-killed')).toContain('last words');
    expect(user.read('test-results/leases-killed/timeline.jsonl')).toMatch(
      /^.*"backend":"hardware"[\s\S]*"type":"image"[\s\S]*last words/,
    );
    expect(categoriesOf(user, /^killed$/)).toEqual(['Undecided']);
  });

  test('a reset in afterEach fails no healthy kit', async () => {
    expect(outcomesIn((await run()).user, /^late/)).toEqual({ it: 'passed' });
  });

  test('test-results has the JUnit file', async () => {
    expect((await run()).user.read('test-results/junit.xml')).toContain('<failure');
  });
});

describe("under Playwright's own command, with none of our reporters", () => {
  const run = shared(async (folder) => {
    const user = projectWith(['expected', 'late', 'retries'], folder);
    const earlier = await standIn(user).test('a.spec');
    return { user, earlier, ...(await user.run(['test'], { program: PLAYWRIGHT, env: { CRASH: '1' } })) };
  });

  test('no hook and no runner retries a failure of the firmware into a pass', async () => {
    expect(Object.values(countedIn((await run()).user, 'retries'))).toEqual(Array(3).fill('unexpected'));
  });

  test('only an assertion is expected, and a serial retry hides none', () => onlyAssertionsAreExpected(run));

  test('a reset in afterEach forestalls no crash', async () => {
    const { user, output } = await run();
    expect(countedIn(user, 'late')).toEqual({ it: 'unexpected' });
    expect(output).toContain('crashed: ASSERTION FAIL');
  });

  test('report shows this run, and not an earlier one of hilwright test', async () => {
    const { user, earlier } = await run();
    expect(earlier.status).toBe(0);
    const report = (...folders) => standIn(user).run(['report', ...folders]);
    expect(await report()).toMatchObject({ status: 1, output: expect.stringMatching(/Tests: .*\d failed/) });
    mkdirSync(join(user.folder, 'empty'));
    expect(await report('allure-results', 'empty')).toMatchObject({
      status: 1,
      output: expect.stringContaining('empty holds no results'),
    });
  });
});

test('a run that the station could not serve is not green, and --strict allows no skip at all', async () => {
  const user = standIn(scriptedProject(CASES.parts));
  expect((await user.test()).status).toBe(0);
  expect(await user.test('--grep=needs')).toMatchObject({
    status: 2,
    output: expect.stringContaining('could run none of these tests'),
  });
  expect(await user.test('--strict', '--grep=runs|power')).toMatchObject({
    status: 2,
    output: expect.stringContaining('allows no skip: needs a power switch'),
  });
  expect(outcomesIn(user)).toEqual({ runs: 'passed', 'needs power': 'config' });
});
