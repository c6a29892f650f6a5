import assert from 'node:assert';
import { readFileSync } from 'node:fs';
import { expect as stockExpect } from '@playwright/test';
import { expect, test } from 'vitest';
import { expect as ourExpect } from '../../fixtures/matchers.js';
import { FirmwareError, RackError, UndecidedError } from '../support/errors.js';
import { failureOf } from './failure.js';

const throwing = (error) => () => Promise.reject(error);
const retried = (using, body) => () => using(body).toPass({ timeout: 30, intervals: [5] });

test.for([
  ['a failed matcher', () => stockExpect(1).toBe(2), 'firmware', 'assertion'],
  ["Node's assert", () => assert.equal(1, 2), 'firmware', 'assertion'],
  ['a failed matcher in toPass', retried(ourExpect, () => ourExpect(1).toBe(2)), 'firmware', 'assertion'],
  ['a crash', throwing(new FirmwareError('crashed', { code: 'crash' })), 'firmware', 'crash'],
  ['a missing file', () => readFileSync('/no/such/file'), 'test', 'test-error'],
  ['a missing file in toPass', retried(ourExpect, () => readFileSync('/no/such/file')), 'test', 'test-error'],
  ["whatever Playwright's own toPass hides", retried(stockExpect, throwing(new TypeError('x'))), 'test', 'test-error'],
  ['a rack fault in toPass', retried(ourExpect, throwing(new RackError('unplugged'))), 'rack', 'rack'],
  ['a doubt', throwing(new UndecidedError('silent')), 'undecided', 'undecided'],
  [
    'an error that only reads like ours',
    throwing(Object.assign(new Error('x'), { name: 'RackError' })),
    'test',
    'test-error',
  ],
  ['an error that only reads like a matcher', throwing(new Error('expect(1).toBe(2) failed')), 'test', 'test-error'],
  ['something that is no error', throwing(null), 'test', 'test-error'],
  ['a full disk', throwing(Object.assign(new Error('x'), { code: 'ENOSPC' })), 'undecided', 'not-written'],
])('%s', async ([, body, party, code]) => {
  const thrown = await Promise.resolve()
    .then(body)
    .then(
      () => expect.unreachable(),
      (error) => ({ error }),
    );
  expect(failureOf(thrown.error)).toMatchObject({ party, code });
});
