import { HIDS_KEYBOARD_LINES } from './hids-keyboard-lines.js';
import { errorWithErrno, type HidsEvent } from './hids-lines.js';
import { ADDRESS, type LineRule, pattern } from './line-table.js';

/** The mouse words its links, pairing and modes as the keyboard does. */
export const HIDS_MOUSE_LINES: readonly LineRule<HidsEvent>[] = [
  ...HIDS_KEYBOARD_LINES,
  [pattern`Regular advertising started|Direct advertising to ${ADDRESS} started`, () => ({ type: 'advertising' })],
  [/Directed advertising failed to start \(err (-?\d+)\)/, errorWithErrno('directed advertising failed to start')],
];
