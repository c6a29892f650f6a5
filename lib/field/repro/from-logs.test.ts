import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { recordedLog } from '../../../e2e/support/recordings.js';
import { decodeLines } from '../decode/decode.js';
import { printedLinesOf } from '../lines.js';
import { scriptFromLogs } from './from-logs.js';
import { render } from './script.js';
import { shrink } from './shrink.js';

const linesOf = (scenario, kit) => recordedLog(scenario, kit).toString().split('\r\n');
const decode = (name, lines) => decodeLines(name, printedLinesOf(Buffer.from(lines.join('\n'))));
const log = (scenario, kit, change = (lines) => lines) => decode(`${kit}.log`, change(linesOf(scenario, kit)));

test.for([
  ['two of one kit', [log('pair_accept', 'central'), log('pair_accept', 'central')], 'both are from the central'],
  ['two sessions', [log('pair_accept', 'central'), log('nfc_pair_accept', 'keyboard')], 'do not cover the same events'],
  ['a cut-off link', [log('keys_report_mode', 'central', (lines) => lines.slice(30))], 'start is cut off'],
  [
    'an error of the firmware',
    [log('pair_accept', 'central', (lines) => [...lines, 'Subscribe error (-12)'])],
    'no press or reset explains line 29: Subscribe error',
  ],
  ['another sample', [decode('a.log', ['uart:~$ bt init'])], 'is from bt_shell'],
  ['lost output', [log('pair_accept', 'central', (lines) => [...lines, '--- 3 messages dropped ---'])], 'lost output'],
  [
    'a peer that hangs up',
    [log('pair_accept', 'keyboard', (lines) => [...lines, 'Disconnected from C0:11:22:33:44:55 (public) (reason 19)'])],
    'the peer ended the connection',
  ],
])('%s: it says why the logs are not enough', ([, logs, why]) => {
  expect(() => scriptFromLogs(logs)).toThrow(why);
});

test.for([
  ['E: Failed to save keys (err -28)', 3, 'Failed to save keys (err -28)'],
  ['E: Unable to allocate buffer', -1, 'Unable to allocate buffer'],
  ['Key report send error: -12', -1, 'Key report send error: -12'],
])('"%s" is asserted beside a rejected passkey', ([line, at, asserted]) => {
  const { steps } = scriptFromLogs([log('pair_reject_keyboard', 'keyboard', (lines) => lines.toSpliced(at, 0, line))]);
  expect(steps.at(-1).code.join()).toContain(asserted);
});

test("a log's text and name stay text in the test", async () => {
  const crash = "ASSERTION FAIL '); process.exit(7); ('\u2028 `${x}` \\";
  const { events, sample } = log('pair_accept', 'keyboard', (lines) => [...lines, crash]);
  const code = await render(scriptFromLogs([{ name: 'a\nprocess.exit(8);.log', events, sample }]), 'a.spec.ts');

  const logged = [];
  const anything = new Proxy(() => anything, { get: (_, name) => (name === 'then' ? undefined : anything) });
  const body = code.replace(/^import .*/m, '').replace('test(', 'return test(');
  const fakeTest = Object.assign((_, run) => run({ central: anything, keyboard: anything }), { setTimeout() {} });
  // The context has no `process`, so text that had become code would throw.
  await runInNewContext(`(() => {${body}})()`, {
    test: fakeTest,
    expect: () => ({ toLog: (text) => logged.push(text) }),
  });
  expect(logged.at(-1)).toBe(crash);
});

test('shrinking keeps the steps without which the outcome goes', async () => {
  const codeOf = ({ steps }) => steps.flatMap(({ code }) => code).join('\n');
  const script = scriptFromLogs(['central', 'keyboard'].map((kit) => log('reset_central_bonded', kit)));
  const small = await shrink(script, async (candidate) => codeOf(candidate).includes('central.reset()'));
  expect(codeOf(small)).toMatch(/pairWith[\s\S]*reset[\s\S]*Subscribe[\s\S]*Disconnected[\s\S]*-13/);
  expect(codeOf(small)).not.toMatch(/toggleCapsLock|toReceiveKeys/);
});
