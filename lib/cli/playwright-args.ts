import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Command, Option } from 'commander';

/** Playwright's options that take a value, which must not be mistaken for the name of a test file. */
const WITH_VALUE = [
  '-c, --config <v>',
  '-g, --grep <v>',
  '-G, --grep-invert <v>',
  '-j, --workers <v>',
  '-u, --update-snapshots [v]',
  '--project <v...>',
  ...['debug', 'only-changed', 'shuffle'].map((name) => `--${name} [v]`),
  ...`add-reporter browser global-timeout last-failed-file max-failures output repeat-each reporter retries run-agents shard
    test-list test-list-invert timeout trace tsconfig ui-host ui-port update-source-method`
    .split(/\s+/)
    .map((name) => `--${name} <v>`),
];

type Stated =
  | 'config'
  | 'grep'
  | 'grepInvert'
  | 'project'
  | 'onlyChanged'
  | 'addReporter'
  | 'output'
  | 'shard'
  | 'testList'
  | 'uiHost'
  | 'uiPort';

/** Extracts what hilwright needs from the arguments that it passes on. Playwright itself rejects wrong ones. */
export function readPlaywrightArgs(args: string[]) {
  const parser = new Command().exitOverride().configureOutput({ outputError() {} });
  for (const flags of WITH_VALUE) parser.addOption(new Option(flags));
  let rest: string[] = [];
  try {
    rest = Object.values(parser.parseOptions(args)).flat();
  } catch {
    // An option lacks its value.
  }
  const stated = parser.opts<Partial<Record<Stated, string>>>();
  const config = resolve(stated.config ?? '.');
  const isFile = statSync(config, { throwIfNoEntry: false })?.isFile() ?? true;
  const configName = isFile
    ? undefined
    : readdirSync(config).find((name) => /^playwright\.config\.[cm]?[jt]s$/.test(name));
  const configFile = isFile ? config : configName && join(config, configName);
  return {
    ...stated,
    configFolder: isFile ? dirname(config) : config,
    namesTests:
      Boolean(stated.grep ?? stated.testList) || rest.some((one) => one === '--last-failed' || !one.startsWith('-')),
    /**
     * Each named file must match a test, unless another filter may exclude it or it is a helper that a shell glob
     * included.
     */
    filesToMatch: [stated.grep, stated.grepInvert, stated.project, stated.onlyChanged, stated.testList].some(Boolean)
      ? []
      : rest
          .filter((one) => !/^-|^\/.*\/[gi]*$/.test(one) && !existsSync(one))
          .map((one) => one.replace(/(?::\d+){1,2}$/, '')),
    onlyLists: rest.includes('--list'),
    opensUi: rest.includes('--ui') || Boolean(stated.uiHost ?? stated.uiPort),
    hasOwnOutput: () =>
      Boolean(stated.output) ||
      Boolean(configFile && existsSync(configFile) && /\boutputDir\b/.test(readFileSync(configFile, 'utf8'))),
  };
}

/** Where Playwright puts `test-results`: beside the config's package.json, or else in the working folder. */
export function defaultOutputFolder(configFolder: string): string {
  for (let folder = configFolder; folder !== dirname(folder); folder = dirname(folder))
    if (existsSync(join(folder, 'package.json'))) return join(folder, 'test-results');
  return resolve('test-results');
}
