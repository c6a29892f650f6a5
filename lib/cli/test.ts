import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { type InventoryChoice, loadInventory } from '../rack/inventory/load.js';
import { readResults, RESULT_FILE, RESULTS_FOLDER, resultsFor, writeResults } from '../reports/allure-results.js';
import { buildReport, REPORT_FILE, REPORT_FOLDER } from '../reports/allure.js';
import { junitOfRun } from '../reports/junit.js';
import { LatestFolder } from '../reports/latest.js';
import { summaryOf } from '../reports/summary.js';
import { problemOf } from '../support/errors.js';
import { writeText } from '../support/files.js';
import { packageFile } from '../support/package-files.js';
import { printable } from '../support/safe-text.js';
import { Exit } from '../verdict/exit.js';
import { failureOf } from '../verdict/failure.js';
import { newRunFolder, openLedger, readLedger } from '../verdict/ledger-file.js';
import { judge, testsOf, type Verdict } from '../verdict/run.js';
import { defaultOutputFolder, readPlaywrightArgs } from './playwright-args.js';
import { addLast, inListing, LEDGER_REPORTER, OUTPUT_FOLDER, runPlaywright, spawnPlaywright } from './playwright.js';
import { withRackOptions } from './rack-options.js';

const JUNIT_FILE = 'junit.xml';

interface TestOptions extends InventoryChoice {
  slow?: boolean;
  strict?: boolean;
  report: boolean;
}

export function addCommand(program: Command): void {
  withRackOptions(program.command('test'))
    .description('run the tests; other arguments go to Playwright')
    .argument('[playwright-arguments...]')
    .option('--slow', 'also run tests tagged @slow (the default when you name a file or a pattern)')
    .option('--strict', 'fail a test that the station cannot run, instead of skipping it')
    .option('--no-report', 'write the Allure results, but do not build the report')
    .allowUnknownOption()
    .action(async (args: string[], options: TestOptions) => {
      process.exitCode = await runTests(args, options);
    });
}

/** A mistake in boards.json stops the run here, before anything is switched. */
function environmentFor(configFolder: string, options: TestOptions): NodeJS.ProcessEnv {
  const inventory = loadInventory(configFolder, options);
  return {
    HILWRIGHT_BOARDS: inventory.path,
    ...(options.station && { HILWRIGHT_STATION: options.station }),
    ...(process.stdout.isTTY && inventory.selected[0]?.backend === 'hardware' && { HILWRIGHT_PROGRESS: '1' }),
    ...(options.strict && { HILWRIGHT_STRICT: '1' }),
  };
}

async function runTests(args: string[], options: TestOptions): Promise<number> {
  const given = readPlaywrightArgs(args);
  const environment = () => environmentFor(given.configFolder, options);
  const adding = (...reporters: string[]) => `--add-reporter=${[given.addReporter ?? [], reporters].flat().join(',')}`;
  const withoutSlow = !options.slow && !given.namesTests;
  if (given.opensUi) return (await spawnPlaywright(args, environment())).status ?? Exit.Failed;
  if (given.onlyLists) {
    const { ledger } = await inListing({ withoutSlow }, (folder) =>
      runPlaywright(folder, [...args, adding(LEDGER_REPORTER)], environment()),
    );
    const slow = ledger.plan?.leftOut?.filter(({ why }) => why === 'slow').length;
    if (slow) console.error(`Left out, as they are tagged @slow (--slow lists them): ${slow}`);
    return ledger.status === 'passed' ? Exit.Good : Exit.Usage;
  }

  // From here on, the last run's results cannot be taken for this one's.
  const folder = newRunFolder();
  const [, index, total] = /^(\d+)\/(\d+)$/.exec(given.shard ?? '') ?? [];
  openLedger(folder, {
    command: 'test',
    withoutSlow,
    files: given.filesToMatch,
    shard: index ? [Number(index), Number(total)] : undefined,
  });
  const allure = new LatestFolder(RESULTS_FOLDER, folder);
  const output = given.hasOwnOutput() ? undefined : new LatestFolder(defaultOutputFolder(given.configFolder), folder);
  let env: NodeJS.ProcessEnv;
  try {
    allure.take((name) => RESULT_FILE.test(name));
    // Hidden entries are Playwright's: its last failures, and the traces of a run in progress.
    output?.take((name) => !name.startsWith('.'));
    if (options.report) await orWarn(() => rmSync(join(REPORT_FOLDER, REPORT_FILE), { force: true }));
    env = environment();
  } catch (error) {
    addLast(folder, readLedger(folder), { type: 'error', failure: failureOf(error) });
    throw error;
  }

  const added = [adding(LEDGER_REPORTER, packageFile('dist/fixtures/allure-reporter.js'))];
  if (output) {
    added.push(`--output=${join(folder, OUTPUT_FOLDER)}`);
    env.HILWRIGHT_LATEST = output.path;
    env.PLAYWRIGHT_LAST_RUN_OUTPUT_FILE =
      process.env.PLAYWRIGHT_LAST_RUN_OUTPUT_FILE ?? join(output.path, '.last-run.json');
  }
  const verdict = judge([(await runPlaywright(folder, [...args, ...added], env)).ledger]);
  process.stderr.write(summaryOf(verdict));
  await orWarn(() => writeViews(folder, verdict, allure, output));
  if (options.report && testsOf(verdict).length > 0) {
    const out = allure.isOurs ? REPORT_FOLDER : join(folder, REPORT_FOLDER);
    await orWarn(async () => console.error(printable(`  Report: ${(await buildReport([folder], out, false)).path}`)));
  }
  return verdict.exitStatus;
}

/** A report that cannot be written gives a warning, and does not change the verdict. */
async function orWarn(write: () => unknown): Promise<void> {
  try {
    await write();
  } catch (error) {
    console.error(printable(`  Warning: a report could not be written: ${problemOf(error)}`));
  }
}

function writeViews(folder: string, verdict: Verdict, allure: LatestFolder, output: LatestFolder | undefined): void {
  const results = join(folder, RESULTS_FOLDER);
  writeText(join(folder, JUNIT_FILE), junitOfRun(verdict));
  writeResults(results, resultsFor(verdict, readResults(results).results).own);
  if (allure.isOurs) allure.take((name) => RESULT_FILE.test(name));
  allure.show(results);
  if (!output) return;
  output.show(join(folder, OUTPUT_FOLDER));
  // Playwright's JUnit reporter is often told to write there.
  output.show(folder, '', (name) => name === JUNIT_FILE && !existsSync(join(output.path, name)));
}
