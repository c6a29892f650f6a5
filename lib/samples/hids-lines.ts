import { describeErrno, describeHciError, describeSecurityError } from '../ble/codes.js';
import type { ProtocolMode } from '../ble/hid-report.js';
import { ADDRESS, type LineRule, pattern } from './line-table.js';

/** Why the central ignored a button press. */
export type Refusal = 'no link' | 'no output report' | 'not in boot mode';

/** What a console line of the HIDS samples says. Addresses are upper case, without their type. */
export type HidsEvent =
  | { type: 'identity'; address: string }
  | { type: 'scanning' | 'nfc-ready' | 'advertising' | 'advertising-stopped' }
  | { type: 'connected'; address: string }
  | { type: 'connect-failed' | 'disconnected'; address: string; reason: number }
  | { type: 'passkey'; address: string; passkey: string }
  | { type: 'prompt' }
  | { type: 'answered'; accepted: boolean }
  | { type: 'security-changed'; address: string; level: number }
  | { type: 'security-failed' | 'pairing-failed'; address: string; reason: number }
  | { type: 'paired'; address: string; bonded: boolean }
  | { type: 'pairing-cancelled'; address: string }
  | { type: 'discovered' | 'subscribed' | 'reports-resumed' }
  | { type: 'caps-lock'; withResponse: boolean; value: number }
  | { type: 'caps-lock-done'; readBack?: number }
  | { type: 'protocol-mode'; mode: ProtocolMode }
  | { type: 'report'; source: 'report' | 'keyboard boot' | 'mouse boot'; id?: number; size: number; bytes: number[] }
  | { type: 'key-not-sent'; reason: number }
  | { type: 'error'; problem: string; refusal?: Refusal };

export const upper = (address: string): string => address.toUpperCase();

export const errorWithErrno =
  (problem: string) =>
  (code: string): HidsEvent => ({
    type: 'error',
    problem: `${problem} with error ${describeErrno(Number(code))}`,
  });

/** The lines that all the HIDS samples share. */
export const SHARED_LINES: readonly LineRule<HidsEvent>[] = [
  [pattern`Identity(?:\[0\])?: ${ADDRESS}`, (address) => ({ type: 'identity', address: upper(address) })],
  [/Bluetooth init failed \(err (-?\d+)\)/, errorWithErrno('Bluetooth failed to start')],
  [
    pattern`Passkey for ${ADDRESS}: (\d{6})`,
    (address, passkey) => ({ type: 'passkey', address: upper(address), passkey }),
  ],
  [/Press Button \d to confirm/, () => ({ type: 'prompt' })],
  [/Numeric (Match|Reject), conn/, (answer) => ({ type: 'answered', accepted: answer === 'Match' })],
  [
    pattern`Security changed: ${ADDRESS} level (\d)`,
    (address, level) => ({ type: 'security-changed', address: upper(address), level: Number(level) }),
  ],
  [
    pattern`Security failed: ${ADDRESS} level \d err (\d+)`,
    (address, reason) => ({ type: 'security-failed', address: upper(address), reason: Number(reason) }),
  ],
  [
    pattern`Pairing completed: ${ADDRESS}, bonded: (\d)`,
    (address, bonded) => ({ type: 'paired', address: upper(address), bonded: bonded === '1' }),
  ],
  [
    pattern`Pairing failed conn: ${ADDRESS}, reason (\d+)`,
    (address, reason) => ({ type: 'pairing-failed', address: upper(address), reason: Number(reason) }),
  ],
  [pattern`Pairing cancelled: ${ADDRESS}`, (address) => ({ type: 'pairing-cancelled', address: upper(address) })],
];

const KEY_MISSING = 2;
const AUTH_REQUIREMENTS = 4;

/** Describes an event that means a link procedure has failed. Undefined for any other event. */
export function describeFailure(event: HidsEvent): string | undefined {
  switch (event.type) {
    case 'security-failed':
    case 'pairing-failed': {
      const staleBond = event.reason === KEY_MISSING || event.reason === AUTH_REQUIREMENTS;
      const hint = staleBond ? '; a stale bond on one side only does this, and eraseBonds() on both kits cures it' : '';
      return `${event.type.replace('-', ' ')} with error ${describeSecurityError(event.reason)}${hint}`;
    }
    case 'pairing-cancelled':
      return 'the peer cancelled the pairing';
    case 'disconnected':
      return `disconnected with reason ${describeHciError(event.reason)}`;
    case 'error':
      return event.problem;
    default:
      return undefined;
  }
}
