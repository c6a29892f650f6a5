import { cpSync, mkdirSync, mkdtempSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { execa } from 'execa';
import { coreOf } from '../../dist/lib/backends/babblesim/one-core.js';
import { SIMULATED_BOARD } from '../../dist/lib/backends/babblesim/options.js';
import { readBuilt } from '../../dist/lib/backends/executable.js';
import { firmwareSource } from '../../dist/lib/backends/firmware-map.js';
import { loadInventory } from '../../dist/lib/rack/inventory/load.js';
import { bytesIn, readTimeline } from '../../dist/lib/timeline/stored.js';
import { inScratchFolder, printTable, ROOT, runTests } from '../harness.js';
import { lengthMs, prepareReplay } from './bare-simulator.js';

const WORKERS = 2;
const IDLE_MS = 15 * 60_000;
const EPISODES = 40;
/** A replay that prints this much more or less than its tests did has gone another way. */
const PRINT_TOLERANCE = 0.1;

const IDLE_SPEC = `import { expect, test } from 'hilwright';
test('idle', async ({ central, keyboard }, { annotations }) => {
  await central.pairWith(keyboard);
  const began = performance.now();
  await expect(central).not.toLog('Disconnected', { timeout: ${IDLE_MS} });
  annotations.push({ type: 'seconds', description: String((performance.now() - began) / 1000) });
});`;

const sum = (values) => values.reduce((all, value) => all + value, 0);

async function secondsOf(job) {
  const began = performance.now();
  await job();
  return (performance.now() - began) / 1000;
}

const timelinesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('timeline.jsonl'))
    .map((name) => readTimeline(join(folder, name)).events);

async function passingRun(boards, args, options) {
  const run = await runTests({}, [`--boards=${boards}`, ...args], { ...options, readOutput: timelinesIn });
  if (run.status !== 0)
    throw new Error(`A test failed: ${JSON.stringify(run.attempts.find(({ unexpected }) => unexpected))}`);
  return run;
}

/** The whole command is timed, with its start. */
async function timeSuite({ boards }, root) {
  const { seconds, output } = await passingRun(boards, ['tests/hids', '--slow', `--workers=${WORKERS}`], { root });
  return { timelines: output, simulated: sum(output.map(lengthMs)) / 1000, seconds };
}

/** Only the wait is timed, in which a central and a keyboard keep their link. */
async function timeIdleWait({ boards, scratch }, root) {
  const config = mkdtempSync(join(scratch, 'idle-'));
  mkdirSync(join(config, 'node_modules'));
  symlinkSync(root, join(config, 'node_modules/hilwright'));
  writeFileSync(join(config, 'package.json'), '{ "type": "module" }');
  writeFileSync(
    join(config, 'playwright.config.js'),
    "export default { timeout: 0, build: { external: ['**/dist/**'] } };",
  );
  writeFileSync(join(config, 'idle.spec.js'), IDLE_SPEC);
  const { attempts, output } = await passingRun(boards, [], { root, config });
  const seconds = Number(attempts[0].annotations.find(({ type }) => type === 'seconds').description);
  return { timelines: output, simulated: IDLE_MS / 1000, seconds };
}

/** Each worker has a core, as hilwright gives it. With `skipMs`, the replays end that much earlier. */
async function timeBare({ executableOf, scratch }, timelines, skipMs = 0) {
  const replays = timelines.map((events) => prepareReplay(events, executableOf, scratch, lengthMs(events) - skipMs));
  const queue = [...replays];
  const work = async (_, worker) => {
    for (let replay; (replay = queue.shift());) await replay.run(coreOf(worker));
  };
  const seconds = await secondsOf(() => Promise.all(Array.from({ length: WORKERS }, work)));
  const inTests = sum(timelines.flat().map(({ type, data }) => (type === 'bytes' ? bytesIn(data).length : 0)));
  const share = sum(replays.map((replay) => replay.printedBytes())) / inTests;
  if (skipMs === 0 && Math.abs(share - 1) > PRINT_TOLERANCE)
    throw new Error(`The bare simulator did other work: its kits printed ${percent(share)} of what the tests' did.`);
  return { seconds, share };
}

