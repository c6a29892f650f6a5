import { appendFileSync, cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { writeModelBuild } from '../lib/backends/virtual/image.js';
import { needProgram } from './support/programs.js';
import { benchAsHardware, project, spec, virtualBoards } from './support/project.js';
import { ROOT, writeFiles } from './support/scratch.js';
import { standIn } from './support/stand-in.js';

const BOARD = 'nrf52840dk/nrf52840';
const plan = (tags, changes = {}) => ({
  version: 1,
  name: 'Release <b>1</b> & "more"',
  boards: [{ central_hids: 'nrf52840dk', peripheral_hids_keyboard: BOARD }],
  requirements: tags.map((tag) => ({ id: tag, title: `<script>${tag}</script>`, tag: `@${tag}` })),
  ...changes,
});

const TESTS = spec(`
test('types', { tag: '@keys' }, async ({ central, keyboard }) => {
  await central.pairWith(keyboard);
  await keyboard.button(1).press();
  await expect(central).toReceiveKeys('h', { timeout: 2000 });
});
test('scans', { tag: '@scan' }, async ({ central }) => {
  await expect(central).toLog('Scanning');
});
test('skips', { tag: '@skips' }, async ({ central }) => { test.skip(true, 'not today'); });
test('wavers', { tag: '@flaky' }, async ({ central }) => { expect(test.info().repeatEachIndex).toBe(1); });
test('is known to fail', { tag: '@known' }, async ({ central }) => { test.fail(); expect(1).toBe(2); });
`);

/** The hardware drivers against the stand-in rack, which nothing outside it can tell from a bench. */
async function release(tags, { changes, rack } = {}) {
  const bench = await benchAsHardware(rack);
  const user = standIn(
    project({ 'boards.json': bench.boards, 'plan.json': plan(tags, changes), 'tests/a.spec.ts': TESTS }),
  );
  const qualify = (...args) => user.run(['qualify', 'plan.json', ...args]);
  const evidence = (folder = 'evidence') => JSON.parse(user.read(`${folder}/evidence.json`));
  return { ...user, bench, qualify, evidence };
}

test('shards are unproven alone and qualified together, and a worse release is compared with them', async (context) => {
  const sha256sum = needProgram(context, 'sha256sum');
  const { folder, bench, qualify, evidence, read } = await release(['keys', 'scan']);
  for (const index of [1, 2]) expect((await qualify('--shard', `${index}/2`, '--out', `s${index}`)).status).toBe(1);
  expect((await qualify('--merge', 's1', 's1', '--out', 'half')).output).toContain('missing: it has no result');

  expect(await qualify('--merge', 's1', 's2')).toMatchObject({
    status: 0,
    output: expect.stringContaining('QUALIFIED'),
  });
  const { latency, kits, images, runs } = evidence();
  expect(latency.map(({ measure }) => measure)).toEqual(expect.arrayContaining(['pairing', 'key']));
  expect(kits.map(({ serial }) => serial).sort()).toEqual(['9990000001', '9990000002']);
  expect(images).toHaveLength(2);
  expect(runs[0].tools.node).toBe(process.version);
  expect(read('evidence/index.html') + read('evidence/junit.xml')).not.toMatch(/<script>|<b>1/);
  expect(read('evidence/junit.xml')).not.toMatch(/<error|<failure/);
  expect(read(`evidence/${/href="(.*?)"/.exec(read('evidence/index.html'))[1]}`)).toContain('Pairing completed');
  await execa(sha256sum, ['--check', '--strict', 'SHA256SUMS'], { cwd: join(folder, 'evidence') });

  writeModelBuild(join(folder, 'worse'), {
    model: 'peripheral_hids_keyboard',
    sdk: '3.1',
    nfc: false,
    defects: ['wrong-key'],
  });
  writeFiles(folder, {
    'boards.json': { ...bench.boards, firmware: { ...bench.boards.firmware, peripheral_hids_keyboard: 'worse' } },
  });
  expect((await qualify('--resume')).output).toContain('evidence for another image of peripheral_hids_keyboard');
  expect((await qualify('--out', 'next', '--compare', 'evidence')).status).toBe(1);
  expect(evidence('next')).toMatchObject({
    verdict: 'failed',
    comparison: { newFailures: [{ test: 'a.spec.ts › types', before: 'qualified' }] },
  });
  expect((await qualify('--merge', 's1', 'next', '--out', 'mixed')).output).toContain('another image');

  appendFileSync(join(folder, 's2/runs', readdirSync(join(folder, 's2/runs'))[0], 'ledger.jsonl'), '\n');
  expect((await qualify('--merge', 's1', 's2', '--out', 'edited')).output).toContain('does not match SHA256SUMS');
});

test('a skipped, a flaky and an absent test prove nothing, and an expected failure is a failure', async () => {
  const { qualify, evidence, read } = await release(['skips', 'flaky', 'absent', 'known'], { changes: { repeats: 2 } });
  expect((await qualify()).status).toBe(1);
  expect(evidence().matrix.map(({ verdict, reason }) => `${verdict} ${reason}`)).toEqual([
    'unproven skipped: not today',
    expect.stringContaining('unproven flaky: 1 failed and 1 passed'),
    'unproven no test has the tag @absent',
    expect.stringMatching(/^failed /),
  ]);
  expect(read('evidence/junit.xml').match(/<error /g)).toHaveLength(3);
});

test('a rack fault leaves the release unproven, with the status of a rack fault', async () => {
  const { qualify, evidence } = await release(['keys'], { rack: { inject: ['flash-fails-quietly'] } });
  expect((await qualify()).status).toBe(3);
  expect(evidence()).toMatchObject({ verdict: 'unproven', matrix: [{ reason: expect.stringMatching(/^rack fault/) }] });
});

test('a board that the rack lacks is not stood in for', async () => {
  const boards = [{ central_hids: 'nrf54l15dk/nrf54l15/cpuapp', peripheral_hids_keyboard: BOARD }];
  const { qualify } = await release(['keys'], { changes: { boards } });
  expect(await qualify()).toMatchObject({
    status: 1,
    output: expect.stringMatching(/unproven .*skipped: station bench lacks/),
  });
});

test('a pass on the virtual station is unproven, and no plan can accept it', async () => {
  const { run, read } = standIn(
    project({
      'boards.json': virtualBoards({ timing: 'simulated' }),
      'plan.json': plan(['keys']),
      'lax.json': plan(['keys'], { backends: ['virtual'] }),
      'tests/a.spec.ts': TESTS,
    }),
  );
  expect(await run(['qualify', 'plan.json'])).toMatchObject({
    status: 1,
    output: expect.stringContaining('UNPROVEN'),
  });
  expect(JSON.parse(read('evidence/evidence.json')).runs).toMatchObject([{ attempts: [{ outcome: 'passed' }] }]);
  expect(await run(['qualify', 'lax.json'])).toMatchObject({
    status: 2,
    output: expect.stringContaining('proves nothing'),
  });
});

test('the shipped plan covers every test of the HIDS suite, and knows how many there are', async () => {
  const { addSuite, playwright } = project({});
  addSuite('hids');
  const { suites } = JSON.parse((await playwright('--list', '--reporter=json')).stdout);
  const tags = suites.flatMap(({ specs }) => specs).map((one) => one.tags.find((tag) => tag.startsWith('hids-')));
  const { default: shipped } = await import('../templates/hids-plan.json');
  const planned = shipped.requirements.flatMap(({ tag, tests }) => Array.from({ length: tests }, () => tag.slice(1)));
  expect(tags.sort()).toEqual(planned.sort());
});

test.for(readdirSync(join(ROOT, 'e2e/stored')).filter((name) => name.startsWith('format-')))(
  'the plan, evidence and timeline of %s still open',
  async (name) => {
    const { folder, call, read } = project({});
    cpSync(join(ROOT, 'e2e/stored', name), folder, { recursive: true });
    const merged = await call([
      'qualify',
      'plan.json',
      '--merge',
      'evidence',
      '--compare',
      'evidence',
      '--out',
      'again',
    ]);
    expect(merged.output).toMatch(/key latency .*median \d.*before: median \d[\s\S]*UNPROVEN. Results from: virtual/);

    const [before, after] = ['evidence', 'again'].map((one) => JSON.parse(read(`${one}/evidence.json`)));
    expect(after).toMatchObject({ ...before, version: 2, writtenAt: expect.any(String) });

    const [{ id, attempts }] = before.runs;
    const timeline = `evidence/runs/${id}/${attempts[0].folder}/timeline.jsonl`;
    expect((await call(['repro', timeline, '--out', 'a.spec.ts'])).status).toBe(0);
    writeFiles(folder, {
      'later.jsonl': read(timeline).replace('"version":1', '"version":2'),
      'cut.jsonl': read(timeline).replace('{"end":true}', ''),
    });
    expect((await call(['repro', 'later.jsonl', '--out', 'b.spec.ts'])).output).toContain('has format version 2');
    expect((await call(['repro', 'cut.jsonl', '--out', 'b.spec.ts'])).output).toContain('is cut short');
  },
);
