import { expect, test } from 'vitest';
import { readPlaywrightArgs } from './playwright-args.js';

test.for([
  ['', false],
  ['--workers 2 --shard 1/2 -x --project a b --reporter=json', false],
  ['--grep-invert @flaky --trace on', false],
  ['keys.spec.ts', true],
  ['-x keys.spec.ts:12', true],
  ['--workers 2 tests/hids', true],
  ['--forbid-only --retries 1 tests/hids', true],
  ['-g pairing', true],
  ['--last-failed', true],
])('"%s" names tests: %s', ([args, namesTests]) => {
  expect(readPlaywrightArgs(args.split(' ').filter(Boolean)).namesTests).toBe(namesTests);
});
