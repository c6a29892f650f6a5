import { existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readLedger } from '../lib/verdict/ledger-file.js';
import { judge, testsOf } from '../lib/verdict/run.js';
import { fillDisk } from './support/accidents.js';
import { eventually, needProgram } from './support/programs.js';
import {
  CLI,
  EMPTY_HEX,
  planFor,
  PLAYWRIGHT,
  playwrightConfig,
  project,
  scriptedProject,
  statisticsIn,
  virtualBoards,
} from './support/project.js';
import { descendantsOf, ROOT } from './support/scratch.js';

// lib/verdict/run.test.ts cuts thousands of ledgers short. Here the commands, the kills and the failed writes are real.
const SEED = Number(process.env.FATES_SEED ?? 19);
/** With 1, each command meets two accidents, one of them with healthy firmware. With 4, it meets all in both ways. */
const ROUNDS = Number(process.env.FATES_ROUNDS ?? 1);
const ACCIDENTS = ['a kill', 'a full disk', 'a second run', 'a lost shard'];

const TESTS = `import { existsSync, mkdirSync } from 'node:fs';
import { befall } from '${join(ROOT, 'e2e/support/accidents.js')}';
const { defect, victim, accident, at } = JSON.parse(process.env.FATE ?? '{}');
/** Each happens once, so that whatever is run again meets healthy firmware and a good rack. */
const once = (name) => !existsSync(name) && mkdirSync(name) === undefined;
const meet = (moment) => at === moment && accident && once('befell') && befall(accident) === 0 && mkdirSync('second-was-green');
for (const n of [0, 1]) {
  test.describe(() => {
    test.afterEach(() => n === victim && meet('after the test'));
    test('test ' + n, { tag: '@r1' }, async ({ station }) => {
      const kit = await app(station);
      if (n === victim) meet('before the defect');
      if (n !== victim) meet('in the other test');
      if (n === victim && defect && !rack.script.holds.endsWith('old.hex') && once('showed'))
        rack.script.onButton = () => rack.script.say(defect === 'a crash' ? 'ASSERTION FAIL @ main.c:1' : 'pang');
      await kit.button(1).press();
      await expect(kit).toLog('pong');
    });
  });
}`;
const DEVICE = `export default { firmware: 'peripheral_hids_keyboard', inputButtons: [1], passkey: /Passkey for .*: (\\d+)/, confirmButton: 1 };`;
const SHARDS = ['1/2', '2/2'];

const has = (user, name) => existsSync(join(user.folder, name));
const ledgersUnder = (user, folder) =>
  (has(user, folder) ? readdirSync(join(user.folder, folder)) : [])
    .filter((name) => user.read(`${folder}/${name}/ledger.jsonl`))
    .sort()
    .map((name) => readLedger(join(user.folder, folder, name)));

function scripted(fate) {
  const user = scriptedProject(TESTS, {
    'plan.json': planFor(['r1']),
    'old.hex': `${EMPTY_HEX}\n`,
    'playwright.config.js': playwrightConfig("retries: 1, reporter: 'hilwright/list'"),
  });
  /** A second run is the same command again, unless `second` is another. */
  const run = (args, { program = CLI, second = args } = {}) =>
    user.run(args, {
      program,
      env: {
        FATE: JSON.stringify(fate),
        COMMAND_PARENT: String(process.pid),
        SECOND_RUN: JSON.stringify([program, ...second]),
      },
    });
  return { ...user, run };
}

async function reportOn(user, folders) {
  const { status } = await user.call(['report', ...folders]);
  const page = user.read('allure-report/index.html');
  return {
    'the exit status of report': status === 0,
    "the report's page": page !== '' && statisticsIn(page).passed === statisticsIn(page).total,
  };
}

async function oneRun(fate, args, options) {
  const user = scripted(fate);
  const { status } = await user.run(args, options);
  const [first] = user.runs();
  const junit = user.read(`${first}/junit.xml`);
  const green = { 'the exit status': status === 0, ...(junit && { JUnit: !/<failure|<error/.test(junit) }) };
  return { user, green: { ...green, ...(await reportOn(user, [first])) } };
}

const evidenceIn = (user, status) => ({
  'the exit status': status === 0,
  'evidence.json': user.read('evidence/evidence.json').includes('"verdict": "qualified",\n  "reasons"'),
  JUnit: has(user, 'evidence/junit.xml') && !/<failure|<error/.test(user.read('evidence/junit.xml')),
});

