import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { execa } from 'execa';
import { afterAll, onTestFinished } from 'vitest';
import { startVirtualRack } from '../../lib/backends/virtual/launch.js';
import { KITS } from '../../lib/backends/virtual/layout.js';
import { findBoard } from '../../lib/kit/boards.js';
import { runInProcess } from './in-process.js';
import { ROOT, scratch, writeFiles } from './scratch.js';

export const CLI = join(ROOT, 'dist/lib/cli/main.js');
export const EXAMPLE = readFileSync(join(ROOT, 'templates/tests/caps-lock.spec.ts'), 'utf8');

export const spec = (body) => `import { test, expect, Kit } from 'hilwright';\n${body}`;
export const virtualBoards = (options = {}) => ({
  version: 1,
  stations: { virtual: { backend: 'virtual', ...options } },
});

/** A project with such a config does without Playwright's compiler, which costs each of its processes a fifth more. */
const isJavaScript = (files = {}) => 'playwright.config.js' in files;

/** A user's project in a scratch folder, with this package linked in and leases of its own. */
export function project(files, folder = scratch()) {
  writeFiles(folder, {
    ...(!isJavaScript(files) && { 'playwright.config.ts': playwrightConfig("reporter: 'list'") }),
    'boards.json': virtualBoards(),
    ...files,
  });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/hilwright'));
  symlinkSync(join(ROOT, 'node_modules/@playwright'), join(folder, 'node_modules/@playwright'));
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('HILWRIGHT_')));
  const env = {
    ...inherited,
    ...(isJavaScript(files) && { PW_DISABLE_TS_ESM: '1' }),
    HILWRIGHT_STATE_DIR: join(folder, 'state'),
    PATH: `${join(folder, 'bin')}:${process.env.PATH}`,
  };

  const start = (args, options = {}) =>
    execa(process.execPath, [options.program ?? CLI, ...args], {
      cwd: folder,
      all: true,
      reject: false,
      extendEnv: false,
      ...options,
      env: { ...env, ...options.env },
    });
  async function run(args, options) {
    const { exitCode, all, stdout } = await start(args, options);
    return { status: exitCode, output: stripVTControlCharacters(all), stdout };
  }
  return {
    folder,
    start,
    run,
    /** For a command that starts no Playwright. */
    call: (args, options) => runInProcess(args, { cwd: folder, env: { ...env, ...options?.env } }),
    test: (...args) => run(['test', '--no-report', ...args]),
    playwright: (...args) => run(['test', ...args], { program: PLAYWRIGHT }),
    addSuite: (name) => cpSync(join(ROOT, 'tests', name), join(folder, 'tests', name), { recursive: true }),
    read: (name) => (existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8') : ''),
    /** The folders of its runs, oldest first. */
    runs: () =>
      readdirSync(join(folder, 'hilwright-runs'))
        .filter((name) => !name.startsWith('.'))
        .sort()
        .map((name) => `hilwright-runs/${name}`),
    results: (from = 'allure-results') =>
      readdirSync(join(folder, from))
        .filter((name) => name.endsWith('-result.json'))
        .map((name) => JSON.parse(readFileSync(join(folder, from, name), 'utf8')))
        .sort((a, b) => a.start - b.start),
  };
}

/** For the tests of a suite that look at one run. The first to ask makes it, in a folder that lasts until the suite ends. */
export function shared(make) {
  let folder, made;
  afterAll(() => folder && rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return () => (made ??= make((folder = realpathSync(mkdtempSync(join(tmpdir(), 'hilwright-test-'))))));
}

/** Every test in the output of Playwright's JSON reporter. */
export const specsOf = (suite) => [...(suite.specs ?? []), ...(suite.suites ?? []).flatMap(specsOf)];

/** The counts on the front page of an Allure report. */
export const statisticsIn = (html) => JSON.parse(atob(/"widgets\/statistic.json", *"([^"]+)"/.exec(html)[1]));

/** A virtual rack of the test's own, described as a plain hardware station: no reset or power lines, consoles by serial. */
export async function benchAsHardware(options = {}, start = startVirtualRack) {
  const rack = await start({
    sdk: '3.1',
    nfc: false,
    timing: 'quick',
    inject: [],
    ...options,
    board: findBoard(options.board ?? 'nrf52840dk'),
  });
  onTestFinished(() => rack.stop());
  const calls = join(scratch(), 'calls.log');
  const nrfutil = join(
    scratch({ nrfutil: `#!/bin/sh\necho "$*" >> ${calls}\nexec ${rack.nrfutil} "$@"\n` }),
    'nrfutil',
  );
  const lines = (channels) => channels.map((channel) => `relay:${channel}`);
  const kit = ({ serial, buttons, leds }) => ({
    board: options.board ?? 'nrf52840dk/nrf52840',
    serial,
    buttons: lines(buttons),
    leds: lines(leds),
  });
  const station = {
    flasher: { command: nrfutil },
    io: { relay: { driver: 'modbus', port: rack.relay } },
    kits: Object.fromEntries(KITS.map((one) => [one.name, kit(one)])),
  };
  return {
    rack,
    station,
    boards: { version: 1, firmware: rack.builds, stations: { bench: station } },
    calls: (subcommand = '') =>
      (existsSync(calls) ? readFileSync(calls, 'utf8') : '')
        .split('\n')
        .filter((line) => line.includes(`device ${subcommand}`)),
  };
}

export const EMPTY_HEX = ':0100000000FF\n:00000001FF\n';

const scriptedStation = (index) => ({
  shielded: true,
  kits: { left: { board: 'nrf52840dk', serial: String(1050000001 + index) } },
});
export const scriptedBoards = (names) => ({
  version: 1,
  firmware: { app: 'app.hex' },
  stations: Object.fromEntries(names.map((name, index) => [name, scriptedStation(index)])),
});
/** So many that the rack faults of one test quarantine none that another needs. */
export const MANY_STATIONS = scriptedBoards(Array.from({ length: 12 }, (_, n) => `s${n}`));

/** A test file whose stations are played by scripted-rack.js, which its tests get as `rack`. */
export const scriptedSpec = (tests) => `import { test, expect, RackError } from 'hilwright';
import { rack, BOOT, exercise, lead } from '${join(ROOT, 'e2e/support/scripted-rack.js')}';
const app = (station) => station.kit({ firmware: 'app' });
test.afterEach(() => { rack.prepare = () => {}; });\n${tests}`;

/** A project with two such hardware stations. */
export const scriptedProject = (tests, files, folder) =>
  project(
    {
      'package.json': { type: 'module' },
      'app.hex': EMPTY_HEX,
      'boards.json': scriptedBoards(['one', 'two']),
      [`tests/a.spec.${isJavaScript(files) ? 'js' : 'ts'}`]: scriptedSpec(tests),
      ...files,
    },
    folder,
  );

/** A test for it that passes. */
export const READY = "async ({ station }) => expect(await app(station)).toLog('ready')";

/** A release plan for it, with a requirement for each tag. */
export const planFor = (tags, more = {}) => ({
  version: 1,
  name: 'Release',
  boards: [{ app: 'nrf52840dk' }],
  requirements: tags.map((tag) => ({ id: tag, title: 'It works', tag: `@${tag}` })),
  ...more,
});

export const playwrightConfig = (more) =>
  `export default { testDir: 'tests', fullyParallel: true, workers: 1, build: { external: ['**/dist/**'] }, ${more} };`;
export const INIT_CONFIG = readFileSync(join(ROOT, 'templates/playwright.config.ts'), 'utf8');
export const PLAYWRIGHT = join(ROOT, 'node_modules/@playwright/test/cli.js');
