// A stand-in for Playwright's runner, in this process. Our fixtures and our reporter are the real ones. It has no
// groups, no timeouts and no hooks with fixtures: what depends on those, or on a real process, needs a real run.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { test as playwright } from '@playwright/test';
import { vi } from 'vitest';
import { attemptOf } from '../../fixtures/attempt.js';
import { expect } from '../../fixtures/matchers.js';
import LedgerReporter from '../../fixtures/reporter.js';
import { fixturesNamedBy } from '../../fixtures/roles.js';
import { test as ours } from '../../fixtures/test.js';
import { firmwareSource } from '../../lib/backends/firmware-map.js';
import { readPlaywrightArgs } from '../../lib/cli/playwright-args.js';
import { findBoard } from '../../lib/kit/boards.js';
import { Rack } from '../../lib/rack/rack.js';
import { RackError } from '../../lib/support/errors.js';
import { BOOT, rack, scriptedLeases } from './scripted-leases.js';

const declared = Object.getOwnPropertySymbols(ours).flatMap((key) => ours[key].fixtures ?? []);
const FIXTURES = Object.assign({}, ...declared.map(({ fixtures }) => fixtures));
const [SKIP, KILL] = [new Error('skipped'), new Error('worker process exited unexpectedly')];
const raise = (error) => {
  throw error;
};

/** The attempt that is under way. */
let info;

/** The tests of a file. It gets what it imports from `scope`. */
function load(file) {
  const [tests, hooks] = [[], { before: [], after: [] }];
  const declare = (expectedStatus, title, ...rest) => {
    const [fn, { tag = [], annotation = [] } = {}] = rest.reverse();
    tests.push({ title, fn, hooks, tags: [tag].flat(), annotations: [annotation].flat(), expectedStatus });
  };
  const test = Object.assign((...args) => declare('passed', ...args), {
    fail: (...args) => (args.length > 0 ? declare('failed', ...args) : (info.expectedStatus = 'failed')),
    skip: (...args) => info.skip(...args),
    info: () => info,
    setTimeout() {},
    beforeEach: (hook) => hooks.before.push(hook),
    afterEach: (hook) => hooks.after.push(hook),
  });
  const noted = (...args) => (
    info.steps.push({ category: 'expect', duration: 0, annotations: [], steps: [] }),
    expect(...args)
  );
  const worker = { env: process.env, kill: () => raise(KILL) };
  const scope = { test, expect: noted, RackError, rack, BOOT, writeFileSync: fs.writeFileSync, process: worker };
  const source = fs.readFileSync(file, 'utf8').replace(/import {.*?} from '.*?';/g, '');
  // oxlint-disable-next-line no-implied-eval
  new Function(...Object.keys(scope), source)(...Object.values(scope));
  return tests;
}

async function attempt(test, retry, config) {
  const { id, title, fn, hooks, expectedStatus } = test;
  const [, , file] = test.titlePath();
  const outputDir = resolve(
    'test-results',
    `${file.split('.')[0]}-${title.replace(/\W+/g, '-')}${retry ? `-retry${retry}` : ''}`,
  );
  info = {
    testId: id,
    title,
    titlePath: [file, title],
    project: { name: '' },
    repeatEachIndex: test.repeatEachIndex,
    retry,
    fn,
    config,
    outputDir,
    expectedStatus,
    status: 'passed',
    startTime: new Date(),
    timeout: 0,
    duration: 0,
    annotations: [...test.annotations],
    attachments: [],
    errors: [],
    steps: [],
    attach: async (name, content) => void info.attachments.push({ name, ...content }),
    skip(_, description) {
      info.annotations.push({ type: 'skip', description });
      info.expectedStatus = 'skipped';
      throw SKIP;
    },
  };
  function fail(error) {
    if (error === SKIP && info.status === 'passed') info.status = 'skipped';
    if (error === SKIP) return;
    info.status = 'failed';
    info.errors.push({ message: String(error) });
    if (error !== KILL) attemptOf(info).failedWith(error, 1);
  }
  async function within([name, ...others], given) {
    if (!name) {
      await (async () => fn(given, info))().catch(fail);
      return void (info.duration = 1);
    }
    const use = (value) => within(others, { ...given, [name]: value });
    await FIXTURES[name][0](given, use, info).catch(fail);
  }
  const named = fixturesNamedBy({ fn });
  for (const hook of hooks.before) hook();
  await within([...new Set(['_hilwright', ...(named.length > 0 ? ['station'] : []), ...named])], {
    needs: { kits: [] },
  });
  for (const hook of hooks.after) hook();
  return info;
}

