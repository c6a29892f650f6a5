import { describeErrno, describeHciError, describeSecurityError } from '../../ble/codes.js';
import { hex } from '../../support/text.js';
import { literal, printable } from '../safe-text.js';
import { causesIn } from './causes.js';
import { type DecodedLog, type LogEvent, ofType } from './decode.js';

/** Undefined for what adds nothing for a reader. */
export function inWords(event: LogEvent): string | undefined {
  switch (event.type) {
    case 'boot':
      return 'boot';
    case 'identity':
      return `own address ${event.address}`;
    case 'scanning':
    case 'advertising':
    case 'subscribed':
      return event.type;
    case 'nfc-ready':
      return 'NFC pairing is set up';
    case 'discovered':
      return 'service discovered';
    case 'connected':
      return `connected to ${event.address}`;
    case 'connect-failed':
      return `failed to connect to ${event.address}: ${describeHciError(event.reason)}`;
    case 'disconnected':
      return `disconnected from ${event.address}: ${describeHciError(event.reason)}`;
    case 'passkey':
      return `passkey ${event.passkey}`;
    case 'answered':
      return `passkey ${event.accepted ? 'accepted' : 'rejected'}`;
    case 'security-changed':
      return `link secured at level ${event.level}`;
    case 'security-failed':
    case 'pairing-failed':
      return `${event.type.replace('-', ' ')}: error ${describeSecurityError(event.reason)}`;
    case 'pairing-cancelled':
      return 'the peer cancelled the pairing';
    case 'paired':
      return event.bonded ? 'paired and bonded' : 'paired, without a bond';
    case 'protocol-mode':
      return `${event.mode} protocol`;
    case 'caps-lock':
      return `caps lock ${event.value ? 'on' : 'off'} sent`;
    case 'output-report':
      return 'output report (caps lock) received';
    case 'report':
      if (event.text) return `typed ${literal(event.text)}`;
      return event.bytes.some(Boolean) ? `report ${event.bytes.map((byte) => hex(byte)).join(' ')}` : undefined;
    case 'key-not-sent':
      return `a key was not sent: error ${describeErrno(event.reason)}`;
    case 'error':
      return event.problem;
    case 'known-cause':
      return 'Bluetooth did not start';
    case 'crash':
      return `crash: ${event.dump.join(' | ') || event.text}`;
    case 'dropped':
      return `the firmware dropped ${event.count} log messages here`;
    case 'line-cut':
      return `only the start of this line of ${event.length} characters was read`;
    default:
      return undefined;
  }
}

/** What happened in a log, for a terminal. */
export function storyOf(log: DecodedLog): string {
  const boots = ofType(log.events, 'boot');
  const versions = new Set(boots.flatMap(({ sdk, zephyr }) => [sdk && `SDK ${sdk}`, zephyr && `Zephyr ${zephyr}`]));
  const version = [...versions].filter(Boolean).join(', ') || 'version not in the log';
  const rows: { line: number; words: string; times: number }[] = [];
  for (const event of log.events) {
    const words = event.type === 'boot' && event !== log.events[0] ? 'boot, after a reset' : inWords(event);
    const last = rows.at(-1);
    if (last && last.words === words) last.times++;
    else if (words) rows.push({ line: event.line, words, times: 1 });
  }
  const typed = ofType(log.events, 'report').reduce((all, { text }) => all + text, '');
  const causes = causesIn(log);
  return [
    `${log.name}: ${log.sample ?? 'unknown firmware'}, ${version}`,
    ...(log.events[0]?.type === 'boot'
      ? []
      : ['  The log does not start with a boot banner: its start may be missing.']),
    ...rows.map(
      ({ line, words, times }) => `${String(line).padStart(6)}  ${words}${times > 1 ? ` (${times} times)` : ''}`,
    ),
    ...(typed ? [`Typed: ${literal(typed)}`] : []),
    ...causes.map(({ line, text }) => `Likely cause, line ${line}: ${text}`),
    ...(causes.length === 0 ? ['No known pattern of failure.'] : []),
  ]
    .map(printable)
    .join('\n');
}
