import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually } from './support/programs.js';
import { EMPTY_HEX, planFor, project, READY, scriptedProject, scriptedSpec, shared, spec } from './support/project.js';
import { writeFiles } from './support/scratch.js';
import { standIn } from './support/stand-in.js';

const WORKS = `test('works', { tag: '@r1' }, ${READY});`;
const FAILS = "async ({ station }) => expect(await app(station)).toLog('never')";
const ACCIDENTS = {
  'the disk fills': "writeFileSync('/dev/full', 'its last byte')",
  'the worker is killed': "process.kill(process.pid, 'SIGKILL')",
};
const meeting = (title, tag, accident) => `test('${title}', { tag: '@${tag}' }, async ({ station }) => {
  await expect(await app(station)).toLog('ready');
  if (process.env.ACCIDENT) ${accident};
});`;

/** A config and a test file with imports of every kind. */
const IMPORTS = {
  'tests/helper.ts': "export { check } from './deeper.js';",
  'tests/deeper.ts': 'export const check = 1;',
  'tests/late.mjs': "export * from './later.cjs';",
  'tests/later.cjs': 'exports.check = 1;',
  'shared.ts': "export const testDir = 'tests';",
  'playwright.config.ts': `import { testDir } from './shared.js';
    export default { testDir, fullyParallel: true, workers: 1, shard: { current: 1, total: 2 }, build: { external: ['**/dist/**'] } };`,
};
const IMPORTING = "import { check } from './helper.js'; const late = () => import('./late.mjs');";

const withEvidence = (user) => ({
  ...user,
  evidence: (folder = 'evidence') => JSON.parse(user.read(`${folder}/evidence.json`)),
  qualify: (...args) => user.run(['qualify', 'plan.json', ...args]),
});
const release = (tests, files) =>
  withEvidence(standIn(scriptedProject(tests, { 'plan.json': planFor(['r1']), ...files })));

describe('a real qualification', () => {
  const run = shared(async (folder) => {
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
      {
        ...IMPORTS,
        'plan.json': planFor(['r1', 'planned', 'soft', 'imports', 'last']),
        'tests/declare.ts': `export function declare(test, body) {
          for (const name of ['planned', 'other']) test(name, { tag: '@' + name }, name === 'planned' ? body : () => process.exit(1));
        }`,
        'tests/loop.spec.ts': scriptedSpec(`import { declare } from './declare.js'; declare(test, ${READY});`),
        'tests/soft.spec.ts': scriptedSpec(`test('fails softly', { tag: '@soft' }, async ({ station }) => {
          await app(station);
          expect.soft(1).toBe(2);
          await new Promise((resolve) => setTimeout(resolve, 300));
          process.kill(process.pid, 'SIGKILL');
        });`),
        'tests/with-imports.spec.ts': scriptedSpec(
          `${IMPORTING} void check; test.beforeEach(late); test('works', { tag: '@imports' }, ${READY});`,
        ),
        'tests/z.spec.ts': scriptedSpec(`test('fails', { tag: '@last' }, ${FAILS});`),
      },
      folder,
    );
    const { status, stdout } = await user.run(['qualify', 'plan.json', '--json']);
    const evidence = JSON.parse(stdout);
    return { user, status, ...evidence, cell: (id) => evidence.matrix.find(({ requirement }) => requirement === id) };
  });

  test('a test with no assertion, with no sign of life, or that broke proves no requirement', async () => {
    const { cell, status } = await run();
    expect(cell('r1').tests.map(({ verdict, reason }) => `${verdict} ${reason}`)).toEqual([
      'unproven no proof: it asserts nothing',
      'unproven no proof: app on left gave no sign of life after the last action or negated matcher',
      'unproven no proof: it asserts nothing',
      'unproven no proof: it skipped the step "the point" (not here)',
      expect.stringMatching(/^unproven the test itself broke: .*Add `await`/),
      expect.stringMatching(/^unproven the test itself broke: TypeError/),
    ]);
    expect(status).toBe(1);
  });

  test('a plan runs only its own tests of a loop, also where a helper declares them', async () => {
    const { runs, cell } = await run();
    expect(runs).toHaveLength(1);
    expect(runs[0].attempts.filter((attempt) => attempt.test.startsWith('loop'))).toMatchObject([
      { test: 'loop.spec.ts › planned', outcome: 'passed' },
    ]);
    expect(cell('planned').verdict).toBe('qualified');
  });

  test("the config's shard hides no test", async () => {
    const { cell, verdict } = await run();
    expect([cell('last').verdict, verdict]).toEqual(['failed', 'failed']);
  });

  test('the config and every import are among its inputs', async () => {
    const { inputs, cell } = await run();
    expect(cell('imports').verdict).toBe('qualified');
    expect(Object.keys(inputs)).toEqual(
      expect.arrayContaining(['../playwright.config.ts', '../shared.ts', 'a.spec.ts', 'deeper.ts', 'later.cjs']),
    );
  });

  test('a soft failure stands although the worker is killed after it, also in a resume', async () => {
    const { user, cell } = await run();
    expect(cell('soft').verdict).toBe('failed');
    const { status, stdout } = await user.run(['qualify', 'plan.json', '--resume', '--json']);
    expect(JSON.parse(stdout)).toMatchObject({ runs: { length: 1 }, matrix: expect.arrayContaining([cell('soft')]) });
    expect(status).toBe(1);
  });
});

