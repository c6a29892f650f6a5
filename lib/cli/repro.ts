import { existsSync, rmSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { eachOfType } from '../field/decode/decode.js';
import { isFailure } from '../field/decode/story.js';
import { readReport, REPORT_LIMIT, reportIn } from '../field/report.js';
import { type CaptureChoice, scriptFromCapture } from '../field/repro/from-capture.js';
import { scriptFromLogs } from '../field/repro/from-logs.js';
import { scriptFromTimeline } from '../field/repro/from-timeline.js';
import { assertsFailure, render, type Script } from '../field/repro/script.js';
import { shrink } from '../field/repro/shrink.js';
import { ConfigError, RackError } from '../support/errors.js';
import { writeText } from '../support/files.js';
import { printable } from '../support/safe-text.js';
import { checkSize, readBytes } from '../support/text.js';
import { isTimeline, readTimeline, TIMELINE_LIMIT } from '../timeline/stored.js';
import type { Outcome } from '../verdict/attempt.js';
import { Exit } from '../verdict/exit.js';
import { count, escapeRegExp, inventoryFor, judgedRun, type RunOptions, withRunOptions } from './judged-run.js';

interface ReproOptions extends RunOptions, CaptureChoice {
  out: string;
  force?: boolean;
  run?: number;
  shrink?: boolean;
}

export function addCommand(program: Command): void {
  withRunOptions(program.command('repro'))
    .description('write a test that reproduces a log, a Bluetooth capture, or the timeline of a failed run')
    .argument('<log>', "one kit's console log, a capture, or a timeline.jsonl")
    .argument('[other-log]', "the other kit's console log")
    .requiredOption('--out <file>', "the test to write, in Playwright's test folder")
    .option('--force', 'overwrite the test file if it exists')
    .option('--run <times>', 'run the test this many times, and print the reproduction rate', count)
    .option('--shrink', 'remove the steps that are not needed to reproduce the failure')
    .option('--firmware <name>', "for a capture: the device's firmware in boards.json")
    .option('--link <numbers>', 'for a capture: the links to replay, as in 2,3', (list) => list.split(',').map(count))
    .option('--typed', 'for a capture: copy what was written to the device into the test')
    .action(async (first: string, second: string | undefined, options: ReproOptions) => {
      const { out, run: times = 1 } = options;
      if (existsSync(out) && !options.force)
        throw new ConfigError(`${out} exists`, { remedy: 'Name another file, or add --force.' });
      let script = scriptFrom(first, second, options);
      writeText(out, await render(script, out));
      console.log(
        printable(`Wrote ${out}. Guesses marked in it: ${script.steps.filter(({ guess }) => guess).length}.`),
      );
      const asserts = assertsFailure(script);
      if (!asserts)
        console.log('The report shows no failure that the firmware must answer for. The test only replays it.');
      if (!options.run && !options.shrink) return;

      let rate = await rateOf(out, times, options);
      const { otherwise } = script;
      const otherRate = rate.reproduced === 0 && otherwise && (await rateOfCandidate(otherwise, times, options));
      if (otherRate && otherRate.reproduced > 0) {
        [script, rate] = [otherwise, otherRate];
        writeText(out, await render(script, out));
        console.log('The firmware crashed, so the test now expects that.');
      }
      const { reproduced, runs, miss } = rate;
      const backend = inventoryFor(options).selected[0]?.backend;
      console.log(
        `${asserts ? 'Reproduced' : 'Replayed'} in ${reproduced} of ${runs} runs, on the ${backend} backend.`,
      );
      if (runs < times) console.log(`Lost to rack faults, and not counted: ${times - runs}.`);
      if (miss) console.log(printable(`First miss: ${miss}`));
      if (reproduced === 0) process.exitCode = Exit.Failed;
      else if (options.shrink) await shrinkInPlace(script, times, options);
    });
}

function scriptFrom(first: string, second: string | undefined, options: ReproOptions): Script {
  const bytes = readBytes(first, (head) => (isTimeline(head) ? TIMELINE_LIMIT : REPORT_LIMIT));
  const timeline = readTimeline(first, bytes);
  if (timeline && second) throw new ConfigError(`${first} is a timeline, which holds every kit: give it alone`);
  if (second) checkSize(second, REPORT_LIMIT);
  const reports = timeline ? [] : [reportIn(first, bytes), ...(second ? [readReport(second)] : [])];
  const capture = reports.find((report) => report.capture)?.capture;
  if (capture && second) throw new ConfigError(`${capture.name} is a capture: give it alone`);
  if (capture) return scriptFromCapture(capture, options);
  const unused = (['firmware', 'link', 'typed'] as const).find((name) => options[name]);
  if (unused) throw new ConfigError(`--${unused} is for a capture, and ${first} is none`);
  if (timeline) return scriptFromTimeline(first, timeline);
  const logs = reports.flatMap((report) => report.logs);
  const script = scriptFromLogs(logs);
  for (const { name, events } of logs) {
    let [warnings, from] = [0, 0];
    for (const one of eachOfType(events, 'problem'))
      if (one.level === 'warning' && isFailure(one) && warnings++ === 0) from = one.line;
    if (warnings > 0)
      console.log(printable(`No warning is asserted as such. ${name} has ${warnings}, from line ${from}.`));
  }
  return script;
}

async function rateOf(file: string, times: number, options: RunOptions) {
  const args = [`${escapeRegExp(resolve(file))}$`, `--repeat-each=${times}`];
  const { tests, problems } = await judgedRun('repro', args, options);
  const ending = (...outcomes: Outcome[]) => tests.filter(({ outcome }) => outcomes.includes(outcome));
  const headline = (...outcomes: Outcome[]) => ending(...outcomes)[0]?.decisive?.headline;
  const [reproduced, misses] = [ending('passed').length, ending('failed', 'expected-failure', 'broken')];
  const runs = reproduced + misses.length;
  if (runs > 0) return { reproduced, runs, miss: misses[0]?.decisive?.headline };
  const lost = headline('rack', 'undecided');
  if (lost) throw new RackError(`${file} could not be run: ${lost}`);
  throw new ConfigError(
    `${file} did not run: ${headline('config', 'unserved', 'skipped') ?? problems[0]?.problem ?? 'Playwright gave no result'}`,
    {
      remedy: "The file must be in the config's test folder, with a name such as report.spec.ts.",
    },
  );
}

/** A candidate gets its own file, so that an interruption leaves the unshrunk test in place. */
async function rateOfCandidate(candidate: Script, times: number, options: ReproOptions) {
  const file = join(dirname(options.out), `candidate-${process.pid}-${basename(options.out)}`);
  try {
    writeText(file, await render(candidate, options.out));
    return await rateOf(file, times, options);
  } finally {
    rmSync(file, { force: true });
  }
}

async function shrinkInPlace(script: Script, times: number, options: ReproOptions): Promise<void> {
  const small = await shrink(script, async (one) => (await rateOfCandidate(one, times, options)).reproduced > 0);
  writeText(options.out, await render(small, options.out));
  console.log(`Shrunk from ${script.steps.length} steps to ${small.steps.length}.`);
}
