import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { checkSameSubject, digestOf, readEvidence, type Subject } from '../qualify/evidence.js';
import { pairName, type Plan, readPlan } from '../qualify/plan.js';
import { publish, summaryOf } from '../qualify/publish.js';
import { copyRuns, readRuns, RUNS } from '../qualify/runs.js';
import { fingerprintsOf, hashInputs } from '../qualify/sources.js';
import { toolVersions } from '../qualify/tools.js';
import { judgePlan, type Run } from '../qualify/verdict.js';
import type { Inventory } from '../rack/inventory/types.js';
import { FileStore } from '../rack/leases/file-store.js';
import { imagesOf } from '../rack/planned.js';
import { Rack } from '../rack/rack.js';
import { ConfigError } from '../support/errors.js';
import { literal, printable } from '../support/safe-text.js';
import { Exit } from '../verdict/exit.js';
import { failure } from '../verdict/failure.js';
import { appendEntry, newRunFolder, openLedger } from '../verdict/ledger-file.js';
import { hasInventory, inventoryFor, type RunOptions, runQuietly, shard, withRunOptions } from './judged-run.js';
import { listTests } from './listing.js';
import { OUTPUT_FOLDER } from './playwright.js';

const CHANGED = failure('config', 'image-changed', 'an image, a test or the config changed while it ran');

interface QualifyOptions extends RunOptions {
  out: string;
  shard?: [index: number, total: number];
  resume?: boolean;
  merge?: string[];
  compare?: string;
  json?: boolean;
}

export function addCommand(program: Command): void {
  withRunOptions(program.command('qualify'))
    .description('run the tests of a release plan, and write the verdict with its evidence')
    .argument('<plan>', 'the release plan, a JSON file')
    .option('--out <folder>', 'where to write the evidence', 'evidence')
    .option('--shard <i/n>', 'run only shard i of n', shard)
    .option('--resume', 'run only the tests that the evidence folder has not yet proven')
    .addOption(
      new Option(
        '--merge <folders...>',
        'combine the evidence folders of shards into one verdict; runs no tests',
      ).conflicts(['shard', 'resume']),
    )
    .option('--compare <folder>', 'compare failures and latencies with the evidence folder of an earlier release')
    .option('--json', 'print the evidence as JSON')
    .action(async (path: string, options: QualifyOptions) => {
      const { out, compare, merge } = options;
      const plan = readPlan(path, () =>
        merge
          ? merge.flatMap((folder) => readEvidence(folder).plan.boards.flatMap((pair) => Object.values(pair)))
          : new Rack(inventoryFor(options)).offers.flatMap(({ boards }) => boards.map(({ name }) => name)),
      );
      const earlier = compare ? { name: compare, evidence: readEvidence(compare) } : undefined;
      const evidence = await aloneIn(out, async () => {
        if (!options.resume && existsSync(out) && (!statSync(out).isDirectory() || readdirSync(out).length > 0)) {
          throw new ConfigError(`${out} is not an empty folder`, {
            remedy: 'Name another with --out, or add --resume.',
          });
        }
        return publish(out, merge ? mergeShards(plan, merge, options) : await runPlan(plan, options), { earlier });
      });
      console.log(
        options.json ? literal(evidence) : `${summaryOf(evidence)}\nEvidence: ${printable(join(out, 'index.html'))}`,
      );

      const open = evidence.matrix
        .flatMap((cell) => (cell.tests.length > 0 ? [cell, ...cell.tests] : [cell]))
        .filter(({ verdict }) => verdict !== 'qualified');
      const onlyRack = open.length > 0 && open.every(({ obstacle }) => obstacle === 'rack' || obstacle === 'undecided');
      process.exitCode = evidence.verdict === 'qualified' ? Exit.Good : onlyRack ? Exit.Rack : Exit.Failed;
    });
}

/** Locks the folder. The kernel frees the lock if this process is killed. */
async function aloneIn<T>(out: string, write: () => Promise<T>): Promise<T> {
  const lease = await new FileStore().tryTake([`evidence ${resolve(out)}`], `pid ${process.pid}`);
  if (!lease)
    throw new ConfigError(`another run is writing to ${out}`, { remedy: 'Wait for it, or name another with --out.' });
  return write().finally(() => lease.release());
}