/** Each gives its views, and whether they are green. `mends` says that it has made up for a lost attempt. */
const COMMANDS = {
  test: (fate) => oneRun(fate, ['test', '--no-report']),
  playwright: (fate) => oneRun(fate, ['test'], { program: PLAYWRIGHT }),

  async 'test in shards, and report'(fate) {
    const user = scripted(fate);
    for (const [index, shard] of SHARDS.entries()) {
      await user.run(['test', '--no-report', `--shard=${shard}`], {
        second: ['test', '--no-report', '-c', 'absent.ts'],
      });
      // A second run has the usual folder, and the first its own.
      const from =
        fate.accident === 'a second run'
          ? user.runs().findLast((run) => user.read(`${run}/ledger.jsonl`).includes('"shard"'))
          : 'allure-results';
      if (fate.accident === 'a lost shard' && index === fate.victim) mkdirSync(join(user.folder, `shard-${index}`));
      else renameSync(join(user.folder, from), join(user.folder, `shard-${index}`));
    }
    return { user, green: await reportOn(user, ['shard-0', 'shard-1']) };
  },

  async 'qualify, and resume'(fate) {
    const user = scripted(fate);
    const resume = ['qualify', 'plan.json', '--resume'];
    await user.run(['qualify', 'plan.json'], { second: resume });
    const { status } = await user.run(resume);
    expect(has(user, 'second-was-green')).toBe(false);
    return { user, green: evidenceIn(user, status), mends: true };
  },

  async 'qualify in shards, and merge'(fate) {
    const user = scripted(fate);
    for (const [index, shard] of SHARDS.entries()) {
      const args = ['qualify', 'plan.json', `--shard=${shard}`, `--out=s${index}`];
      await user.run(args);
      if (has(user, 'befell')) await user.run([...args, '--resume']);
    }
    const shards = ['s0', 's1'].filter((_, index) => fate.accident !== 'a lost shard' || index !== fate.victim);
    const { status } = await user.call(['qualify', 'plan.json', '--merge', ...shards]);
    return { user, green: evidenceIn(user, status), mends: true };
  },

  async bisect(fate) {
    const user = scripted(fate);
    const { status } = await user.run(['bisect', '--git', '--firmware=app', '--test=a.spec', 'app.hex']);
    if (!has(user, 'showed')) expect(status).not.toBe(1);
    return { user, green: { 'the exit status': status === 0 } };
  },

  async explore({ defect, accident, at }) {
    const inject = { 'a crash': ['crash-after-key'], 'a wrong answer': ['lost-release'] }[defect] ?? [];
    const user = project({ 'boards.json': virtualBoards({ nfc: false, inject }), 'device.ts': DEVICE });
    const args = ['explore', '--device=device.ts', '--seed=20', '--episodes=1', '--workers=1'];
    const running = user.start(args);
    const sign = defect && at !== 'before the defect' ? '"type":"failure"' : '"type":"image"';
    await eventually(() => expect(user.read(`${user.runs()[0]}/ledger.jsonl`)).toContain(sign));
    if (accident === 'a kill') running.kill('SIGKILL');
    if (accident === 'a full disk') fillDisk([running.pid, ...descendantsOf(running.pid).slice(0, 1)]);
    if (accident === 'a second run') await user.run([...args, '--out=other']);
    const { exitCode } = await running;
    if (defect) mkdirSync(join(user.folder, 'showed'));
    return { user, green: { 'the exit status': exitCode === 0, ...(await reportOn(user, user.runs().slice(0, 1))) } };
  },
};

const dice = fc.record({
  defect: fc.constantFrom('a crash', 'a wrong answer'),
  victim: fc.constantFrom(0, 1),
  at: fc.constantFrom('before the defect', 'after the test', 'in the other test'),
});
const FATES = Object.keys(COMMANDS).flatMap((command, index) =>
  fc.sample(fc.noBias(dice), { seed: SEED + index, numRuns: 2 * ROUNDS }).map((fate, turn) => ({
    command,
    ...fate,
    accident: ACCIDENTS[(SEED + index + Math.ceil(turn / 2)) % (command.includes('shards') ? 4 : 3)],
    defect: turn % 2 === 0 ? fate.defect : undefined,
  })),
);

const CRASH_AND_RESUME = { command: 'qualify, and resume', defect: 'a crash', victim: 0 };
FATES.push(
  { ...CRASH_AND_RESUME, accident: 'a kill', at: 'after the test' },
  { ...CRASH_AND_RESUME, accident: 'a full disk', at: 'before the defect' },
  { ...CRASH_AND_RESUME, defect: undefined, accident: 'a full disk', at: 'after the test' },
);

test.for(FATES)('$command, with $defect in test $victim, and $accident $at', async ({ command, ...fate }, context) => {
  needProgram(context, 'prlimit');
  const { user, green, mends } = await COMMANDS[command](fate);
  const every = (value) => Object.fromEntries(Object.keys(green).map((view) => [view, value]));
  const lostShard = fate.accident === 'a lost shard';
  const wasCutShort = ['a kill', 'a full disk'].includes(fate.accident);
  expect(green).toEqual(every(!has(user, 'showed') && !lostShard && (!wasCutShort || mends === true)));

  const ledgers = ['hilwright-runs', 'evidence/runs', 's0/runs', 's1/runs'].flatMap((folder) =>
    ledgersUnder(user, folder),
  );
  if (fate.accident === 'a second run' && has(user, 'shard-0'))
    ledgers.push(...['shard-0', 'shard-1'].map((one) => readLedger(join(user.folder, one))));
  expect(ledgers).not.toEqual([]);
  if (has(user, 'showed') && command !== 'explore')
    expect(testsOf(judge(ledgers)).map(({ outcome }) => outcome)).toContain('failed');
  if (!has(user, 'showed')) expect(testsOf(judge(ledgers)).map(({ outcome }) => outcome)).not.toContain('failed');
});
