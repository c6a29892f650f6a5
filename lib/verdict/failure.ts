import { AssertionError } from 'node:assert';
import { inspect, stripVTControlCharacters } from 'node:util';
import {
  codeOf,
  detailsOf,
  ERROR_OF,
  messageOf,
  type Party,
  partyOf,
  problemOf,
  UndecidedError,
} from '../support/errors.js';
import type { FailureCode } from '../support/failure-codes.js';
import type { Failure } from './ledger-format.js';

const LONGEST_PROBLEM = 2000;
const LONGEST_EVIDENCE = 16_000;
const NO_ROOM = ['ENOSPC', 'EDQUOT', 'EFBIG'];

/** What Playwright's `expect` throws. Our `toPass` adds the last error of its callback. */
type ExpectError = { matcherResult?: { name?: string; lastError?: unknown } } | undefined;

export const failure = (party: Failure['party'], code: FailureCode, problem: string, weight?: Failure['weight']) =>
  ({ party, code, problem, ...(weight && { weight }) }) satisfies Failure;

/** A failure of which only the text is known. Its first line stands for the problem. */
export function failureFromText(party: Failure['party'], code: FailureCode, text: string): Failure {
  const evidence = stripVTControlCharacters(text).trim().slice(0, LONGEST_EVIDENCE);
  return { party, code, problem: evidence.split('\n', 1)[0]?.slice(0, LONGEST_PROBLEM) ?? '', evidence };
}

export const problemAt = (kit: string | undefined, problem: string): string =>
  `${kit ? `kit ${kit}: ` : ''}${problem}`.slice(0, LONGEST_PROBLEM);

export const unwritten = (error: unknown): UndecidedError =>
  new UndecidedError(`the evidence could not be written: ${messageOf(error)}`, {
    remedy: "Make room for the run's folder, and run the test again.",
    code: 'not-written',
    weight: 'incidental',
  });

/** Only our own errors and failed assertions say anything about the firmware. Any other error is the test's. */
export function failureOf(error: unknown): Failure {
  const { matcherResult } = (error as ExpectError) ?? {};
  if (matcherResult?.lastError !== undefined) return failureOf(matcherResult.lastError);
  const [party, text] = [partyOf(error), error instanceof Error ? String(error) : inspect(error)];
  if (party) {
    const { code = party, weight, place } = detailsOf(error);
    return { ...failureFromText(party, code, text), weight, problem: problemAt(place?.kit, problemOf(error)) };
  }
  if (NO_ROOM.includes(codeOf(error) ?? '')) return failureOf(unwritten(error));
  // Playwright's own toPass hides what its callback threw.
  const isAssertion = matcherResult ? matcherResult.name !== 'toPass' : error instanceof AssertionError;
  return isAssertion ? failureFromText('firmware', 'assertion', text) : failureFromText('test', 'test-error', text);
}

/** The message of a failure for which Playwright has no error of its own. */
export const messageFor = ({ party, problem, evidence }: Failure): string =>
  evidence ?? `${party in ERROR_OF ? ERROR_OF[party as Party].prototype.name : 'Error'}: ${problem}`;
