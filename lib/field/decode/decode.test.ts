import fc from 'fast-check';
import { expect, test } from 'vitest';
import { recordedLog, recordedTimeline, SCENARIOS } from '../../../e2e/support/recordings.js';
import { storyOf } from '../../../e2e/support/stories.js';
import { printedLinesOf } from '../lines.js';
import { causesIn } from './causes.js';
import { decodeLines, ofType } from './decode.js';

const decode = (content) => decodeLines('log', printedLinesOf(Buffer.from(content)));
const causes = (content) => causesIn(decode(content)).map(({ id }) => id);
const types = (content) => decode(content).events.map(({ type }) => type);
const logsOf = (scenario) =>
  [...new Set(recordedTimeline(scenario).events.map(({ board }) => board))]
    .filter((kit) => ['central', 'keyboard'].includes(kit))
    .map((kit) => [scenario, kit]);
const LOGS = SCENARIOS.flatMap(logsOf);
const PEER = 'C0:11:22:33:44:5A (random)';

test('every recording has as many boots as the simulation printed banners', () => {
  expect(LOGS.length).toBeGreaterThan(50);
  for (const [scenario, kit] of LOGS) {
    const banners = recordedTimeline(scenario).events.filter(
      ({ board, text }) => board === kit && text?.includes('*** Booting'),
    );
    expect(ofType(decode(recordedLog(scenario, kit)).events, 'boot'), `${scenario} ${kit}`).toHaveLength(
      banners.length,
    );
  }
});

test.for([
  ['reset_central_bonded', 'keyboard', ['supervision-timeout', 'not-advertising', 'subscriptions-lost']],
  ['reset_central_bonded_late', 'keyboard', ['supervision-timeout', 'not-advertising']],
  ['bond_lost_keyboard', 'central', ['supervision-timeout', 'one-sided-bond']],
  ['key_before_subscription', 'keyboard', ['not-subscribed']],
  ['nfc_boot_no_button4', 'keyboard', ['waits-for-button']],
  ['pair_timeout', 'central', ['pairing-unanswered']],
  ['pair_reject_keyboard', 'central', ['pairing-rejected']],
  ['nfc_pair_accept', 'keyboard', []],
])('the causes in %s, %s', ([scenario, kit, expected]) => {
  expect(causes(recordedLog(scenario, kit))).toEqual(expected);
});

test('the text that was typed is told', () => {
  expect(storyOf(decode(recordedLog('keys_boot_mode', 'central')))).toContain('Typed: "hello\\nHe"');
});