function mergeShards(plan: Plan, folders: string[], options: QualifyOptions): Subject {
  const shards = folders.map((folder) => ({ folder, stored: readEvidence(folder) }));
  const model = shards.find(({ stored }) => stored.inputs) ?? shards[0];
  const subject = { tests: [], sources: {}, ...model?.stored, plan };
  for (const { folder, stored } of shards) checkSameSubject(folder, stored, subject);
  // A job that only merges needs no rack and no builds. Any builds that it does have must be the tested ones.
  const inventory = options.boards || hasInventory(options) ? inventoryFor(options, false) : undefined;
  if (inventory) for (const folder of folders) checkSameImages(folder, readRuns(folder, digestOf(subject)), inventory);
  for (const folder of folders) copyRuns(folder, options.out);
  return subject;
}

/** Compares by the hash of what a kit ran, which ignores other files in a build folder. */
function checkSameImages(out: string, runs: Run[], inventory: Inventory): void {
  const kits = runs.flatMap((run) => run.attempts).flatMap((attempt) => attempt.kits);
  const changed = imagesOf(new Rack(inventory)).find(({ firmware, board, sha256 }) =>
    kits.some((kit) => kit.firmware === firmware && kit.board === board && kit.sha256 !== sha256),
  );
  if (changed)
    throw new ConfigError(`${out} is evidence for another image of ${changed.firmware}`, {
      remedy: 'Start anew, in an empty folder.',
    });
}

async function runPlan(plan: Plan, options: QualifyOptions): Promise<Subject> {
  const { out, shard: [index, total] = [1, 1] } = options;
  const inventory = inventoryFor(options);
  const { tests, inputs } = await listTests([], options, ({ tags }) =>
    plan.requirements.some(({ tag }) => tags.includes(tag)),
  );
  const subjectNow = () => ({ plan, tests, sources: fingerprintsOf(inventory), inputs: hashInputs(inputs, tests) });
  const subject = subjectNow();
  const tested = digestOf(subject);
  if (options.resume) checkSameSubject(out, readEvidence(out, { allowUnlisted: true }), subject);
  const earlier = readRuns(out, tested);
  checkSameImages(out, earlier, inventory);
  // From here on the folder holds a verdict, even if this process is killed.
  publish(out, subject);

  const ids = tests.map(({ id }) => id).sort();
  const { matrix } = judgePlan(plan, tests, earlier);
  const tools = await toolVersions(inventory);
  let turn = 0;
  for (const pair of plan.boards) {
    const standings = matrix.filter((cell) => cell.pair === pairName(pair)).flatMap((cell) => cell.tests);
    // A test that has failed is not run again, as a later pass could not prove it.
    const open = standings.filter(({ verdict, obstacle = 'rack' }) => verdict === 'unproven' && obstacle === 'rack');
    const wanted = new Set(open.map(({ test }) => test));
    const only = ids.filter(() => turn++ % total === index - 1).filter((id) => wanted.has(id));
    if (only.length === 0) continue;

    console.error(printable(`Boards: ${pairName(pair)}`));
    const folder = newRunFolder(join(out, RUNS));
    openLedger(folder, {
      command: 'qualify',
      shard: options.shard,
      only,
      release: { pair: pairName(pair), tools, tested },
    });
    // The evidence now lists this run, so deleting the run is noticed.
    publish(out, subject, { openRun: basename(folder) });
    const args = [`--repeat-each=${plan.repeats}`];
    const firmware = Object.fromEntries(Object.entries(pair).map(([name, board]) => [name, { board }]));
    const { cancelled } = await runQuietly(folder, args, options, { firmware, progress: true });
    rmSync(join(folder, OUTPUT_FOLDER), { recursive: true, force: true });
    if (digestOf(subjectNow()) !== tested) appendEntry(folder, { type: 'error', failure: CHANGED });
    if (cancelled) break;
  }
  return subject;
}
