import type { Command } from 'commander';
import { buildReport, REPORT_FOLDER } from '../reports/allure.js';
import { latestResults } from '../reports/latest-results.js';
import { printable } from '../support/safe-text.js';

export function addCommand(program: Command): void {
  program
    .command('report')
    .description('build one offline HTML report of one or more runs, and exit with their combined verdict')
    .argument('[results...]', 'run folders or Allure result folders, such as one per shard (default: the latest run)')
    .option('--out <folder>', 'where to write index.html', REPORT_FOLDER)
    .action(async (folders: string[], { out }: { out: string }) => {
      const { path, notes, exitStatus } = await buildReport(folders.length > 0 ? folders : [latestResults()], out);
      console.log([...notes, `Report: ${path}`].map(printable).join('\n'));
      process.exitCode = exitStatus;
    });
}
