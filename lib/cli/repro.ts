import { existsSync, rmSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { writeText } from '../analysis/files.js';
import { readLog } from '../analysis/log/decode.js';
import { scriptFromLogs } from '../analysis/repro/from-logs.js';
import { scriptFromTimeline } from '../analysis/repro/from-timeline.js';
import { render, type Script } from '../analysis/repro/script.js';
import { shrink } from '../analysis/repro/shrink.js';
import { printable } from '../analysis/safe-text.js';
import { readTimeline } from '../analysis/timeline/stored.js';
import { ConfigError, RackError } from '../support/errors.js';
import { Exit } from './exit-status.js';
import { count, escapeRegExp, inventoryFor, type RunOptions, runRecorded, withRunOptions } from './recorded-run.js';
import { Cancelled } from './test.js';

interface ReproOptions extends RunOptions {
  out: string;
  force?: boolean;
  run?: number;
  shrink?: boolean;
}

export function addReproCommand(program: Command): void {
  withRunOptions(program.command('repro'))
    .description('write a test that reproduces a log, or the timeline of a failed run')
    .argument('<log>', "one kit's console log, or a timeline.jsonl")
    .argument('[other-log]', "the other kit's")
    .requiredOption('--out <file>', "the test to write, in Playwright's test folder")
    .option('--force', 'overwrite that file')
    .option('--run <times>', 'run it, and give the reproduction rate', count)
    .option('--shrink', 'drop steps for as long as the outcome stays')
    .action(async (first: string, second: string | undefined, options: ReproOptions) => {
      const { out, run: times = 1 } = options;
      if (existsSync(out) && !options.force)
        throw new ConfigError(`${out} exists`, { remedy: 'Name another file, or add --force.' });
      const timeline = readTimeline(first);
      if (timeline && second) throw new ConfigError(`${first} is a timeline, which holds every kit: give it alone`);
      const script = timeline
        ? scriptFromTimeline(first, timeline)
        : scriptFromLogs([first, second ?? []].flat().map(readLog));
      writeText(out, await render(script, out));
      console.log(
        printable(`Wrote ${out}. Guesses marked in it: ${script.steps.filter(({ guess }) => guess).length}.`),
      );
      if (!options.run && !options.shrink) return;

      const { reproduced, runs, miss } = await rateOf(out, times, options);
      const backend = inventoryFor(options).selected[0]?.backend;
      console.log(`Reproduced in ${reproduced} of ${runs} runs, on the ${backend} backend.`);
      if (runs < times) console.log(`Lost to rack faults, and not counted: ${times - runs}.`);
      if (miss) console.log(printable(`First miss: ${miss}`));
      if (reproduced === 0) process.exitCode = Exit.Failed;
      else if (options.shrink) await shrinkInPlace(script, times, options);
    });
}

async function rateOf(file: string, times: number, options: RunOptions) {
  const { attempts, errors, cancelled } = await runRecorded(
    [`${escapeRegExp(resolve(file))}$`, `--repeat-each=${times}`],
    options,
  );
  if (cancelled) throw new Cancelled();
  const headline = (outcome: string) =>
    attempts.find((attempt) => attempt.outcome === outcome)?.message?.split('\n')[0];
  const judged = attempts.filter(({ outcome }) => outcome === 'passed' || outcome === 'failed');
  if (judged.length > 0) {
    return {
      reproduced: judged.filter(({ outcome }) => outcome === 'passed').length,
      runs: judged.length,
      miss: headline('failed'),
    };
  }
  if (headline('rack')) throw new RackError(`${file} could not be run: ${headline('rack')}`);
  throw new ConfigError(
    `${file} did not run: ${headline('config') ?? headline('skipped') ?? errors[0] ?? 'Playwright gave no result'}`,
    {
      remedy: "The file must be in the config's test folder, with a name such as report.spec.ts.",
    },
  );
}

async function shrinkInPlace(script: Script, times: number, options: ReproOptions): Promise<void> {
  // Candidates go in a file of their own, so that an interruption leaves the whole test.
  const candidateFile = join(dirname(options.out), `shrinking-${process.pid}-${basename(options.out)}`);
  try {
    const small = await shrink(script, async (candidate) => {
      writeText(candidateFile, await render(candidate, options.out));
      return (await rateOf(candidateFile, times, options)).reproduced > 0;
    });
    writeText(options.out, await render(small, options.out));
    console.log(`Shrunk from ${script.steps.length} steps to ${small.steps.length}.`);
  } finally {
    rmSync(candidateFile, { force: true });
  }
}
