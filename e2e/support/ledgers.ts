import { Ledger } from '../../lib/verdict/ledger.js';
import { judge, testsOf } from '../../lib/verdict/run.js';

const PARTY_OF = { failed: 'firmware', 'expected-failure': 'firmware', crash: 'firmware', broken: 'test' };

/** The entries of an attempt that ends as this outcome, or in a `crash`. */
export function entriesOf(outcome, key, retry = 0, { board = 'nrf52840dk/nrf52840', sha256 = 'aa' } = {}) {
  const folder = `attempts/${key}-${retry}`;
  const hasFailed = !['passed', 'skipped', 'interrupted', 'not-run'].includes(outcome);
  const party = PARTY_OF[outcome] ?? outcome;
  const failure = {
    party,
    code: outcome,
    problem: `it is ${outcome}`,
    ...(outcome === 'crash' && { weight: 'fatal' }),
  };
  return [
    { type: 'begin', at: `2027-01-01T00:00:0${retry}.000Z`, spec: 'a.spec.ts' },
    { type: 'request', backend: 'hardware' },
    { type: 'lease', station: 'bench', folder, ofTest: true },
    { type: 'image', folder, kit: { name: 'left', serial: '1', firmware: 'app', board, sha256 } },
    hasFailed ? { type: 'failure', failure } : { type: 'asserted' },
    { type: 'release', folder, silent: [] },
    {
      type: 'end',
      status: outcome === 'unserved' ? 'skipped' : hasFailed ? 'failed' : outcome,
      expectedToFail: outcome === 'expected-failure',
    },
  ].map((entry) => ({ ...entry, key, retry }));
}

/** Each test is the outcomes of its attempts, as in "rack passed". With `shard`, the tests of the others are left out. */
export function runEntries(tests, { shard, board = 'nrf52840dk/nrf52840', status = 'passed' } = {}) {
  const all = tests.map((outcomes, index) => ({ id: `a.spec.ts › t${index}`, key: `t${index}`, repeat: 0, outcomes }));
  const own = all.filter((_, index) => !shard || index % shard[1] === shard[0] - 1);
  const leftOut = all.filter((test) => !own.includes(test)).map(({ id, key }) => ({ id, key, why: 'shard' }));
  const stations = [{ name: 'bench', backend: 'hardware', boards: [board] }];
  return [
    { type: 'plan', tests: own.map(({ id, key, repeat }) => ({ id, key, repeat })), leftOut, shard, stations },
    ...own.flatMap(({ key, outcomes }) =>
      outcomes.split(' ').flatMap((outcome, retry) => (outcome ? entriesOf(outcome, key, retry, { board }) : [])),
    ),
    { type: 'close', status },
  ];
}

let runs = 0;
export const ledgerOf = (tests, options) =>
  new Ledger({ run: `run${++runs}`, command: 'test', startedAt: '' }, runEntries(tests, options));

export const linesOf = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

/** The verdict on a project's latest run, had it held only the tests whose ids match. */
export function verdictOn(user, pattern = /./) {
  const [header, plan, ...entries] = linesOf(user.read(`${user.runs().at(-1)}/ledger.jsonl`));
  const tests = plan.tests.filter(({ id }) => pattern.test(id));
  const own = entries.filter(({ key }) => !key || tests.some((test) => test.key === key));
  return judge([new Ledger(header, [{ ...plan, tests }, ...own])]);
}

/** The outcome of each such test, by its title. */
export const outcomesIn = (user, pattern) =>
  Object.fromEntries(testsOf(verdictOn(user, pattern)).map(({ id, outcome }) => [id.split(' › ').at(-1), outcome]));