test('a log reads the same however a terminal saved it', () => {
  const prefixes = ['', '00> ', '[2025-03-01 10:11:12.345] ', '[10:11:12] ', '> ', '\x1b[1;32m', '\0'];
  const encodings = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(text, 'utf16le'),
    (text) => Buffer.from(text, 'utf16le').swap16(),
  ];
  const forms = [LOGS, prefixes, ['\n', '\r', '\r\n', '\r\r\n'], encodings].map((choices) =>
    fc.constantFrom(...choices),
  );
  const property = fc.property(...forms, fc.boolean(), ([scenario, kit], prefix, ending, encode, lower) => {
    const original = recordedLog(scenario, kit);
    const lines = original
      .toString()
      .split('\r\n')
      .map((line) => prefix + line);
    const text = lines.join(ending).replace(/(\w\w:){5}\w\w/g, (address) => (lower ? address.toLowerCase() : address));
    expect(decode(encode(text))).toEqual(decode(original));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('any mix of noise and cut lines gives ordered events, and a story with no control character', () => {
  const known = recordedLog('reset_keyboard_bonded', 'central').toString().split('\r\n');
  const cut = fc
    .tuple(fc.constantFrom(...known, 'ASSERTION FAIL \x07\x9b2J'), fc.nat(90))
    .map(([line, length]) => line.slice(0, length));
  const property = fc.property(
    fc.array(fc.oneof(cut, fc.string({ unit: 'binary' }), fc.constant('\n')), { maxLength: 60, size: 'max' }),
    (parts) => {
      const log = decode(parts.join(''));
      const lines = log.events.map(({ line }) => line);
      expect(lines).toEqual(lines.toSorted((a, b) => a - b));
      expect(storyOf(log).replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 500 });
});

test.for([
  [
    'a banner after its start line',
    'Starting Nordic UART service example\n*** Booting Zephyr OS build v3.2.99-ncs2 ***',
    { sample: 'peripheral_uart', zephyr: 'v3.2.99-ncs2' },
  ],
  [
    "an application's own banner",
    '*** Booting My Application v1.0 ***\n*** Using nRF Connect SDK v2.9.0-abc ***\n*** Using Zephyr OS v3.7.99-def ***',
    { sdk: 'v2.9.0-abc', zephyr: 'v3.7.99-def' },
  ],
  [
    'a bootloader',
    '*** Booting nRF Connect SDK v2.5.0 ***\nI: Starting bootloader\n*** Booting nRF Connect SDK v2.5.0 ***',
    { sdk: 'v2.5.0' },
  ],
])('%s is one boot', ([, text, boot]) => {
  expect(decode(text).events).toEqual([{ line: 1, type: 'boot', ...boot }]);
});

test('no-break spaces are spaces', () => {
  expect(types(`Connected: ${PEER}`.replaceAll(' ', '\u00a0'))).toEqual(['connected']);
});

test("a bond's address is not the kit's own", () => {
  expect(types(`Remote Identity: ${PEER}\nI: Identity: ${PEER}`)).toEqual(['identity']);
});

test('a clock that starts again is a boot', () => {
  const line = (uptime) => `[00:00:${uptime}.100,000] <inf> central_uart: Scanning successfully started\n`;
  expect(types(line('09') + line('00'))).toEqual(['scanning', 'boot', 'scanning']);
});

test('a dump is one crash, and fused lines are all read', () => {
  const text = `E: ***** MPU FAULT *****\nE: >>> ZEPHYR FATAL ERROR 2: Stack overflow on CPU 0\nConnected: ${PEER}Disconnected: ${PEER} (reason 19)\nFailed to connect to ${PEER} (2)`;
  expect(decode(text).events).toMatchObject([
    { type: 'crash', line: 1, dump: [expect.anything(), expect.stringContaining('Stack overflow')] },
    { type: 'connected', line: 3 },
    { type: 'disconnected', line: 3, reason: 19 },
    { type: 'connect-failed', line: 4 },
  ]);
});

test('a missing network core image is named, and an overlong line is marked', () => {
  expect(causes('<err> bt_hci_core: HCI driver open failed (-11)')).toEqual(['no-network-core']);
  expect(types('x'.repeat(70_000))).toEqual(['line-cut']);
});

test('a controller that refuses flow control is not taken for a missing one', () => {
  expect(causes('<wrn> bt_hci_core: opcode 0x0c33 status 0x12')).toEqual(['command-refused']);
});

test('a log of several pages of events is told as a short one is', () => {
  const warnings = Array.from({ length: 5000 }, (_, n) => `W: sensor ${n} is slow`);
  const log = decode(
    [
      '*** Booting Zephyr OS build v4.1.0 ***',
      ...warnings,
      'Starting Nordic UART service example',
      `Security failed: ${PEER} level 1 err 2`,
      ...warnings,
    ].join('\n'),
  );
  expect(log.events.at(0)).toEqual({ line: 1, type: 'boot', zephyr: 'v4.1.0', sample: 'peripheral_uart' });
  expect(causesIn(log)).toMatchObject([{ line: 5003, id: 'one-sided-bond', evidence: expect.stringContaining(PEER) }]);
  const story = storyOf(log).split('\n');
  expect(story).toHaveLength(10_005);
  expect(story.at(-3)).toBe(' 10003  warning: "sensor 4999 is slow" (not understood)');
  expect(story.at(-1)).toContain('not understood: 10000, at 2, 3,');
});
