import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { ConfigError } from '../support/errors.js';

export const RESULTS_FOLDER = 'allure-results';
export const REPORT_FOLDER = 'allure-report';

const RESULT_FILE = /-(result|container|globals)\.json$|-attachment(\.\w+)?$/;

// Allure takes the first category that fits.
const CATEGORIES = [
  { name: 'Rack faults', messageRegex: '(?:RackError: |[\\s\\S]*\\nRackError: .*foreign device)[\\s\\S]*' },
  { name: 'Configuration errors', messageRegex: 'ConfigError: [\\s\\S]*' },
  { name: 'Firmware failures', messageRegex: '[\\s\\S]*' },
].map((category) => ({ ...category, matchedStatuses: ['failed', 'broken'] }));

/** Results of an earlier run would show as retries of this one's. Files that are not Allure's are left alone. */
export function prepareResults(folder: string): void {
  mkdirSync(folder, { recursive: true });
  for (const name of readdirSync(folder)) if (RESULT_FILE.test(name)) rmSync(join(folder, name), { force: true });
  writeFileSync(join(folder, 'categories.json'), JSON.stringify(CATEGORIES, null, 2));
}

export const hasResults = (folder: string): boolean =>
  existsSync(folder) && readdirSync(folder).some((name) => name.endsWith('-result.json'));

/** Allure's page loads an analytics script, and has no setting against it. */
const withoutAnalytics = (html: string): string =>
  html.replace(/<script[^>]*\ssrc="https:\/\/www\.googletagmanager\.com[^>]*>\s*<\/script>/g, '');

/** Builds one HTML file that makes no outside request, from the results of one run or of several shards. */
export async function buildReport(resultFolders: string[], outputFolder: string): Promise<string> {
  const empty = resultFolders.find((folder) => !hasResults(folder));
  if (empty)
    throw new ConfigError(`${resolve(empty)} holds no test results`, { remedy: 'Run `hilwright test` first.' });

  const scratch = mkdtempSync(join(tmpdir(), 'hilwright-report-'));
  try {
    const allure = join(dirname(createRequire(import.meta.url).resolve('allure')), '..', 'cli.js');
    const args = [
      'awesome',
      ...resultFolders.map((folder) => resolve(folder)),
      '--single-file',
      '--name',
      'hilwright',
      '--output',
      'out',
    ];
    await execa(process.execPath, [allure, ...args], { cwd: scratch, detached: true });
    const report = resolve(outputFolder, 'index.html');
    mkdirSync(outputFolder, { recursive: true });
    writeFileSync(report, withoutAnalytics(readFileSync(join(scratch, 'out', 'index.html'), 'utf8')));
    return report;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
