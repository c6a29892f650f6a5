import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { FirmwareChoice } from '../rack/firmware-choice.js';
import { boardsPath, type InventoryChoice, loadInventory } from '../rack/inventory/load.js';
import type { Inventory } from '../rack/inventory/types.js';
import { packageFile } from '../support/package-files.js';
import { newRunFolder, openLedger } from '../verdict/ledger-file.js';
import { judge, type JudgedRun } from '../verdict/run.js';
import { Cancelled } from './exit-status.js';
import { readPlaywrightArgs } from './playwright-args.js';
import { LEDGER_REPORTER, OUTPUT_FOLDER, runPlaywright } from './playwright.js';
import { withRackOptions } from './rack-options.js';

export interface RunOptions extends InventoryChoice {
  config?: string;
}

export const withRunOptions = (command: Command): Command =>
  withRackOptions(command).option('-c, --config <file>', "Playwright's config");

export function count(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1.');
  return Number(text);
}

export function shard(text: string): [number, number] {
  const [index = 0, total = 0] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index < 1 || index > total) throw new InvalidArgumentError('Write it like 1/3.');
  return [index, total];
}

export const escapeRegExp = (text: string): string =>
  text.replace(/[^\w\s/]/g, (one) => (one < '\x7f' ? `\\${one}` : one));

const configArgs = ({ config }: RunOptions) => (config ? [`--config=${config}`] : []);

const configFolderOf = (options: RunOptions) => readPlaywrightArgs(configArgs(options)).configFolder;

export const hasInventory = (options: RunOptions): boolean => existsSync(boardsPath(configFolderOf(options), options));

export const inventoryFor = (options: RunOptions, checkFiles = true): Inventory =>
  loadInventory(configFolderOf(options), options, { checkFiles });

/** Runs Playwright quietly, for a command that prints its own result. The ledger in `folder` must be open. */
export function runQuietly(
  folder: string,
  args: string[],
  options: RunOptions,
  { firmware = {}, progress = false }: { firmware?: FirmwareChoice; progress?: boolean } = {},
): ReturnType<typeof runPlaywright> {
  const reporter = progress ? packageFile('dist/fixtures/list-reporter.js') : LEDGER_REPORTER;
  const fixed = [`--reporter=${reporter}`, `--output=${join(folder, OUTPUT_FOLDER)}`, '--trace=off', '--retries=0'];
  // Whatever the config says, no test may be left out: not by a stray test.only, a shard, or a limit on failures or time.
  fixed.push('--forbid-only', '--shard=1/1', '--max-failures=0', '--global-timeout=0');
  const env = {
    HILWRIGHT_BOARDS: inventoryFor(options, false).path,
    ...(options.station && { HILWRIGHT_STATION: options.station }),
    HILWRIGHT_STRICT: '',
    HILWRIGHT_FIRMWARE: JSON.stringify(firmware),
  };
  return runPlaywright(
    folder,
    [...args, ...configArgs(options), ...fixed],
    env,
    progress ? process.stderr.fd : 'ignore',
  );
}

/** One whole run, in a folder of its own. */
export async function judgedRun(
  command: string,
  args: string[],
  options: RunOptions,
  firmware?: FirmwareChoice,
): Promise<JudgedRun> {
  const folder = newRunFolder();
  openLedger(folder, { command });
  const { ledger, cancelled } = await runQuietly(folder, args, options, { firmware });
  if (cancelled) throw new Cancelled();
  return judge([ledger]).runs[0] as JudgedRun;
}
