#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { printableLines } from '../analysis/safe-text.js';
import { packageFile } from '../support/package-files.js';
import { addBisectCommand } from './bisect.js';
import { addConsoleCommand } from './console.js';
import { addDecodeCommand } from './decode.js';
import { addDiscoverCommand } from './discover.js';
import { addDoctorCommand } from './doctor.js';
import { Exit, exitStatusOf } from './exit-status.js';
import { addInitCommand } from './init.js';
import { addProvisionCommand } from './provision.js';
import { addQualifyCommand } from './qualify.js';
import { addReportCommand } from './report.js';
import { addReproCommand } from './repro.js';
import { addStatusCommand } from './status.js';
import { addTestCommand, Cancelled } from './test.js';

const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as Record<
  string,
  string
>;

// After a hang-up the terminal is gone, but the report is still to be written.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

const program = new Command('hilwright')
  .description(`${description}`)
  .version(`${version}`)
  .enablePositionalOptions()
  .exitOverride();
for (const add of [
  addTestCommand,
  addReportCommand,
  addInitCommand,
  addDiscoverCommand,
  addDoctorCommand,
  addStatusCommand,
  addConsoleCommand,
  addProvisionCommand,
  addDecodeCommand,
  addReproCommand,
  addBisectCommand,
  addQualifyCommand,
])
  add(program);

try {
  await program.parseAsync();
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
