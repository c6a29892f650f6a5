import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { ConfigError, messageOf } from '../support/errors.js';
import { writeText } from '../support/files.js';
import { markup } from '../support/safe-text.js';
import { Exit } from '../verdict/exit.js';
import { readLedger, RUNS_FOLDER } from '../verdict/ledger-file.js';
import type { Ledger } from '../verdict/ledger.js';
import { judge } from '../verdict/run.js';
import { readResults, RESULTS_FOLDER, resultsFor, runOf, writeResults } from './allure-results.js';
import { LEDGER_NAME, linkFolder } from './latest.js';
import { backendsOf, countsOf, notesOn } from './summary.js';
import { describeBackend } from './timeline/page.js';

export const REPORT_FOLDER = 'allure-report';
export const REPORT_FILE = 'index.html';

export interface Report {
  path: string;
  /** The notes at the top of the report's front page. */
  notes: string[];
  exitStatus: number;
}

/** Allure's page loads an analytics script, and has no setting against it. */
const withoutAnalytics = (html: string): string =>
  html.replace(/<script[^>]*\ssrc="https:\/\/www\.googletagmanager\.com[^>]*>\s*<\/script>/g, '');

/** Allure's front page is a percentage. This says what it is a percentage of. */
function frontNote(lines: string[]): string {
  const style =
    'padding:8px 16px;max-height:25vh;overflow:auto;background:#fff3cd;color:#1c2430;font:14px system-ui,sans-serif';
  return `<div id="hilwright-note" style="${style}">${lines.map((line) => `<div>${markup(line)}</div>`).join('')}</div>`;
}

/** A run that is given twice counts once, by its longest copy. */
function ledgersIn(folders: string[]): { ledgers: Ledger[]; damaged: string[] } {
  const files = folders
    .flatMap((folder) => readdirSync(folder).map((name) => ({ folder, name })))
    .filter(({ name }) => LEDGER_NAME.test(name))
    .map((file) => ({ ...file, size: statSync(join(file.folder, file.name)).size }))
    .sort((a, b) => a.size - b.size);
  const [ledgers, damaged] = [new Map<string, Ledger>(), [] as string[]];
  for (const { folder, name } of files) {
    try {
      const ledger = readLedger(folder, name);
      ledgers.set(ledger.header.run, ledger);
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      damaged.push(error.problem);
    }
  }
  return { ledgers: [...ledgers.keys()].sort().map((run) => ledgers.get(run) as Ledger), damaged };
}

function gather(folders: string[], whole: boolean) {
  const absent = folders.filter((folder) => !statSync(folder, { throwIfNoEntry: false })?.isDirectory());
  const present = folders.filter((folder) => !absent.includes(folder));
  const resultFolders = present.map((folder) => [join(folder, RESULTS_FOLDER), folder].find(existsSync) as string);
  const read = resultFolders.map(readResults);
  const found = read.flatMap(({ results }) => results);
  // Plain `playwright test` leaves its ledger only in the run's folder.
  const named = [...new Set(found.flatMap((result) => runOf(result) ?? []))].map((run) => join(RUNS_FOLDER, run));
  const { ledgers, damaged } = ledgersIn([...new Set([...present, ...resultFolders, ...named.filter(existsSync)])]);
  if (ledgers.length === 0 && found.length === 0) {
    throw new ConfigError(
      damaged[0] ?? `${folders.map((folder) => resolve(folder)).join(', ')} holds no test results`,
      {
        remedy: 'Run `hilwright test` first.',
      },
    );
  }
  const verdict = judge(ledgers, { whole });
  const { own, foreign } = resultsFor(verdict, found);
  // A lost shard is detected from the other shards. For any other empty folder, nothing says what it should have held.
  const empty = resultFolders.filter(
    (folder, index) => !read[index]?.results[0] && ledgersIn([folder, present[index] ?? folder]).ledgers.length === 0,
  );
  const flaws = [
    ...(ledgers.some(({ plan }) => plan?.shard) ? [] : empty.map((folder) => `${folder} holds no results.`)),
    ...absent.map((folder) => `${folder} is not a folder.`),
    ...damaged,
    ...read.flatMap((one) => one.damaged).map((path) => `${path} is damaged.`),
    ...(foreign.some(runOf) ? ['The ledger of some results is lost.'] : []),
  ];
  const stated = (wanted: string) =>
    foreign.flatMap(({ parameters }) => parameters.flatMap(({ name, value }) => (name === wanted && value) || []));
  const backends = [...new Set([...backendsOf(verdict), ...stated('backend')])];
  const isFlawed = flaws.length > 0 || foreign.some(({ status }) => status !== 'passed' && status !== 'skipped');
  const exitStatus = (ledgers.length > 0 ? verdict.exitStatus : Exit.Good) || (isFlawed ? Exit.Failed : Exit.Good);
  const notes = [
    `Backend: ${backends.map(describeBackend).join(', ') || 'none'}.`,
    ...(ledgers.length > 0
      ? [
          `Tests: ${countsOf(verdict)}. The ${ledgers.length > 1 ? 'first ' : ''}run began at ${ledgers[0]?.header.startedAt}.`,
          ...notesOn(verdict),
        ]
      : []),
    ...flaws,
    ...(foreign.length > 0 ? [`Results with no ledger, which cannot show what is missing: ${foreign.length}`] : []),
    ...new Set(stated('expected failure').map((why) => `Expected failure, counted as passed: ${why}`)),
    ...new Set(stated('waived').map((text) => `Waived: ${text}`)),
  ];
  return { resultFolders, results: [...own, ...foreign], notes, exitStatus };
}

/**
 * Builds one offline HTML file from run folders or their Allure results. With `whole`, the tests of any shard that is
 * absent are shown as missing.
 */
export async function buildReport(folders: string[], outputFolder: string, whole = true): Promise<Report> {
  const { resultFolders, results, notes, exitStatus } = gather(folders, whole);
  const path = resolve(outputFolder, REPORT_FILE);
  let scratch: string | undefined;
  try {
    scratch = mkdtempSync(join(tmpdir(), 'hilwright-report-'));
    const merged = join(scratch, 'results');
    const isKept = (name: string) => !name.endsWith('-result.json') && !LEDGER_NAME.test(name);
    for (const folder of resultFolders) linkFolder(folder, merged, isKept);
    writeResults(merged, results);
    const allure = join(dirname(createRequire(import.meta.url).resolve('allure')), '..', 'cli.js');
    const args = ['awesome', merged, '--single-file', '--name', 'hilwright', '--output', 'out'];
    await execa(process.execPath, [allure, ...args], { cwd: scratch, detached: true });
    const html = withoutAnalytics(readFileSync(join(scratch, 'out', REPORT_FILE), 'utf8'));
    writeText(
      path,
      html.replace(/<body[^>]*>/, (body) => body + frontNote(notes)),
    );
    return { path, notes, exitStatus };
  } catch (error) {
    throw error instanceof ConfigError ? error : new ConfigError(`cannot build ${path}: ${messageOf(error)}`);
  } finally {
    if (scratch) rmSync(scratch, { recursive: true, force: true });
  }
}
