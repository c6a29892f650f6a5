import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { type Command, InvalidArgumentError } from 'commander';
import { needsOf, type Subject } from '../hid-checks/explore/episode.js';
import { Search } from '../hid-checks/explore/search.js';
import { type InventoryChoice, loadInventory } from '../rack/inventory/load.js';
import { Rack } from '../rack/rack.js';
import { ConfigError, messageOf } from '../support/errors.js';
import { printable, printableLines } from '../support/safe-text.js';
import { newRunFolder } from '../verdict/ledger-file.js';
import { loadDevice } from './explore/device-file.js';
import { Exploration, type RecordedLane } from './explore/exploration.js';
import { FindingsFolder } from './explore/findings-folder.js';
import { inWords, resultOf } from './explore/result.js';
import { Worker } from './explore/worker.js';
import { count, shard } from './judged-run.js';
import { CANCELLING } from './playwright.js';
import { withRackOptions } from './rack-options.js';

interface ExploreOptions extends InventoryChoice {
  device?: string;
  seed: number;
  minutes: number;
  episodes?: number;
  out: string;
  shard?: [index: number, total: number];
  workers?: number;
  json?: boolean;
}

const PROGRESS_MS = 30_000;

function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Give a whole number.');
  return Number(text);
}

function minutes(text: string): number {
  if (!(Number(text) > 0 && Number(text) < Infinity)) throw new InvalidArgumentError('Give a number above 0.');
  return Number(text);
}

export function addCommand(program: Command): void {
  withRackOptions(program.command('explore'))
    .description('search for sequences of ordinary events that break a keyboard or a mouse, and write a test for each')
    .option('--device <file>', 'a file that exports defineHidDevice() (default: the two HIDS samples together)')
    .option('--seed <number>', 'the random seed; the same seed gives the same episodes', wholeNumber, 1)
    .option('--minutes <number>', 'start no new episode after this many minutes', minutes, 10)
    .option('--episodes <number>', 'stop after this many episodes, if the time is not up first', count)
    .option('--out <folder>', 'where to write the tests and their timeline pages', 'tests/findings')
    .option('--shard <i/n>', 'run shard i of n; the shards of one seed run different episodes', shard)
    .option(
      '--workers <number>',
      'how many episodes run at once (default: one per core, or per station of a rack)',
      count,
    )
    .option('--json', 'print the result as JSON')
    .action(explore);
}

async function subjectFor(rack: Rack, deviceFile: string | undefined): Promise<Subject> {
  const device = deviceFile === undefined ? undefined : await loadDevice(deviceFile);
  const candidates: Subject[] = device
    ? [{ device, peers: (device.hosts ?? 1) > 1 ? ['host', 'host 2'] : ['host'] }]
    : [{ peers: ['central', 'host'] }, { peers: ['central'] }];
  const subject = candidates.find((one) => !rack.cannotServe(needsOf(one)));
  if (!subject) throw new ConfigError(`cannot explore: ${rack.cannotServe(needsOf(candidates.at(-1) as Subject))}`);
  return subject;
}

function lanesFor({ offers }: Rack): number {
  return offers.some(({ leaseKeys }) => leaseKeys.length === 0) ? availableParallelism() : offers.length;
}

async function explore(options: ExploreOptions): Promise<void> {
  const { boards, station, out, episodes = Infinity } = options;
  const rack = new Rack(loadInventory('.', options));
  const subject = await subjectFor(rack, options.device);
  try {
    mkdirSync(out, { recursive: true });
  } catch (error) {
    throw new ConfigError(`cannot write to ${out}: ${messageOf(error)}`);
  }
  const folder = new FindingsFolder(out, subject, options.device);
  const exploration = new Exploration(newRunFolder(), rack, folder, options.shard);
  const began = performance.now();
  const elapsedMs = () => performance.now() - began;
  const progress = (text: string) => console.error(printable(`${(elapsedMs() / 60_000).toFixed(1)} min: ${text}`));
  const workers = Array.from(
    { length: options.workers ?? lanesFor(rack) },
    (_, index) => new Worker({ choice: { boards, station }, subject }, index),
  );
  const search = new Search({
    seed: `${options.seed} ${options.shard?.[0] ?? 1}`,
    subject,
    goesOn: (episode) => episode < episodes && (episode === 0 || elapsedMs() < options.minutes * 60_000),
    wants: (finding) => folder.isNew(finding),
    onShown: (finding, lane) => folder.keep(finding, (lane as RecordedLane).folder),
    onSettled: (finding) => progress(`${folder.statusOf(finding)}: ${finding.symptom}`),
  });

  const ticker = setInterval(
    () => progress(`episodes: ${search.begun}, findings: ${search.findings.size}`),
    PROGRESS_MS,
  );
  const signalled = new Promise<'cancelled'>((resolve) => {
    for (const signal of CANCELLING) process.on(signal, () => resolve('cancelled'));
  });
  const searching = Promise.all(workers.map((worker) => search.run(exploration.laneOn(worker)))).then(
    () => undefined,
    (error: unknown) => ({ error }),
  );
  const ending = await Promise.race([searching, signalled]);
  clearInterval(ticker);
  await Promise.all(workers.map((worker) => worker.close()));

  const [cancelled, error] = [ending === 'cancelled', typeof ending === 'object' ? ending.error : undefined];
  const verdict = exploration.close([...search.findings.values()], { cancelled, error });
  const run = { backend: rack.backend, seed: options.seed, cancelled, run: exploration.folder };
  const result = resultOf(search, verdict, folder, subject, run);
  console.log(options.json ? JSON.stringify(result) : inWords(result));
  if (error instanceof Error) console.error(printableLines(String(error)));
  process.exitCode = verdict.exitStatus;
}
