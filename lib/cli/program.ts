import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { packageFile } from '../support/package-files.js';
import { printableLines } from '../support/safe-text.js';
import { Exit } from '../verdict/exit.js';
import { Cancelled, exitStatusOf } from './exit-status.js';

const COMMANDS = {
  test: () => import('./test.js'),
  report: () => import('./report.js'),
  init: () => import('./init.js'),
  discover: () => import('./discover.js'),
  doctor: () => import('./doctor.js'),
  status: () => import('./status.js'),
  console: () => import('./console.js'),
  provision: () => import('./provision.js'),
  decode: () => import('./decode.js'),
  repro: () => import('./repro.js'),
  bisect: () => import('./bisect.js'),
  explore: () => import('./explore.js'),
  qualify: () => import('./qualify.js'),
  guest: () => import('./guest.js'),
};

const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as Record<
  string,
  string
>;

/** Runs a command line, and leaves its status in `process.exitCode`. */
export async function main(args: string[]): Promise<void> {
  const program = new Command('hilwright')
    .description(`${description}`)
    .version(`${version}`)
    .enablePositionalOptions()
    .exitOverride();
  // Load only the command that is named, which saves most of the start-up time.
  const named = Object.entries(COMMANDS).filter(([name]) => name === args[0]);
  for (const [, load] of named.length > 0 ? named : Object.entries(COMMANDS)) (await load()).addCommand(program);

  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? Exit.Good : Exit.Usage;
    } else if (error instanceof Cancelled) {
      process.exitCode = Exit.Failed;
      console.error('Cancelled.');
    } else {
      process.exitCode = exitStatusOf(error);
      console.error(process.exitCode === Exit.Failed ? error : printableLines(String(error)));
    }
  }
}
