import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readReport } from '../lib/field/report.js';
import { scriptFromLogs } from '../lib/field/repro/from-logs.js';
import { render } from '../lib/field/repro/script.js';
import { BISECT, BUILDS, withBuilds } from './support/bisected.js';
import { fieldLog } from './support/captures.js';
import { localBench } from './support/local-rack.js';
import { project, shared, spec } from './support/project.js';
import { logsOf, SCENARIOS } from './support/recordings.js';
import { writeFiles } from './support/scratch.js';
import { endings, projectOfStations, simulatedBoards } from './support/shared-run.js';
import { TYPES_H } from './support/specs.js';
import { standIn } from './support/stand-in.js';

const REPORT = logsOf('reset_central_bonded');
const plainBoards = (...inject) => ({ 'boards.json': simulatedBoards({ nfc: false, inject }) });
const OVER_THE_HOST = spec(`test('types', async ({ host, keyboard }) => {
  const link = await host.connect({ name: 'Nordic_HIDS_keyboard' }, { parameters: { intervalMs: 15 } });
  await link.pairWith(keyboard);
  await link.hid();
  await link.updateParameters({ intervalMs: 45 });
  await keyboard.button(1).press();
  await expect(link).toReceiveKeys('h', { timeout: 2000 });
});`);
const EVIDENCE = 'test-results/types-types';

/** A project in which this test has failed on this defect, and has left its files in `EVIDENCE`. */
async function failedOn(defect, code) {
  const user = standIn(project({ ...plainBoards(defect), 'tests/types.spec.ts': code }));
  expect((await user.test()).status).toBe(1);
  return user;
}

test('decode points at the keys that fail, and names a file that it cannot use', async () => {
  const user = project({ 'letter.txt': 'Dear support,\nit does not work.\n' });
  const told = await user.call(['decode', 'letter.txt', ...REPORT]);
  expect(told.status).toBe(2);
  expect(told.output).toContain('letter.txt holds nothing recognisable');
  expect(told.output).toContain('Likely cause, line 29: Keys fail with -13 after an old link timed out');

  const { stdout } = await user.call(['decode', REPORT[1], '--json']);
  const objects = stdout.split('\n').map((line) => JSON.parse(line));
  expect(objects).toContainEqual(expect.objectContaining({ line: 18, type: 'passkey', passkey: '093319' }));
  expect(objects).toContainEqual(expect.objectContaining({ line: 27, type: 'disconnected', reason: 8 }));
});

test("decode finds a short report in the host's capture", async () => {
  const user = await failedOn('short-report', OVER_THE_HOST);
  const { output } = await user.call(['decode', `${EVIDENCE}/host.btsnoop`, '--page', 'page.html']);
  expect(output).toContain('a report has 7 bytes');
  expect(user.read('page.html')).toContain('a report has 7 bytes');
});

test('repro reproduces the early reset from its two logs', async () => {
  const user = project(plainBoards());
  const args = ['repro', ...REPORT, '--out', 'tests/report.spec.ts'];
  const { status, output } = await user.run([...args, '--run', '1']);

  expect(output).toContain('Reproduced in 1 of 1 runs, on the virtual backend.');
  expect(status).toBe(0);
  expect(user.read('tests/report.spec.ts')).toMatch(/GUESS[^]*central\.reset\(\)[^]*OUTCOME[^]*send error: -13/);
  expect((await user.call(args)).output).toContain('tests/report.spec.ts exists');
});

