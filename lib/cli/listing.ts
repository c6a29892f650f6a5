import { withoutProject } from '../qualify/verdict.js';
import { ConfigError } from '../support/errors.js';
import { packageFile } from '../support/package-files.js';
import { type ListedTest, testSchema } from '../verdict/ledger-format.js';
import { Cancelled } from './exit-status.js';
import { type RunOptions, runQuietly } from './judged-run.js';
import { inListing } from './playwright.js';

const UNFILTERED = `--add-reporter=${packageFile('dist/fixtures/unfiltered-reporter.js')}`;

async function list(args: string[], options: RunOptions) {
  const { ledger, cancelled } = await inListing({}, (folder) =>
    runQuietly(folder, [...args, '--list', '--pass-with-no-tests'], options),
  );
  if (cancelled) throw new Cancelled();
  const { tests = [], inputs } = ledger.plan ?? {};
  if (ledger.errors.length > 0 || !inputs)
    throw new ConfigError(`the tests cannot be listed: ${ledger.errors[0]?.problem ?? 'see the message above'}`);
  return { tests: [...new Map(tests.map((test) => [test.id, testSchema.parse(test)])).values()], inputs };
}

/** The wanted tests among those that `args` select. Projects may split them by `grep`, but none may be left out. */
export async function listTests(args: string[], options: RunOptions, isWanted: (test: ListedTest) => boolean) {
  const { tests, inputs } = await list(args, options);
  const shown = new Set(tests.map(withoutProject));
  const all = inputs.isFiltered ? (await list([...args, UNFILTERED], options)).tests : [];
  const hidden = all.find((test) => isWanted(test) && !shown.has(withoutProject(test)));
  if (hidden) {
    throw new ConfigError(`the config's grep or grepInvert leaves out ${hidden.id}`, {
      remedy: 'Use a config that runs it, or do not ask for that test.',
    });
  }
  return { tests: tests.filter(isWanted), inputs };
}
