import { errorWithErrno, type HidsEvent, SHARED_LINES, upper } from './hids-lines.js';
import { ADDRESS, CODE, type LineRule, pattern } from './line-table.js';

export const KEYBOARD_CONNECTED = pattern`Connected ${ADDRESS}`;

const OUT_OF_SLOTS = '-12';

export const HIDS_KEYBOARD_LINES: readonly LineRule<HidsEvent>[] = [
  ...SHARED_LINES,
  [/NFC configuration done/, () => ({ type: 'nfc-ready' })],
  [/Advertising (?:successfully started|continued)/, () => ({ type: 'advertising' })],
  [/Advertising stopped after disconnect/, () => ({ type: 'advertising-stopped' })],
  // The stock keyboard runs out of slots whenever one of two links drops, with no harm to the other.
  [
    /Advertising failed to start \(err (-?\d+)\)/,
    (code) =>
      code === OUT_OF_SLOTS ? { type: 'advertising-stopped' } : errorWithErrno('advertising failed to start')(code),
  ],
  [
    /Cannot start advertising, all connections slots are taken/,
    () => ({ type: 'error', problem: 'cannot advertise: both connection slots are taken' }),
  ],
  [KEYBOARD_CONNECTED, (address) => ({ type: 'connected', address: upper(address) })],
  [
    pattern`Failed to connect to ${ADDRESS} \(?${CODE}`,
    (address, reason) => ({ type: 'connect-failed', address: upper(address), reason: Number(reason) }),
  ],
  [
    pattern`Disconnected from ${ADDRESS}(?:, | \()reason ${CODE}`,
    (address, reason) => ({ type: 'disconnected', address: upper(address), reason: Number(reason) }),
  ],
  [/(Boot|Report) mode entered/, (mode) => ({ type: 'protocol-mode', mode: mode === 'Boot' ? 'boot' : 'report' })],
  [/Key report send error: (-?\d+)/, (reason) => ({ type: 'key-not-sent', reason: Number(reason) })],
];