test('shrinking drops a press that the outcome does not need', async () => {
  const user = standIn(project(plainBoards()));
  const logs = logsOf('capslock_button1_report_mode');
  const { output } = await user.run(['repro', ...logs, '--out', 'tests/a.spec.ts', '--shrink']);
  expect(output).toContain('Shrunk from 3 steps to 2.');
  expect(user.read('tests/a.spec.ts').match(/press\(\)|refusalOf\(/g)).toHaveLength(1);
  expect(readdirSync(join(user.folder, 'tests'))).toEqual(['a.spec.ts']);
});

test("a failed run's timeline is reproduced only while the defect is there", async () => {
  const user = await failedOn('lost-release', TYPES_H);
  const repro = () =>
    user.run(['repro', `${EVIDENCE}/timeline.jsonl`, '--out', 'tests/again.spec.ts', '--force', '--run', '1']);
  expect((await repro()).output).toContain('Reproduced in 1 of 1');

  writeFiles(user.folder, plainBoards());
  expect(await repro()).toMatchObject({ status: 1, output: expect.stringContaining('Reproduced in 0 of 1') });
});

test('a crash in the log is asserted, so a healthy model does not reproduce it', async () => {
  const args = ['repro', fieldLog('repro-drops-fault.log'), '--out', 'tests/a.spec.ts', '--run', '1'];
  expect(await standIn(project(plainBoards())).run(args)).toMatchObject({
    status: 1,
    output: expect.stringContaining('Reproduced in 0 of 1'),
  });
});

describe('under Playwright', () => {
  const RECORDED = SCENARIOS.filter((name) => !/^(nus|shell)_/.test(name));
  // The rest differ from these only in their presses. ALL_SCENARIOS=1 runs them too.
  const QUICK =
    /^(bond_lost_keyboard|buttons_before|key_before|keys_boot|mouse_pair|pair_reject_central|nfc_boot|nfc_reset)/;
  const isRun = (scenario) => process.env.ALL_SCENARIOS || QUICK.test(scenario);
  const fileOf = (scenario) => `${scenario.startsWith('nfc_') ? 'nfc' : 'healthy'}/${scenario}`;

  const logOf = (...lines) => lines.map((line) => `<${line.replace('>', '> central_uart:')}`).join('\n');
  const LINK = ['inf> Connected: C0:11:22:33:44:01 (random)', 'inf> Service discovery completed'];

  async function written(user, source) {
    const { output } = await user.call(['repro', source, '--out', 'a.spec.ts', '--force']);
    return { output, code: user.read('a.spec.ts') };
  }

  const run = shared(async () => {
    const [lost, short] = [await failedOn('lost-release', TYPES_H), await failedOn('short-report', OVER_THE_HOST)];
    const uart = project({
      'reset.log': logOf(...LINK, 'inf> Disconnected: C0:11:22:33:44:01 (random), reason 0x08', ...LINK),
      'lost.log': logOf(...LINK, 'wrn> NUS send timeout'),
    });
    const capture = await written(short, `${EVIDENCE}/host.btsnoop`);
    const timeline = await written(short, `${EVIDENCE}/timeline.jsonl`);
    const uartReset = await written(uart, 'reset.log');
    const tests = {
      'lost/timeline': (await written(lost, `${EVIDENCE}/timeline.jsonl`)).code,
      'short/capture': capture.code,
      'short/timeline': timeline.code,
      'healthy/capture': capture.code,
      'healthy/timeline': timeline.code,
      'healthy/uart-reset': uartReset.code,
      'healthy/uart-lost': (await written(uart, 'lost.log')).code,
    };
    for (const scenario of RECORDED) {
      const code = await render(scriptFromLogs(logsOf(scenario).flatMap((path) => readReport(path).logs)), 'a.spec.ts');
      if (isRun(scenario)) tests[fileOf(scenario)] = code;
    }
    const plain = (...inject) => ({ nfc: false, inject });
    const user = projectOfStations(
      { healthy: plain(), nfc: { nfc: true }, lost: plain('lost-release'), short: plain('short-report') },
      Object.fromEntries(Object.entries(tests).map(([name, code]) => [`tests/${name}.spec.ts`, code])),
    );
    const { output } = await user.test();
    const ended = endings(user);
    return { output, capture, uartReset, of: (name) => ended.find(({ file }) => file === `${name}.spec.ts`) };
  });

  test.each(RECORDED.filter(isRun))('the test written from the recording %s passes', async (scenario) => {
    const { of, output } = await run();
    expect(of(fileOf(scenario)).outcome, output).toBe('passed');
  });

  test("a failed run's timeline gives a test that passes on its defect", async () => {
    const { of, output } = await run();
    expect(of('lost/timeline').outcome, output).toBe('passed');
  });

  test("the host's capture and its timeline each give a test that passes only while the defect is there", async () => {
    const { of, output, capture } = await run();
    expect(capture.code).toMatch(/intervalMs: 15[^]*pair[^]*intervalMs: 45[^]*OUTCOME/);
    const outcomes = (station) => ['capture', 'timeline'].map((name) => of(`${station}/${name}`).outcome);
    expect(outcomes('short'), output).toEqual(['passed', 'passed']);
    expect(outcomes('healthy'), output).toEqual(['failed', 'failed']);
  });

  test("a UART sample's log is replayed, and data that it lost is not lost on a healthy model", async () => {
    const { of, output, uartReset } = await run();
    expect(uartReset.output).toContain('only replays it');
    expect(of('healthy/uart-reset').outcome, output).toBe('passed');
    expect(of('healthy/uart-lost')).toMatchObject({ outcome: 'failed', message: expect.stringContaining('not.toLog') });
  });
});

test('bisect finds the defect planted in one of 32 images', async () => {
  const { status, stdout } = await standIn(withBuilds()).run([...BISECT, '--json', ...BUILDS]);
  expect(JSON.parse(stdout)).toMatchObject({ firstBad: 'builds/21', backend: 'virtual', tested: { length: 7 } });
  expect(status).toBe(0);
});

test('for git, only a failure of the firmware is bad', async () => {
  const user = withBuilds();
  const bisect = (...args) => standIn(user).run([...BISECT, '--git', ...args]);
  expect((await bisect('builds/31')).status).toBe(1);
  expect((await bisect('builds/none')).status).toBe(125);
  // This one ends its process.
  expect((await user.run([...BISECT, '--git', '--nonsense', 'builds/0'])).status).toBe(128);
  expect(await bisect('real.hex')).toMatchObject({ status: 128, output: expect.stringContaining('cannot run') });
  expect(await bisect('--firmware', 'other', 'builds/0')).toMatchObject({
    status: 128,
    output: expect.stringContaining('on no kit'),
  });
  const broken = withBuilds((await localBench({ inject: ['flash-fails-quietly'] })).boards);
  expect((await standIn(broken).run([...BISECT, '--git', 'builds/31'])).status).toBe(125);
});
