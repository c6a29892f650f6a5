import { expect, test } from 'vitest';
import { pairName } from './plan.js';
import { judgePlan } from './verdict.js';

const PAIR = { app: 'nrf52840dk/nrf52840' };
const REQUIREMENT = { id: 'R1', title: 'It works', tag: '@r1', tests: 1 };
const PLAN = {
  version: 1,
  name: 'plan',
  backends: ['hardware'],
  repeats: 2,
  boards: [PAIR],
  requirements: [REQUIREMENT],
};
const KIT = { name: 'left', firmware: 'app', board: PAIR.app, serial: '1', sha256: 'aa' };

const run = (changes, errors = []) => ({
  id: 'run',
  pair: pairName(PAIR),
  errors,
  attempts: changes.map((change, repeat) => ({
    test: 't',
    repeat,
    outcome: 'passed',
    backend: 'hardware',
    kits: [KIT],
    hasTimeline: true,
    ...change,
  })),
});
const twice = (change) => run([change, change]);
const judged = (runs, plan = {}) => judgePlan({ ...PLAN, ...plan }, [{ id: 't', tags: ['@r1'] }], runs);

test('every repeat passing on an accepted backend qualifies, and every repeat failing fails', () => {
  expect(judged([twice({})]).verdict).toBe('qualified');
  expect(judged([twice({ backend: 'babblesim' })], { backends: ['babblesim'] }).verdict).toBe('qualified');
  expect(judged([twice({ outcome: 'failed' })]).verdict).toBe('failed');
});

test.for([
  ['a skipped test', [run([{}, { outcome: 'skipped' }])], {}, 'skipped'],
  ['a missing test', [], {}, 'missing: it has no result'],
  ['a missing repeat', [run([{}])], {}, 'only 1 of 2 repeats'],
  ['one repeat given twice', [run([{}, { repeat: 0 }]), run([{}])], {}, 'only 1 of 2 repeats'],
  ['a flaky test', [run([{}, { outcome: 'failed' }])], {}, 'flaky'],
  ['a failure that a later run does not repeat', [twice({ outcome: 'failed' }), twice({})], {}, 'flaky'],
  ['an interrupted test', [run([{}, { outcome: 'interrupted' }])], {}, 'interrupted'],
  ['a rack fault, even with a good retry', [run([{}, { outcome: 'rack' }, { repeat: 1 }])], {}, 'rack fault'],
  ['a configuration error', [twice({ outcome: 'config' })], {}, 'configuration error'],
  ['an error outside the tests', [run([{}, {}], ['teardown failed'])], {}, 'teardown failed'],
  [
    'a requirement with no test',
    [twice({})],
    { requirements: [REQUIREMENT, { ...REQUIREMENT, id: 'R2', tag: '@r' }] },
    'no test has the tag @r',
  ],
  ['fewer tests than planned', [twice({})], { requirements: [{ ...REQUIREMENT, tests: 2 }] }, 'only 1 of 2 tests'],
  ['a simulation', [twice({ backend: 'babblesim' })], {}, 'does not accept'],
  ['a failure in a simulation', [twice({ backend: 'babblesim', outcome: 'failed' })], {}, 'does not accept'],
  ['a simulation beside hardware', [twice({ backend: 'babblesim' }), twice({})], {}, 'does not accept'],
  [
    'the virtual station, whatever the plan says',
    [twice({ backend: 'virtual' })],
    { backends: ['virtual'] },
    'does not accept',
  ],
  ['a test that took no station', [twice({ backend: undefined, kits: [] })], {}, 'took no station'],
  ['a test that took no kit', [twice({ kits: [] })], {}, "none of the plan's firmware"],
  ['another board', [twice({ kits: [{ ...KIT, board: 'nrf52dk/nrf52832' }] })], {}, 'wrong board'],
  [
    'a pair of boards that was not run',
    [twice({})],
    { boards: [PAIR, { app: 'nrf52dk/nrf52832' }] },
    'it has no result',
  ],
  ['an image that changed', [run([{}, { kits: [{ ...KIT, sha256: 'bb' }] }])], {}, 'More than one image'],
  ['a timeline that disagrees', [run([{}, { timelineFlaw: 'is damaged' }])], {}, 'timeline is damaged'],
  [
    'a silence that a later run does not repeat',
    [run([{ outcome: 'undecided', stands: true }]), twice({})],
    {},
    'undecided',
  ],
  ['a full disk', [twice({ outcome: 'undecided', stands: false })], {}, 'undecided'],
  ['a test that broke once', [run([{ outcome: 'broken', stands: true }]), twice({})], {}, 'the test itself broke'],
  ['a pass that asserts nothing', [twice({ unproven: 'it asserts nothing' })], {}, 'no proof: it asserts nothing'],
  ['a kit that was silent once', [run([{ unproven: 'no sign of life' }]), twice({})], {}, 'no sign of life'],
  ['a crash in a set-up project', [run([{ test: 'set-up', outcome: 'failed' }]), twice({})], {}, 'had to run too'],
  ['a lost timeline', [run([{}, { hasTimeline: false }])], {}, 'timeline is missing'],
])('unproven: %s', ([, runs, plan, reason]) => {
  const { verdict, reasons, matrix } = judged(runs, plan);
  expect(verdict).toBe('unproven');
  expect([...reasons, ...matrix.map((cell) => cell.reason)].join('\n')).toContain(reason);
});

test('unproven: a firmware of the pair that no test ran', () => {
  const pair = { ...PAIR, peer: PAIR.app };
  const { verdict, reasons } = judged([{ ...twice({}), pair: pairName(pair) }], { boards: [pair] });
  expect([verdict, ...reasons]).toEqual(['unproven', `No test ran peer on ${PAIR.app}.`]);
});

test('a whole clean run makes up for one that the rack or an interruption spoiled', () => {
  expect(judged([run([{ outcome: 'rack' }, { outcome: 'interrupted' }]), twice({})]).verdict).toBe('qualified');
});

test('one test in two projects is one test', () => {
  const tests = ['a', 'b'].map((project) => ({ id: `${project} › t`, project, tags: ['@r1'] }));
  const runs = tests.map(({ id }) => twice({ test: id }));
  const verdictFor = (least) =>
    judgePlan({ ...PLAN, requirements: [{ ...REQUIREMENT, tests: least }] }, tests, runs).verdict;
  expect([verdictFor(1), verdictFor(2)]).toEqual(['qualified', 'unproven']);
});
