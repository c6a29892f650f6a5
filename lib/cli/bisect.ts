import { existsSync, realpathSync } from 'node:fs';
import { normalize, resolve } from 'node:path';
import type { Command } from 'commander';
import { isModelImage } from '../backends/virtual/image.js';
import { bisect, type BisectResult, judgeBuild, type Judgement, ranOn } from '../field/bisect.js';
import { ConfigError, RackError } from '../support/errors.js';
import { literal, printable, printableLines } from '../support/safe-text.js';
import { Exit } from '../verdict/exit.js';
import { Cancelled } from './exit-status.js';
import { count, escapeRegExp, inventoryFor, judgedRun, type RunOptions, withRunOptions } from './judged-run.js';
import { listTests } from './listing.js';

interface BisectOptions extends RunOptions {
  firmware: string;
  test: string;
  grep?: string;
  repeat: number;
  git?: boolean;
  json?: boolean;
}

/** What `git bisect run` takes exit statuses to mean. Any other from 1 to 127 would mark the commit bad. */
const GIT = { good: 0, bad: 1, untestable: 125, abort: 128 };
/** A rack that fails for this many builds in a row is broken, and further flashing would only wear it. */
const RACK_FAULTS_IN_A_ROW = 3;

export function addCommand(program: Command): void {
  const command = withRunOptions(program.command('bisect'))
    .description('find the first build that fails a test')
    .argument('<builds...>', 'hex files or build folders, oldest first')
    .requiredOption('--firmware <name>', 'the firmware in boards.json that these builds replace')
    .requiredOption('--test <file>', 'a test that passes on a good build, as a file or file:line')
    .option('-g, --grep <pattern>', 'run only the tests whose title matches')
    .option('--repeat <times>', 'how many times a build must pass to count as good', count, 1)
    .option('--git', 'judge one build for `git bisect run`: exit 0 if good, 1 if bad, 125 if it cannot be tested')
    .option('--json', 'print the result as JSON')
    .exitOverride((error) => {
      if (error.exitCode !== 0 && process.argv.includes('--git')) process.exit(GIT.abort);
      throw error;
    });
  command.action(async (builds: string[], options: BisectOptions) => {
    process.exitCode = await (options.git ? judgeForGit(builds, options) : search(builds, options));
  });
}

function checkBuilds(builds: string[], options: BisectOptions): string {
  const backend = inventoryFor(options, false).selected[0]?.backend ?? '';
  for (const build of builds) {
    if (!existsSync(build)) throw new ConfigError(`${build} does not exist`);
    // The station would run its built-in model in this build's place.
    if (backend === 'virtual' && !isModelImage(build)) {
      throw new ConfigError(`a virtual station cannot run ${build}`, {
        remedy: 'Choose a hardware, babblesim or native station.',
      });
    }
  }
  return backend;
}

/** Playwright treats a name as a pattern, so keys.spec.ts would also select media-keys.spec.ts. */
async function selectTests(options: BisectOptions): Promise<string[]> {
  const [, name = '', line = ''] = /^(.*?)((?::\d+){0,2})$/s.exec(options.test) ?? [];
  const path = existsSync(name) ? realpathSync(name) : normalize(name);
  const pattern = /\.[cm]?[jt]sx?$/.test(name) ? `(^|/)${escapeRegExp(path)}$` : name;
  const args = [pattern + line, ...(options.grep ? [`--grep=${options.grep}`] : [])];
  const { tests, inputs } = await listTests(args, options, () => true);
  // The other tests belong to projects that these depend on.
  const files = new Set(
    tests.map(({ file }) => file).filter((file) => new RegExp(pattern, 'i').test(resolve(inputs.root, file))),
  );
  if (files.size > 1)
    throw new ConfigError(`${name} could mean ${[...files].join(' or ')}`, { remedy: "Give the file's path." });
  return args;
}

