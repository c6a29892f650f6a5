import { expect, test } from 'vitest';
import { asBtsnoop, STOCK, STOCK_PACKETS, stockThen } from '../../../e2e/support/captures.js';
import { reportIn } from '../report.js';
import { scriptFromCapture } from './from-capture.js';
import { assertsFailure, outcomeOf } from './script.js';

const scriptOf = (bytes, choice = {}) => scriptFromCapture(reportIn('sent', bytes).capture, choice);
const SUBSCRIBED = 132;
const SECRET_WRITE = '< 02 0000 0900 0500 0400 52 9900 6869';

test('a capture with no failure is only replayed', () => {
  expect(assertsFailure(scriptOf(STOCK))).toBe(false);
});

test.for([
  ['a timeout', stockThen(SUBSCRIBED, '> 04 05 04 00 0000 08'), /link\.disconnected\(.*toBe\(0x08\)/],
  ['a peer that hangs up', stockThen(SUBSCRIBED, '> 04 05 04 00 0000 13'), /toBe\(0x13\)/],
  ['a refused pairing', stockThen(92, '> 02 0020 0600 0200 0600 05 03'), /rejects.*the peer gave SMP error 0x03/],
  ['a report of a wrong size', stockThen(SUBSCRIBED, '> 02 0020 0a00 0600 0400 1b 2000 00000b'), /flaw === 'size'/],
  ['a lost bond', stockThen(175, '> 04 08 04 06 0000 00'), /link2\.encrypt\(\)\)\.rejects.*HCI error 0x06/],
])('%s is the outcome', ([, bytes, code]) => {
  const outcome = outcomeOf(scriptOf(bytes).steps);
  expect(outcome.symptom).toBe(true);
  expect(outcome.code.join(' ')).toMatch(code);
});

test.for([
  ['a cut-off start', asBtsnoop(STOCK_PACKETS.slice(100, 160)), { firmware: 'app' }, 'the start of link 1 is not'],
  ['an unknown device', asBtsnoop(STOCK_PACKETS.slice(28, 160)), {}, '--firmware'],
  ['a link that it lacks', STOCK, { link: [3] }, 'has these links: 1 to Nordic_HIDS_keyboard, 2 to'],
  ['data that may be private', stockThen(SUBSCRIBED, SECRET_WRITE), {}, 'Add --typed'],
  [
    'a failure that the host cannot assert',
    stockThen(SUBSCRIBED, '> 02 0020 1000 0c00 0500 12 01 0800 1800 2800 0a00 0a00'),
    {},
    'cannot assert the failure at packet 133',
  ],
])('%s: it says why it writes no test', ([, bytes, choice, why]) => {
  expect(() => scriptOf(bytes, choice)).toThrow(why);
});

test('--typed lets written data into the test', () => {
  const { steps } = scriptOf(stockThen(SUBSCRIBED, SECRET_WRITE), { typed: true });
  expect(steps.at(-1).code.at(-1)).toContain('writeHandle(0x0099, [104,105]');
});
