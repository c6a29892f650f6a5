import type { JudgedRun, JudgedTest } from '../verdict/run.js';

export interface Judgement {
  /** `untestable` says nothing about the build. */
  verdict: 'good' | 'bad' | 'untestable';
  /** How many repeats of the tests passed, and how many the firmware failed. */
  passes: number;
  failures: number;
  why?: string;
  failedTest?: string;
  rackFault?: boolean;
  undecided?: true;
}

/** One failure of this firmware makes a build bad. It is good only if every test passed every time. */
export function judgeBuild({ tests, problems, ledger }: JudgedRun, firmware: string): Judgement {
  const headline = ({ decisive, outcome }: JudgedTest) => decisive?.headline ?? decisive?.gap ?? outcome;
  // A test that does not use this firmware cannot make the build bad.
  const failed = tests.filter((test) => ['failed', 'expected-failure'].includes(test.outcome) && ranOn(test, firmware));
  // A build that hangs silently would pass a test that has only negated matchers.
  const lost = tests.filter(({ outcome, decisive }) => outcome !== 'passed' || decisive?.gap);
  const repeatsOf = (list: JudgedTest[]) => new Set(list.map(({ repeat }) => repeat)).size;
  const counts = { passes: repeatsOf(tests) - repeatsOf(lost), failures: repeatsOf(failed) };
  if (failed[0]) return { verdict: 'bad', ...counts, why: headline(failed[0]), failedTest: failed[0].id };
  const doubt = lost.find(({ outcome }) => outcome === 'undecided');
  if (doubt) return { verdict: 'untestable', ...counts, why: headline(doubt), rackFault: false, undecided: true };
  if (lost[0])
    return { verdict: 'untestable', ...counts, why: headline(lost[0]), rackFault: lost[0].outcome === 'rack' };
  if (tests.length > 0 && problems.length === 0 && ledger.status === 'passed') return { verdict: 'good', ...counts };
  return { verdict: 'untestable', ...counts, why: problems[0]?.problem ?? 'its run did not finish', rackFault: false };
}

export const ranOn = ({ decisive }: JudgedTest, firmware: string): boolean =>
  decisive?.record.leases.some(({ kits }) => kits.some((kit) => kit.firmware === firmware)) ?? false;

export type BisectResult =
  /** `doubt` is the chance that an earlier build is bad too, and passed by luck. */
  | { result: 'found' | 'unsure'; index: number; doubt: number }
  /** The first bad build is in this range. All but the last of the range could not be tested. */
  | { result: 'range'; from: number; to: number }
  | { result: 'first-is-bad' | 'last-is-good' }
  | { result: 'untestable'; index: number };

const MOST_DOUBT = 0.002;
/** The first bad build is run at least 4 times to estimate its failure rate, and up to 60 times if it fails seldom. */
const [LEAST_BAD_RUNS, MOST_BAD_RUNS] = [4, 60];
const ENOUGH_FAILURES = 6;
const MOST_GOOD_RUNS = 200;
const BATCH = 20;

type Tally = Pick<Judgement, 'passes' | 'failures'>;

const total = (tallies: Tally[], of: keyof Tally) => tallies.reduce((sum, tally) => sum + tally[of], 0);

/**
 * The probability that a build up to `good` is the first bad one, by Bayes' rule. It assumes that bad builds fail at
 * one rate, with uniform priors for that rate and for the first bad build.
 */
function doubtOf(tallies: Tally[], good: number, morePasses = 0): number {
  const failures = total(tallies, 'failures');
  let passes = total(tallies.slice(good + 1), 'passes');
  let [likelihood, odds] = [1, 0];
  for (let first = good; first >= 0; first--) {
    const until = passes + (tallies[first] as Tally).passes + (first === good ? morePasses : 0);
    for (; passes < until; passes++) likelihood *= (passes + 1) / (passes + failures + 2);
    odds += likelihood;
  }
  return odds / (1 + odds);
}

/** Tests a build with the user's number of repeats, or `times` more times. */
type TestBuild = (index: number, times?: number) => Promise<Judgement>;

/** A failure is certain, but a pass may be luck. So the last good build is run until luck is very unlikely. */
async function confirm(test: TestBuild, tallies: Tally[], good: number, bad: number): Promise<void> {
  const [ofGood, ofBad] = [tallies[good] as Tally, tallies[bad] as Tally];
  while (ofGood.failures === 0) {
    const badRuns = ofBad.passes + ofBad.failures;
    const isSeldom = total(tallies.slice(bad), 'passes') > 0 && total(tallies, 'failures') < ENOUGH_FAILURES;
    let more = 0;
    while (more < Math.min(BATCH, MOST_GOOD_RUNS - ofGood.passes) && doubtOf(tallies, good, more) > MOST_DOUBT) more++;
    const moreOfBad = (isSeldom ? Math.min(MOST_BAD_RUNS, badRuns + BATCH / 2) : LEAST_BAD_RUNS) - badRuns;
    const [index, times] = moreOfBad > 0 ? [bad, moreOfBad] : [good, more];
    if (times <= 0 || (await test(index, times)).verdict === 'untestable') return;
  }
}

/** Both ends are tested too, since a search between untested ends always blames some build. */
export async function bisect(length: number, testBuild: TestBuild): Promise<BisectResult> {
  const tallies = Array.from({ length }, () => ({ passes: 0, failures: 0 }));
  const tallyOf = (index: number) => tallies[index] as Tally;
  const [goods, skipped] = [[0], new Set<number>()];
  const test: TestBuild = async (index, times) => {
    const judgement = await testBuild(index, times);
    tallyOf(index).passes += judgement.passes;
    tallyOf(index).failures += judgement.failures;
    return judgement;
  };
  let bad = length - 1;
  let newest = await test(bad);
  if (newest.verdict === 'good') return { result: 'last-is-good' };
  if (newest.verdict === 'untestable' && !newest.undecided) return { result: 'untestable', index: bad };
  const oldest = await test(0);
  if (oldest.verdict === 'bad') return { result: 'first-is-bad' };
  if (oldest.verdict === 'untestable') return { result: 'untestable', index: 0 };
  // Now that a build has booted on the kit, a silent build can be told from a broken rack. A pass would not clear the
  // doubt.
  if (newest.undecided) newest = await test(bad);
  if (newest.verdict !== 'bad') return { result: 'untestable', index: bad };

  while (goods.length > 0) {
    const good = goods.at(-1) as number;
    const middle = (good + bad) / 2;
    const [next] = Array.from({ length: bad - good - 1 }, (_, offset) => good + 1 + offset)
      .filter((index) => !skipped.has(index))
      .sort((a, b) => Math.abs(a - middle) - Math.abs(b - middle));
    if (next !== undefined) {
      const { verdict } = await test(next);
      if (verdict === 'good') goods.push(next);
      else if (verdict === 'bad') bad = next;
      else skipped.add(next);
      continue;
    }
    await confirm(test, tallies, good, bad);
    const doubt = doubtOf(tallies, good);
    if (tallyOf(good).failures > 0) bad = goods.pop() as number;
    else if (doubt > MOST_DOUBT) return { result: 'unsure', index: bad, doubt };
    else return bad - good > 1 ? { result: 'range', from: good + 1, to: bad } : { result: 'found', index: bad, doubt };
  }
  return { result: 'first-is-bad' };
}