test('a real run with accidents and an interruption is unproven, and a resume runs only what it lacks', async () => {
  const titles = [...Object.keys(ACCIDENTS), 'it hangs'];
  const accidents = [...Object.values(ACCIDENTS), "await new Promise(() => writeFileSync('hanging', ''))"];
  const { folder, start, call, qualify, evidence } = withEvidence(
    scriptedProject(
      `import { writeFileSync } from 'node:fs'; ${WORKS} ${titles.map((title, n) => meeting(title, `a${n}`, accidents[n])).join('\n')}`,
      { 'plan.json': planFor(['r1', 'a0', 'a1', 'a2']) },
    ),
  );
  const running = start(['qualify', 'plan.json'], { env: { ACCIDENT: '1' } });
  await eventually(() => expect(existsSync(join(folder, 'hanging'))).toBe(true));
  running.kill('SIGTERM');
  expect((await running).exitCode).toBe(1);
  const lost = [/^undecided/, /^undecided/, /^interrupted/].map((why) => ({ reason: expect.stringMatching(why) }));
  expect(evidence()).toMatchObject({ verdict: 'unproven', matrix: [{ verdict: 'qualified' }, ...lost] });

  expect((await call(['qualify', 'plan.json'])).output).toContain('not an empty folder');
  expect((await qualify('--resume')).status).toBe(0);
  expect(evidence().runs[1].attempts.map((attempt) => attempt.test)).toEqual(
    titles.map((title) => `a.spec.ts › ${title}`),
  );
});

test.each(Object.entries(ACCIDENTS))(
  'if %s the release is unproven, and a resume makes up for it',
  async (_, accident) => {
    const { qualify, evidence, run } = release(
      `import { writeFileSync } from 'node:fs'; ${meeting('works', 'r1', accident)}`,
    );
    expect((await run(['qualify', 'plan.json'], { env: { ACCIDENT: '1' } })).status).toBe(3);
    expect(evidence()).toMatchObject({
      verdict: 'unproven',
      matrix: [{ reason: expect.stringMatching(/^undecided/) }],
    });
    expect((await qualify('--resume')).status).toBe(0);
  },
);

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

test('a resume is refused after an import or the config has changed', async () => {
  const { qualify, folder } = release(IMPORTING + WORKS, IMPORTS);
  expect((await qualify()).status).toBe(0);
  for (const name of ['tests/deeper.ts', 'shared.ts', 'tests/later.cjs']) {
    writeFiles(folder, { ...IMPORTS, [name]: `${IMPORTS[name]} // changed` });
    expect(await qualify('--resume')).toMatchObject({
      status: 2,
      output: expect.stringMatching(`another version of .*${name.split('/').at(-1)}`),
    });
  }
});

test.for([[{}], [{ 'build/zephyr/zephyr.hex': EMPTY_HEX }]])(
  "a resume or a merge is refused once an emulator's ELF file is another (beside %j)",
  async ([more]) => {
    const user = standIn(
      project({
        ...more,
        'build/zephyr/zephyr.elf': 'first',
        emulator: '#!/bin/sh\necho "*** Booting Zephyr OS build 4.3.0 ***"; echo ready; exec sleep 60\n',
        'boards.json': {
          version: 1,
          firmware: { app: 'build' },
          stations: {
            qemu: { backend: 'native', board: 'qemu_cortex_m3', command: ['./emulator', '{image}', '{hci}'] },
          },
        },
        'plan.json': planFor(['r1'], { backends: ['native'], boards: [{ app: 'qemu_cortex_m3' }] }),
        'tests/a.spec.ts': spec(
          `test('boots', { tag: '@r1' }, async ({ station }) => expect(await station.kit({ firmware: 'app' })).toLog('ready'));`,
        ),
      }),
    );
    expect(await user.run(['qualify', 'plan.json'])).toMatchObject({ status: 0 });
    writeFiles(user.folder, { 'build/zephyr/zephyr.elf': 'second' });
    for (const args of [['--resume'], ['--merge', 'evidence', '--out=merged']])
      expect(await user.run(['qualify', 'plan.json', ...args])).toMatchObject({
        status: 2,
        output: expect.stringContaining('another image of app'),
      });
  },
);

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
