import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { entriesOf, ledgerOf, runEntries } from '../../e2e/support/ledgers.js';
import { scratch } from '../../e2e/support/scratch.js';
import { resultsFor } from '../reports/allure-results.js';
import { junitOfRun } from '../reports/junit.js';
import { appendEntry, followLedger, newRunFolder, openLedger, readLedger } from './ledger-file.js';
import { Ledger } from './ledger.js';
import { judge, testsOf } from './run.js';

const outcomesOf = (verdict) => testsOf(verdict).map(({ outcome }) => outcome);

test.each([
  [['passed', 'expected-failure', 'unserved', 'skipped'], 0],
  [['rack passed'], 0],
  [['rack unserved', 'passed'], 3],
  [['undecided passed'], 3],
  [['failed passed'], 1],
  [['broken passed'], 1],
  [['rack', 'failed', 'config'], 1],
  [['rack', 'config'], 2],
  [['unserved', 'skipped'], 2],
  [['skipped'], 2],
  [[], 2],
  [['passed', ''], 1],
  [['passed', 'not-run'], 1],
  [['passed', 'interrupted'], 1],
  [['rack passed', 'not-run'], 3],
])('tests whose attempts end as %j exit %i', (tests, status) => {
  expect(judge([ledgerOf(tests)]).exitStatus).toBe(status);
});

test('a test with no station keeps its retries, unless its file has one that took a station', () => {
  const flaky = [...entriesOf('failed', 't1'), ...entriesOf('passed', 't1', 1)].filter(({ type }) =>
    ['begin', 'failure', 'end'].includes(type),
  );
  const statusIn = (spec) => {
    const ledger = ledgerOf(['passed', '']);
    for (const entry of flaky) ledger.add({ ...entry, spec });
    return judge([ledger]).exitStatus;
  };
  expect([statusIn('a.spec.ts'), statusIn('browser.spec.ts')]).toEqual([1, 0]);
});

test('a run in which an image changed is not green', () => {
  const ledger = ledgerOf(['passed', '']);
  for (const entry of entriesOf('passed', 't1', 0, { sha256: 'bb' })) ledger.add(entry);
  expect(judge([ledger])).toMatchObject({ exitStatus: 2, runs: [{ problems: [{ code: 'image-changed' }] }] });
});

test('the tests of a lost shard are missing, also on only one of two boards, and an empty shard is fine', () => {
  const shard = (index, board) => ledgerOf(['passed', 'passed'], { shard: [index, 3], board });
  const whole = (...ledgers) => judge(ledgers, { whole: true });
  expect(judge([shard(3)]).exitStatus).toBe(0);
  expect(whole(shard(1), shard(2), shard(3)).exitStatus).toBe(0);
  expect(whole(shard(1), shard(1), shard(2, 'another')).exitStatus).toBe(0);
  expect(outcomesOf(whole(shard(1), shard(3)))).toEqual(['passed', 'missing']);
  expect(whole(shard(1, 'a'), shard(2, 'a'), shard(1, 'b'))).toMatchObject({ exitStatus: 1, lost: [{ key: 't1' }] });
});

test('shards that tested different images are not green together', () => {
  const [first, second] = [1, 2].map((index) => ledgerOf(['passed', ''], { shard: [index, 2] }));
  for (const entry of entriesOf('passed', 't1', 0, { sha256: 'bb' })) second.add(entry);
  expect([judge([second]).exitStatus, judge([first, second], { whole: true }).exitStatus]).toEqual([0, 2]);
});

test('Allure is given a result for each board and each run, and one for a test with its retries', () => {
  const ledgers = [ledgerOf(['failed']), ledgerOf(['rack passed'], { board: 'nrf54l15dk' }), ledgerOf(['passed'])];
  const { own } = resultsFor(judge(ledgers), []);
  const identities = own.map(({ parameters }) => JSON.stringify(parameters));
  expect(identities.map((one) => identities.indexOf(one))).toEqual([0, 1, 1, 3]);
  expect(own.map(({ status }) => status)).toEqual(['failed', 'failed', 'passed', 'passed']);
});

function written(entries) {
  const folder = newRunFolder(scratch());
  openLedger(folder, { command: 'test' });
  for (const entry of entries) appendEntry(folder, entry);
  return { folder, path: join(folder, 'ledger.jsonl') };
}

test('an entry that a full disk cut short takes no other with it, and is not passed over', () => {
  const { folder, path } = written(runEntries(['passed', '']).slice(0, -1));
  const follow = followLedger(folder);
  expect(follow().errors).toEqual([]);
  appendFileSync(path, '{"type":"waiver","key":"t0","retry":0,"text":"{\\"type\\":');
  appendEntry(folder, entriesOf('crash', 't1')[4]);
  for (const ledger of [readLedger(folder), follow()]) {
    expect(outcomesOf(judge([ledger]))).toEqual(['passed', 'failed']);
    expect(ledger.errors).toMatchObject([{ code: 'not-written' }]);
  }
});

test('a ledger of a later format is refused, and an entry that is not understood is never green', () => {
  const { folder, path } = written(runEntries(['passed']));
  expect(judge([readLedger(folder)]).exitStatus).toBe(0);
  appendFileSync(path, '{"type":"prophecy"}\n');
  expect(judge([readLedger(folder)]).exitStatus).toBe(3);
  writeFileSync(path, readFileSync(path, 'utf8').replace('"version":1', '"version":2'));
  expect(() => readLedger(folder)).toThrow('has format version 2');
});

test('wherever shards are cut off or lost, no view is green over a failure or a gap, and none blames healthy firmware', () => {
  const [healthy, faulty] = [
    ['passed', 'rack passed', 'expected-failure'],
    ['failed', 'crash', 'crash passed', 'rack crash', 'undecided passed', 'broken passed'],
  ];
  const tests = fc.array(fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...healthy) }, fc.constantFrom(...faulty)), {
    minLength: 3,
  });
  const fates = fc.array(fc.oneof({ weight: 3, arbitrary: fc.constant('whole') }, fc.constant('lost'), fc.nat()), {
    minLength: 1,
    maxLength: 3,
  });
  const seen = new Set();
  const property = fc.property(tests, fates, (outcomes, shards) => {
    const ledgers = shards.flatMap((fate, index) => {
      const entries = runEntries(outcomes, { shard: [index + 1, shards.length] });
      const kept = fate === 'whole' ? entries : entries.slice(0, fate % entries.length);
      return fate === 'lost' ? [] : new Ledger({ run: `shard${index}`, command: 'test', startedAt: '' }, kept);
    });
    fc.pre(ledgers.length > 0);
    const verdict = judge(ledgers, { whole: true });
    const isProven = shards.every((fate) => fate === 'whole') && outcomes.every((one) => healthy.includes(one));
    const latest = new Map(resultsFor(verdict, []).own.map((result) => [result.historyId, result.status]));
    expect({
      exit: verdict.exitStatus === 0,
      junit: !/<error|<failure/.test(junitOfRun(verdict)),
      allure: [...latest.values()].every((status) => status === 'passed'),
    }).toEqual({ exit: isProven, junit: isProven, allure: isProven });
    if (outcomes.every((one) => one.endsWith('passed') && healthy.includes(one)))
      expect(outcomesOf(verdict)).not.toContain('failed');
    seen.add(isProven);
  });
  fc.assert(property, { seed: 19, numRuns: 2000 });
  expect(seen.size).toBe(2);
});
