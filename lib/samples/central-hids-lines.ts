import { errorWithErrno, type HidsEvent, SHARED_LINES, upper } from './hids-lines.js';
import { ADDRESS, CODE, type LineRule, pattern } from './line-table.js';

const REFUSALS = [
  'HID device not ready',
  'This function works only in BOOT Report mode',
  'HID device does not have Keyboard OUT report',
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
  [pattern`Connected: ${ADDRESS}`, (address) => ({ type: 'connected', address: upper(address) })],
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
  [/Caps lock sent|Received data \(size: \d+, data\[0\]: 0x[0-9a-f]+\)/, () => ({ type: 'caps-lock-done' })],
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
  [pattern`(${REFUSALS.join('|')})`, (problem) => ({ type: 'error', problem })],
  [pattern`(${FAILURES_WITH_CODE.join('|')})[^-\d]{1,8}(-?\d+)`, (problem, code) => errorWithErrno(problem)(code)],
];
