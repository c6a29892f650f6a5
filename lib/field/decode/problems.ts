import {
  describeAttError,
  describeErrno,
  describeHciCommand,
  describeHciError,
  describeSmpError,
} from '../../ble/codes.js';
import type { LogLine } from '../../zephyr/log-format.js';

/** An error or warning line that is no other kind of event. Without a `kind` it is not understood. */
export interface Problem {
  type: 'problem';
  level: 'error' | 'warning';
  module?: string;
  text: string;
  kind?: ProblemKind;
  meaning?: string;
}

type Meaning = string | ((...groups: string[]) => string);

const withErrno = (words: string) => (code?: string) =>
  code ? `${words}: error ${describeErrno(Number(code))}` : words;

/** From the sources of Zephyr's Bluetooth host and of its samples. The first that fits counts. */
const KNOWN = [
  ['harmless', /advertising.*\b(?:err|error)\W+-(?:120|114|69)\b/i, 'it was advertising already'],
  ['harmless', /No ID address\. App must call settings_load|No static addresses stored/, 'usual at a boot'],
  ['harmless', /set-value failure\. key: \S+ error\(-2\)/, 'a stored setting that this build does not use'],
  ['harmless', /Ignoring data for unknown channel ID 0x003a/, "Apple's hosts send this"],
  ['harmless', /No GC Done marker found/, 'usual at the first boot on blank flash'],
  [
    'not-advertising',
    /(?:advertising failed to start|failed to (?:re)?start advertis\w+|(?:failed to enable|(?:failed to|cannot) resume) (?:connectable )?adv\w*)(?:\D{0,24}(-\d+))?/i,
    withErrno('advertising did not start'),
  ],
  ['pairing-timed-out', /SMP Timeout/, 'pairing timed out after 30 s'],
  [
    'peer-failed-pairing',
    /pairing failed \(peer reason (0x[0-9a-f]+)\)|^(?:bt_smp: )?reason (0x[0-9a-f])$/,
    (code, old) => `the peer ended the pairing with SMP error ${describeSmpError(Number(code || old))}`,
  ],
  [
    'old-bond',
    /Refusing new pairing|JustWorks failed, authenticated keys present/,
    'it refused to replace a bond that it holds for this peer',
  ],
  ['bonds-full', /No keys space for|Unable to get keys for|Failed to allocate keys/, 'it has no room for another bond'],
  [
    'refused-late',
    /SMP does not allow a pairing failure at this point/,
    'it refused the pairing at its last key, and so had to disconnect',
  ],
  ['pairing-spoilt', /Unexpected SMP code|in-progress pairing has been deleted/, 'the pairing had ended already'],
  ['update-refused', /Image in the secondary slot is not valid/, 'the bootloader refused the update'],
  ['image-invalid', /Image in the primary slot is not valid/, 'the bootloader refused the installed image'],
  ['not-stored', /Failed to (?:save|store) (?:keys|ID|IRK|CCC)\D*(-\d+)?/, withErrno('a setting was not stored')],
  ['att-timed-out', /ATT Timeout/, 'a GATT request got no answer within 30 s'],
  ['not-established', /failed to establish\. RF noise/, 'the peer never answered on a new link'],
  [
    'no-buffers',
    /No HCI buffers|Out of command buffers|Ran out of TX buffers|Unable to allocate (?:\w+ ){0,3}(?:buffer|TX context)/,
    'the Bluetooth stack had no free buffer',
  ],
  [
    'no-slots',
    /Unable to allocate (?:new )?conn|No available (?:ATT|SMP) context|Found valid connection .* in disconnected state/,
    'a connection object is not free',
  ],
  [
    'controller-failed',
    /Hardware error, hardware code|Controller unresponsive|Unable to send to driver/,
    'the Bluetooth controller failed or did not answer',
  ],
  [
    'command-refused',
    /opcode (0x[0-9a-f]{4}) status (0x[0-9a-f]{2})/,
    (opcode, status) =>
      `the controller refused HCI command ${describeHciCommand(Number(opcode))} with ${describeHciError(Number(status))}`,
  ],
  [
    'att-error',
    /\bATT (?:error|err)(?: code)?:? (0x[0-9a-f]{1,2})\b/i,
    (code) => `a request failed with ATT error ${describeAttError(Number(code))}`,
  ],
  ['unsubscribed', /Device is not subscribed to characteristic/, 'it notified a peer that had not subscribed'],
  ['not-sent', /Failed to send data over BLE connection|NUS send timeout/, 'data was not sent to the peer'],
  [
    'no-link',
    /(?:^|: |ATT channel )not connected!?$|No ATT channel for MTU|err\w*\W+(?:code\W+)?(?<=-)128\b/i,
    'it tried to use a link that was not there',
  ],
] as const satisfies readonly (readonly [string, RegExp, Meaning])[];

export type ProblemKind = (typeof KNOWN)[number][0];

const SOUNDS_WRONG =
  /\b(?:fail(?:s|ed|ure)?|errors?|unable to|cannot|could ?n[o']t|timed out|invalid|not valid|warning|fatal|fault|panic)\b|\berr[ :=(]+-?(?:0x)?\d|\b(?:ret|rc)[ :=(]+-\d/i;
const SAYS_NONE =
  /\b(?:err(?:ors?)?|status|fail(?:ed|ures?))\W{1,3}(?:0x)?0+\b(?!x)|\b(?:0|no|without) (?:error|fail)/i;
const PROSE = /\b(?:I|[Ww]e|[Mm]y|[Oo]ur|[Yy]ou|[Pp]lease)\b(?!\/)/;
const LONGEST_PRINTED = 200;

/** A line without a level is judged by its words, since `printk` has none. */
export function problemIn({ message, level, module }: LogLine): Problem | undefined {
  const isLevelled = level === 'error' || level === 'warning';
  const known = KNOWN.find(([, sign]) => sign.test(message));
  const soundsWrong =
    message.length <= LONGEST_PRINTED &&
    SOUNDS_WRONG.test(message) &&
    !SAYS_NONE.test(message) &&
    !(level === undefined && PROSE.test(message));
  if (!isLevelled && !soundsWrong && (!known || known[0] === 'harmless')) return undefined;
  const isWarning = isLevelled ? level === 'warning' : /\bwarn/i.test(message);
  const problem: Problem = { type: 'problem', level: isWarning ? 'warning' : 'error', module, text: message };
  if (!known) return problem;
  const [kind, sign, meaning]: readonly [ProblemKind, RegExp, Meaning] = known;
  const groups = sign.exec(message)?.slice(1) ?? [];
  return { ...problem, kind, meaning: typeof meaning === 'string' ? meaning : meaning(...groups) };
}
