import type { BleAddress } from '../ble/address.js';
import { type LineRule, pattern } from './line-table.js';

/** One `[DEVICE]` line. */
export interface ShellScanReport extends BleAddress {
  name: string;
  rssi: number;
  connectable: boolean;
  scannable: boolean;
  directed: boolean;
  scanResponse: boolean;
  extended: boolean;
}

export type ShellEvent =
  | { type: 'device'; report: ShellScanReport }
  | { type: 'connected' | 'bond' | 'identity'; peer: BleAddress }
  | { type: 'disconnected' | 'connect-failed'; reason: number }
  | { type: 'passkey'; passkey: string }
  | { type: 'security-changed'; level: number }
  | { type: 'security-failed'; problem: string }
  | { type: 'paired' | 'ready' };

/** Unlike the samples' tables, this one needs an address's type. */
const PEER = String.raw`((?:[PR]:)?(?:[0-9A-F]{2}:){5}[0-9A-F]{2}(?: \([a-z-]+\))?)`;

const peer = (text: string): BleAddress => ({
  address: text.replace(/^[PR]:| .*/g, ''),
  addressType: /^P:|public/.test(text) ? 'public' : 'random',
});

export const BT_SHELL_LINES: readonly LineRule<ShellEvent>[] = [
  [/Settings Loaded/, () => ({ type: 'ready' })],
  [
    pattern`\[DEVICE\]: ${PEER}, AD evt type \d+, RSSI (-?\d+) (.*) C:(\d) S:(\d) D:(\d) SR:(\d) E:(\d)`,
    (who, rssi, name, ...flags) => {
      const [connectable = false, scannable = false, directed = false, scanResponse = false, extended = false] =
        flags.map((flag) => flag === '1');
      return {
        type: 'device',
        report: { ...peer(who), name, rssi: Number(rssi), connectable, scannable, directed, scanResponse, extended },
      };
    },
  ],
  [pattern`Connected: ${PEER}`, (who) => ({ type: 'connected', peer: peer(who) })],
  [pattern`Remote Identity: ${PEER}`, (who) => ({ type: 'bond', peer: peer(who) })],
  [
    pattern`(?:^[* ]\d+|New identity \(\d+\) created|Selected identity): ${PEER}`,
    (who) => ({ type: 'identity', peer: peer(who) }),
  ],
  [
    pattern`Disconnected: ${PEER} \(reason (0x[0-9a-f]+)\)`,
    (_, reason) => ({ type: 'disconnected', reason: Number(reason) }),
  ],
  [
    pattern`Failed to connect to ${PEER} \(?(0x[0-9a-f]+)`,
    (_, reason) => ({ type: 'connect-failed', reason: Number(reason) }),
  ],
  [pattern`Confirm passkey for ${PEER}: (\d{6})`, (_, passkey) => ({ type: 'passkey', passkey })],
  [pattern`Security changed: ${PEER} level (\d)`, (_, level) => ({ type: 'security-changed', level: Number(level) })],
  [
    pattern`(?:Security failed:|Pairing failed with) ${PEER} .*?reason: (.*)`,
    (_, problem) => ({ type: 'security-failed', problem }),
  ],
  [pattern`(?:Bonded|Paired) with ${PEER}`, () => ({ type: 'paired' })],
];
