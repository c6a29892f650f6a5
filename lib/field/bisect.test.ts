import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ledgerOf } from '../../e2e/support/ledgers.js';
import { judge } from '../verdict/run.js';
import { bisect, judgeBuild } from './bisect.js';

/** `fails` is asked for each run of a build. */
const builds = (fails, tested = []) =>
  async function (index, times = 1) {
    tested.push(...Array(times).fill(index));
    const failures = Array.from({ length: times }).filter(() => fails(index)).length;
    return { verdict: failures > 0 ? 'bad' : 'good', passes: times - failures, failures };
  };

async function search(firstBad, untestable = []) {
  const tested = [];
  const run = builds((index) => index >= firstBad, tested);
  const finding = await bisect(32, async (index, times) =>
    untestable.includes(index) ? { verdict: 'untestable', passes: 0, failures: 0 } : run(index, times),
  );
  return { finding, tested };
}

test('any first bad build of 32 is found with the two ends and five more, and at most 15 runs to be sure', async () => {
  for (let index = 1; index < 32; index++) {
    const { finding, tested } = await search(index);
    expect(finding).toMatchObject({ result: 'found', index });
    expect(new Set(tested).size).toBeLessThanOrEqual(7);
    expect(tested.length).toBeLessThanOrEqual(22);
  }
});

test.for([0.1, 0.3, 0.5, 0.8])(
  'with a fault that shows in %f of runs, at most 2 in 100 answers are wrong',
  async (rate) => {
    const dice = fc.sample(fc.noBias(fc.nat(999)), { seed: 14, numRuns: 200_000 });
    const answers = { right: 0, wrong: 0 };
    for (let round = 0; round < 500; round++) {
      const firstBad = 1 + (round % 31);
      let sawIt = false;
      // The search begins with a failure that somebody has seen.
      const fails = (index) => index >= firstBad && (!sawIt ? (sawIt = true) : dice.pop() < rate * 1000);
      const { result, index } = await bisect(32, builds(fails));
      if (result === 'found') answers[index === firstBad ? 'right' : 'wrong']++;
    }
    expect(answers.wrong).toBeLessThanOrEqual(10);
    expect(answers.right).toBeGreaterThan(400);
  },
);

test('a fault that does not come again leaves it unsure', async () => {
  let runs = 0;
  expect(
    await bisect(
      8,
      builds(() => runs++ === 0),
    ),
  ).toMatchObject({ result: 'unsure', index: 7 });
});

test('ends that are not good and bad give no culprit', async () => {
  expect((await search(0)).finding).toEqual({ result: 'first-is-bad' });
  expect((await search(32)).finding).toEqual({ result: 'last-is-good' });
  expect((await search(9, [31])).finding).toEqual({ result: 'untestable', index: 31 });
});

test('a build that cannot be tested is passed over, and widens the answer when it is next to it', async () => {
  expect((await search(20, [15, 16])).finding).toMatchObject({ result: 'found', index: 20 });
  expect((await search(20, [19, 20])).finding).toEqual({ result: 'range', from: 19, to: 21 });
});

test('a silent newest build is tried again once the oldest has shown that the kit works', async () => {
  let proven = false;
  const run = builds((index) => index >= 2);
  const finding = await bisect(4, async (index, times) => {
    proven ||= index < 2;
    return proven ? run(index, times) : { verdict: 'untestable', undecided: true, passes: 0, failures: 0 };
  });
  expect(finding).toMatchObject({ result: 'found', index: 2 });
});

test.for([
  [['passed', 'passed'], 'good'],
  [['passed', 'failed'], 'bad'],
  [['rack passed', 'passed'], 'good'],
  [['passed', 'rack'], 'untestable'],
  [['passed', 'broken'], 'untestable'],
  [['passed', ''], 'untestable'],
  [['skipped', 'skipped'], 'untestable'],
  [['undecided passed', 'passed'], 'untestable'],
  [[], 'untestable'],
])('tests that end as %j are %s', ([tests, verdict]) => {
  expect(judgeBuild(judge([ledgerOf(tests)]).runs[0], 'app').verdict).toBe(verdict);
});

test('a failure of another firmware condemns no build', () => {
  expect(judgeBuild(judge([ledgerOf(['failed'])]).runs[0], 'other').verdict).toBe('untestable');
});

test('a build whose kit fell silent is not good', () => {
  const ledger = ledgerOf(['passed']);
  ledger.add({ type: 'release', key: 't0', retry: 0, folder: 'attempts/t0-0', silent: ['app on left'] });
  expect(judgeBuild(judge([ledger]).runs[0], 'app')).toMatchObject({ verdict: 'untestable', passes: 0 });
});