/** `findings` has the tests of earlier runs, whose findings are not shrunk again. */
async function timeExplore({ boards, scratch }, root, findings) {
  const cwd = mkdtempSync(join(scratch, 'explore-'));
  cpSync(join(ROOT, 'tests/devices/keyboard.device.ts'), join(cwd, 'keyboard.device.ts'));
  const args = [`--boards=${boards}`, '--device=keyboard.device.ts', `--out=${findings}`, '--seed=1', '--json'];
  const { stdout, stderr, durationMs } = await execa(
    process.execPath,
    [join(root, 'dist/lib/cli/main.js'), 'explore', ...args, `--episodes=${EPISODES}`, `--workers=${WORKERS}`],
    { cwd, reject: false, env: { HILWRIGHT_STATE_DIR: cwd } },
  );
  const covered = stdout && JSON.parse(stdout).covered;
  if (covered.episodes !== EPISODES) throw new Error(`explore did not play its episodes: ${stdout}\n${stderr}`);
  return { ...covered, seconds: durationMs / 1000, perMinute: (EPISODES * 60_000) / durationMs };
}

const percent = (share) => `${Math.round(share * 100)}%`;
const speedOf = ({ simulated, seconds }) => simulated / seconds;
const describeSpeed = (run) =>
  `${speedOf(run).toFixed(1)} (${run.simulated.toFixed(0)} s in ${run.seconds.toFixed(1)} s)`;
const describeSearch = ({ perMinute, steps, durationMs, seconds }) =>
  `${perMinute.toFixed(0)} (${steps} steps and ${(durationMs / 1000).toFixed(0)} s in ${seconds.toFixed(1)} s)`;

function speedRow(title, ours, other, bare, target) {
  const bareRun = { simulated: ours.simulated, seconds: bare.seconds };
  return [
    `${title}, simulated ÷ wall time`,
    describeSpeed(ours),
    other ? describeSpeed(other) : '',
    `${describeSpeed(bareRun)}, with ${percent(bare.share)} of the console output`,
    `${percent(speedOf(ours) / speedOf(bareRun))} of the bare simulator`,
    target,
  ];
}

/**
 * `boardsFile` has a babblesim station with the default pins, and the executables of the HIDS samples.
 * `beside` is another built checkout, which is measured too.
 */
export function benchmarkBabblesim(boardsFile, beside) {
  const { path: boards, firmware } = loadInventory(ROOT, { boards: boardsFile });
  const paths = new Map();
  const executableOf = (name) => {
    if (!paths.has(name))
      paths.set(name, readBuilt(firmwareSource(firmware, name, SIMULATED_BOARD), 'zephyr.exe').path);
    return paths.get(name);
  };
  return inScratchFolder(async (scratch) => {
    const setting = { boards, executableOf, scratch };
    const both = async (time) => [await time(setting, ROOT), beside && (await time(setting, resolve(beside)))];

    const [suite, otherSuite] = await both(timeSuite);
    const bareSuite = await timeBare(setting, suite.timelines);

    const [idle, otherIdle] = await both(timeIdleWait);
    const bareIdle = await timeBare(setting, idle.timelines);
    bareIdle.seconds -= (await timeBare(setting, idle.timelines, IDLE_MS)).seconds;

    // The first run is not timed: it shrinks the stock keyboard's defects, which is other work than playing episodes.
    const findings = join(scratch, 'findings');
    await timeExplore(setting, ROOT, findings);
    const [search, otherSearch] = await both((_, root) => timeExplore(setting, root, findings));

    printTable(
      ['Measure', 'This checkout', beside ?? 'Another', 'Bare simulator', 'Result', 'Target'],
      [
        speedRow(`tests/hids with ${WORKERS} workers`, suite, otherSuite, bareSuite, '70%'),
        speedRow('an idle link for 15 minutes', idle, otherIdle, bareIdle, '80%'),
        [
          `explore on the keyboard with ${WORKERS} workers, episodes a minute`,
          describeSearch(search),
          otherSearch ? describeSearch(otherSearch) : '',
          '',
          otherSearch ? `${(search.perMinute / otherSearch.perMinute).toFixed(1)} times the other` : '',
          'twice 1a6ea67',
        ],
      ],
    );
  });
}
