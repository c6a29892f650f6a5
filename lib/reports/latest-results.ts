import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from '../support/errors.js';
import { readLedger, RUNS_FOLDER } from '../verdict/ledger-file.js';
import { readResults, RESULTS_FOLDER, runOf } from './allure-results.js';
import { LEDGER_NAME } from './latest.js';

const namesIn = (folder: string) => (existsSync(folder) ? readdirSync(folder).sort() : []);

function isPlaywrights(run: string): boolean {
  try {
    return readLedger(join(RUNS_FOLDER, run)).header.command === 'playwright';
  } catch (error) {
    if (error instanceof ConfigError) return false;
    throw error;
  }
}

/** `allure-results`, or the folder of a later plain `playwright test` run, which leaves nothing there. */
export function latestResults(): string {
  const ledger = namesIn(RESULTS_FOLDER).findLast((name) => LEDGER_NAME.test(name)) ?? '';
  const since = namesIn(RUNS_FOLDER).filter((run) => `ledger-${run}.jsonl` > ledger);
  const newer = since.findLast(isPlaywrights);
  const isShown = readResults(RESULTS_FOLDER).results.some(
    (result) => runOf(result) === newer || (!ledger && !runOf(result)),
  );
  return newer && !isShown ? join(RUNS_FOLDER, newer) : RESULTS_FOLDER;
}
