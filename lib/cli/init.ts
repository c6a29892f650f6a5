import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { codeOf, ConfigError, messageOf } from '../support/errors.js';
import { packageFile } from '../support/package-files.js';

const CONFIG = 'playwright.config.ts';
const FILES = [CONFIG, 'boards.json', 'tests/caps-lock.spec.ts'];

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a Playwright config, a boards.json and a first test; nothing is overwritten')
    .argument('[folder]', 'where to write them', '.')
    .action((folder: string) => {
      for (const file of FILES) console.log(create(folder, file));
      console.log('\nRun the test on the virtual station: npx hilwright test');
    });
}

function create(folder: string, file: string): string {
  // A second config, under another extension, would take the place of the first.
  const otherConfig =
    file === CONFIG && existsSync(folder) && readdirSync(folder).find((name) => name.startsWith('playwright.config.'));
  if (otherConfig) return `kept    ${join(folder, otherConfig)}`;
  const path = join(folder, file);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, readFileSync(packageFile(join('templates', file))), { flag: 'wx' });
    return `wrote   ${path}`;
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && existsSync(path)) return `kept    ${path}`;
    throw new ConfigError(`cannot write ${path}: ${messageOf(error)}`);
  }
}
