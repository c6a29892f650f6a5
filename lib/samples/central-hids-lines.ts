import type { BlindSpot, SampleTraits } from '../kit/sample-traits.js';
import { errorWithErrno, type HidsEvent, type Refusal, SHARED_LINES, upper } from './hids-lines.js';
import { ADDRESS, CODE, type LineRule, pattern } from './line-table.js';

/** A new wording is one more alternative here. */
export const REFUSALS: Record<Refusal, RegExp> = {
  'no link': /HID device not ready|No HID device ready/,
  'no output report':
    /HID device (?:does not have Keyboard|missing keyboard) OUT report|No HID device with keyboard OUT report/,
  'not in boot mode': /This function works only in BOOT Report mode/,
};

/** From SDK 3.4, the fourth button gives the others new functions until it is pressed again. */
export const OTHER_BUTTON_MODE = /Alternative button functions activated/;

/** From SDK 3.4, the central stops logging reports after ten within a second, until half a second of quiet. */
export const QUIET_RECEIVING: BlindSpot = {
  begins: /Continuous report receiving enabled/,
  ends: /Continuous report receiving disabled|Disconnected: |Starting Bluetooth Central HIDS/,
  text: 'the central stopped printing notifications, as they came quickly',
  remedy:
    'Build the central with CONFIG_SAMPLE_BT_CENTRAL_HIDS_CONTINUOUS_REPORT_RX=n, send fewer than ten reports a second, or receive them with the host.',
};

const CONNECTED = pattern`Connected: ${ADDRESS}`;

export const CENTRAL_TRAITS: SampleTraits = {
  blindSpot: QUIET_RECEIVING,
  peerLine: CONNECTED,
  reportLine: /Notification/,
};

const FAILURES = [
  'HIDS client preparation failed',
  'The service could not be found during the discovery',
  'Capslock read - no data',
];

const FAILURES_WITH_CODE = [
  'Scanning failed to start',
  'Failed to set security',
  'The discovery procedure failed',
  'Subscribe error',
  'Cannot change protocol mode',
  'Keyboard data write error',
  'Cannot read capslock value',
];

export const CENTRAL_HIDS_LINES: readonly LineRule<HidsEvent>[] = [
  ...SHARED_LINES,
  [/Scanning successfully started/, () => ({ type: 'scanning' })],
  [CONNECTED, (address) => ({ type: 'connected', address: upper(address) })],
  [
    pattern`Failed to connect to ${ADDRESS}(?:, | \()${CODE}`,
    (address, reason) => ({ type: 'connect-failed', address: upper(address), reason: Number(reason) }),
  ],
  [
    pattern`Disconnected: ${ADDRESS}(?:, | \()reason ${CODE}`,
    (address, reason) => ({ type: 'disconnected', address: upper(address), reason: Number(reason) }),
  ],
  [/The discovery procedure succeeded/, () => ({ type: 'discovered' })],
  // The boot report is the last that the central subscribes to.
  [/Subscribe to boot (?:keyboard|mouse) report/, () => ({ type: 'subscribed' })],
  [
    /Protocol mode updated: (BOOT|REPORT)/,
    (mode) => ({ type: 'protocol-mode', mode: mode === 'BOOT' ? 'boot' : 'report' }),
  ],
  [
    /Caps lock sen[dt]( using write with response)?(?: \(|, )val: (0x[0-9a-f]{1,2})/,
    (how, value) => ({ type: 'caps-lock', withResponse: Boolean(how), value: Number(value) }),
  ],
  [/Caps lock sent(?!,)/, () => ({ type: 'caps-lock-done' })],
  [
    /Received data \(size: \d+, data\[0\]: (0x[0-9a-f]+)\)/,
    (value) => ({ type: 'caps-lock-done', readBack: Number(value) }),
  ],
  [/Continuous report receiving disabled/, () => ({ type: 'reports-resumed' })],
  [
    /(Capslock write result|Capslock read error \(err): ([1-9]\d*)/,
    (_, code) => ({ type: 'error', problem: `the keyboard refused the caps lock request with ATT error ${code}` }),
  ],
  [
    /Notification, (?:id: (\d+)|(keyboard boot|mouse boot)), size: (\d+), data:((?: 0x[0-9a-f]{1,2})*)/,
    (id, boot, size, data) => ({
      type: 'report',
      ...(boot ? { source: boot as 'keyboard boot' | 'mouse boot' } : { source: 'report', id: Number(id) }),
      size: Number(size),
      bytes: data.split(' ').slice(1).map(Number),
    }),
  ],
  ...Object.entries(REFUSALS).map(([refusal, { source }]): LineRule<HidsEvent> => [
    pattern`(${source})`,
    (problem) => ({ type: 'error', problem, refusal: refusal as Refusal }),
  ]),
  [pattern`(${FAILURES.join('|')})`, (problem) => ({ type: 'error', problem })],
  [pattern`(${FAILURES_WITH_CODE.join('|')})[^-\d]{1,8}(-?\d+)`, (problem, code) => errorWithErrno(problem)(code)],
];
