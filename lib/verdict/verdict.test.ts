import { expect, test } from 'vitest';
import { judgeAttempt, judgeStation } from './attempt.js';

/** "rack:explains" */
const facts = (words, expectedToFail = false) => ({
  status: words.length > 0 ? 'failed' : 'passed',
  expectedToFail,
  failures: words.map((word) => ({ party: word.split(':')[0], weight: word.split(':')[1], problem: word })),
});

test.each([
  [[], 'passed', 'broken', 'works'],
  [['firmware'], 'failed', 'expected-failure', 'works'],
  [['test'], 'broken', 'broken', 'works'],
  [['firmware', 'test'], 'failed', 'broken', 'works'],
  [['undecided:incidental', 'firmware'], 'failed', 'undecided', 'works'],
  [['firmware:fatal'], 'failed', 'failed', 'works'],
  [['rack', 'firmware'], 'rack', 'rack', 'rack'],
  [['firmware', 'rack'], 'failed', 'rack', 'rack'],
  [['rack', 'firmware:fatal'], 'failed', 'failed', 'rack'],
  [['firmware', 'rack:explains'], 'rack', 'rack', 'rack:explains'],
  [['firmware:fatal', 'rack:explains'], 'failed', 'failed', 'rack:explains'],
  [['firmware', 'undecided:explains'], 'undecided', 'undecided', undefined],
  [['rack', 'undecided'], 'undecided', 'undecided', undefined],
  [['undecided:incidental'], 'undecided', 'undecided', undefined],
  [['rack:incidental'], 'rack', 'rack', undefined],
  [['config'], 'config', 'config', undefined],
  [['unserved', 'firmware:fatal'], 'failed', 'failed', 'works'],
])('%j is %s, and under test.fail %s', (words, plain, marked, health) => {
  expect([judgeAttempt(facts(words)).outcome, judgeAttempt(facts(words, true)).outcome]).toEqual([plain, marked]);
  const said = judgeStation(facts(words));
  expect(said?.problem ?? said).toBe(health);
});