function casesOf(rootDir, file, repeats, parent) {
  const location = { file: join(rootDir, file), line: 1 };
  return Array.from({ length: repeats }, (_, repeatEachIndex) =>
    load(location.file).map((test) => ({
      ...test,
      id: createHash('sha1').update(`${file} ${test.title} ${repeatEachIndex}`).digest('hex'),
      titlePath: () => ['', '', file, test.title],
      location,
      parent,
      repeatEachIndex,
      retries: 0,
    })),
  ).flat();
}

async function runTests(reporter, tests, config) {
  let status = 'passed';
  for (const test of tests) {
    const declaredStatus = test.expectedStatus;
    let isGood = false;
    for (let retry = 0; !isGood && retry <= test.retries; retry++) {
      const result = await attempt({ ...test, expectedStatus: declaredStatus }, retry, config);
      test.expectedStatus = result.expectedStatus;
      reporter.onTestEnd(test, result);
      isGood = [test.expectedStatus, 'skipped'].includes(result.status);
      if (!isGood) for (const { message } of result.errors) console.error(message);
    }
    if (!isGood) status = 'failed';
  }
  return status;
}

/** Does what `playwright test` would with these arguments in the working folder, and gives its exit status. */
export async function runTestsInProcess(args) {
  const { grep = '', shard = '1/1', onlyLists } = readPlaywrightArgs(args);
  const [current, total] = shard.split('/').map(Number);
  const repeats = Number(/--repeat-each=(\d+)/.exec(args.join(' '))?.[1] ?? 1);
  const project = { name: '', grep: /.*/, dependencies: [] };
  const [rootDir, configFile] = [resolve('tests'), resolve('playwright.config.ts')];
  const config = { rootDir, configFile, projects: [project], shard: total > 1 ? { current, total } : null };

  const named = new RegExp(args.find((arg) => /\.spec/.test(arg)) ?? '.spec');
  const files = fs.readdirSync(rootDir).filter((file) => named.test(join(rootDir, file)));
  const parent = { project: () => project, allTests: () => tests };
  let tests = files.flatMap((file) => casesOf(rootDir, file, repeats, parent)).filter(({ title }) => title.match(grep));
  parent.suites = files
    .map((name) => join(rootDir, name))
    .map((file) => ({
      location: { file },
      allTests: () => tests.filter(({ location }) => location.file === file),
    }));
  const suite = { suites: [parent], allTests: parent.allTests };

  const reporter = new LedgerReporter();
  const exclude = (unwanted) => (tests = tests.filter((test) => test !== unwanted));
  await reporter.preprocess({ config, suite, testRun: { exclude } });
  const startOf = (index) => Math.ceil((index * tests.length) / total);
  tests = tests.slice(startOf(current - 1), startOf(current));
  reporter.onBegin(config, suite);

  const spies = [vi.spyOn(playwright, 'step').mockImplementation((_, body) => body())];
  if (files.some((file) => fs.readFileSync(join(rootDir, file), 'utf8').includes('scripted-rack.js'))) {
    // oxlint-disable-next-line unbound-method
    const scripted = scriptedLeases(Rack.prototype.leaseFor, { firmwareSource, findBoard });
    spies.push(vi.spyOn(Rack.prototype, 'leaseFor').mockImplementation(scripted));
  }
  try {
    const status = await runTests(reporter, onlyLists ? [] : tests, config);
    await reporter.onEnd({ status });
    return status === 'passed' ? 0 : 1;
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}