async function testBuild(
  build: string,
  selection: string[],
  options: BisectOptions,
  times = options.repeat,
): Promise<Judgement> {
  const { test, firmware } = options;
  const args = [...selection, `--repeat-each=${times}`];
  const run = await judgedRun('bisect', args, options, { [firmware]: { source: resolve(build) } });
  if (run.tests.length === 0)
    throw new ConfigError(`${test} gave no test to run: ${run.problems[0]?.problem ?? 'Playwright did not start'}`);
  const ran = run.tests.filter(({ outcome }) => ['passed', 'failed', 'expected-failure', 'broken'].includes(outcome));
  if (ran.length > 0 && !run.tests.some((one) => ranOn(one, firmware))) {
    throw new ConfigError(`${test} put "${firmware}" on no kit, so it says nothing about ${build}`, {
      evidence: ran[0]?.decisive?.message,
    });
  }
  const judgement = judgeBuild(run, firmware);
  const { verdict, why = `passed ${judgement.passes} of ${times} runs`, failedTest } = judgement;
  console.error(printable(`${build}: ${verdict} (${why})${failedTest ? ` in ${failedTest}` : ''}`));
  return judgement;
}

async function judgeForGit(builds: string[], options: BisectOptions): Promise<number> {
  try {
    const [build = ''] = builds;
    if (builds.length > 1) throw new ConfigError('--git judges one build');
    if (!existsSync(build)) {
      console.error(printable(`${build}: untestable (it does not exist)`));
      return GIT.untestable;
    }
    checkBuilds(builds, options);
    return GIT[(await testBuild(build, await selectTests(options), options)).verdict];
  } catch (error) {
    console.error(error instanceof Cancelled ? 'Cancelled.' : printableLines(String(error)));
    return error instanceof RackError ? GIT.untestable : GIT.abort;
  }
}

async function search(builds: string[], options: BisectOptions): Promise<number> {
  if (builds.length < 2) throw new ConfigError('give at least two builds, oldest first');
  const backend = checkBuilds(builds, options);
  const selection = await selectTests(options);
  const tested: (Judgement & { build: string })[] = [];
  const finding = await bisect(builds.length, async (index, times) => {
    const build = builds[index] as string;
    const judgement = await testBuild(build, selection, options, times);
    const earlier = times === undefined ? undefined : tested.findLast((one) => one.build === build);
    if (earlier) {
      const [passes, failures] = [earlier.passes + judgement.passes, earlier.failures + judgement.failures];
      Object.assign(earlier, earlier.verdict === 'good' && judgement, { passes, failures });
    } else tested.push({ build, ...judgement });
    if (tested.slice(-RACK_FAULTS_IN_A_ROW).filter(({ rackFault }) => rackFault).length === RACK_FAULTS_IN_A_ROW) {
      throw new RackError(`the rack failed for ${RACK_FAULTS_IN_A_ROW} builds in a row: ${judgement.why}`);
    }
    return judgement;
  });
  const firstBad = finding.result === 'found' ? builds[finding.index] : null;
  if (options.json) console.log(literal({ ...finding, firstBad, backend, tested }));
  else
    console.log(
      printable(
        `${inWords(finding, builds)} Tested ${new Set(tested.map(({ build }) => build)).size} of ${builds.length} builds, on the ${backend} backend.`,
      ),
    );
  if (firstBad) return Exit.Good;
  const lost = tested.filter(({ verdict }) => verdict === 'untestable');
  return lost.length === 0
    ? Exit.Failed
    : lost.every(({ rackFault, undecided }) => rackFault || undecided)
      ? Exit.Rack
      : Exit.Usage;
}

function inWords(finding: BisectResult, builds: string[]): string {
  switch (finding.result) {
    case 'found':
      return `The first bad build is ${builds[finding.index]}; the last good one is ${builds[finding.index - 1]}.`;
    case 'unsure':
      return `Not sure: ${builds[finding.index]} is bad, but the builds before it may have passed by luck (a chance of ${(100 * finding.doubt).toPrecision(2)}%). Make the test show the fault more often.`;
    case 'range':
      return `The first bad build is one of ${builds.slice(finding.from, finding.to + 1).join(', ')}; only the last could be tested.`;
    case 'untestable':
      return `${builds[finding.index]} could not be tested, so there is no range to search.`;
    case 'first-is-bad':
      return 'The oldest build is already bad.';
    case 'last-is-good':
      return 'The newest build passed, so there is no range to search. If the fault is intermittent, raise --repeat.';
  }
}
