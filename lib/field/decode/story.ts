import { describeErrno, describeHciError, describeSecurityError } from '../../ble/codes.js';
import { QUIET_RECEIVING } from '../../samples/central-hids-lines.js';
import { literal, printable } from '../../support/safe-text.js';
import { hex } from '../../support/text.js';
import { REFUSAL } from '../../zephyr/boot-lines.js';
import { parseLogLine } from '../../zephyr/log-format.js';
import { numberedRows, type Row } from '../rows.js';
import { causesIn } from './causes.js';
import { type DecodedLog, type LogEvent, type Logged, quotesOf } from './decode.js';
import { hasKeyRejectedError } from './versions.js';

const KEY_REJECTED = 8;
const KEYBOARD_REPORT = 8;
const MOST_LINES_LISTED = 10;

function securityError(code: number, knowsKeyRejected: boolean | undefined): string {
  if (code !== KEY_REJECTED || knowsKeyRejected) return describeSecurityError(code);
  return knowsKeyRejected === false ? '8 (unspecified)' : '8 (unspecified up to Zephyr 2.7, key rejected from 3.0)';
}

/** Describes an event, or returns undefined if it is not worth showing. */
export function inWords(event: LogEvent, knowsKeyRejected?: boolean): string | undefined {
  const peer = (word: string) => ('address' in event && event.address ? ` ${word} ${event.address}` : '');
  const why = (describe: (code: number) => string) => {
    const { reason, reasonName } = event as { reason?: number; reasonName?: string };
    return reason === undefined ? (reasonName ? `: ${reasonName}` : '') : `: ${describe(reason)}`;
  };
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
      return `connected${peer('to')}`;
    case 'connect-failed':
      return `failed to connect${peer('to')}${why(describeHciError)}`;
    case 'disconnected':
      return `disconnected${peer('from')}${why(describeHciError)}`;
    case 'passkey':
      return `passkey ${event.passkey}`;
    case 'passkey-wanted':
      return 'it waits for a passkey to be entered';
    case 'answered':
      return `passkey ${event.accepted ? 'accepted' : 'rejected'}`;
    case 'security-changed':
      return `link secured at level ${event.level}`;
    case 'security-failed':
    case 'pairing-failed':
      return `${event.type.replace('-', ' ')}${why((code) => `error ${securityError(code, knowsKeyRejected)}`)}`;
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
    case 'problem': {
      const quoted = `${event.level}${event.module ? ` of ${event.module}` : ''}: "${event.text}"`;
      return event.meaning ? `${quoted}: ${event.meaning}` : `${quoted} (not understood)`;
    }
    case 'known-cause':
      return 'Bluetooth did not start: its controller does not answer';
    case 'crash': {
      const told = event.dump.map((line) => parseLogLine(line).message).join(' | ');
      return `${REFUSAL.test(event.text) ? 'the bootloader gave up' : 'crash'}: ${told || event.text}`;
    }
    case 'reports-hidden':
      return `${QUIET_RECEIVING.text}, so keys are missing from here`;
    case 'reports-resumed':
      return 'the central prints notifications again';
    case 'dropped':
      return `the firmware dropped ${event.count} log messages here`;
    case 'line-cut':
      return `only the start of this line of ${event.length} characters was read`;
    default:
      return undefined;
  }
}

/** Crashes and disconnections are left out here, as they are reported as causes. */
export const isFailure = (event: LogEvent): boolean =>
  event.type === 'problem'
    ? event.kind !== 'harmless'
    : ['error', 'key-not-sent', 'connect-failed', 'security-failed', 'pairing-failed'].includes(event.type);

/** What a story says above and below its rows. */
class Survey {
  readonly versions = new Set<string>();
  lastVersioned: Logged<'boot'> | undefined;
  restart: LogEvent | undefined;
  firstFailure: LogEvent | undefined;
  firstError: LogEvent | undefined;
  lastReport: Logged<'report'> | undefined;
  typed = '';
  hasDropped = false;
  readonly unknown = { count: 0, firstLines: [] as number[] };

  constructor(events: Iterable<LogEvent>) {
    let index = 0;
    for (const event of events) this.#take(event, index++ === 0);
  }

  #take(event: LogEvent, isFirst: boolean): void {
    if (isFailure(event)) {
      this.firstFailure ??= event;
      if (event.type !== 'problem' || event.level === 'error') this.firstError ??= event;
    }
    if (event.type === 'boot') {
      if (event.sdk) this.versions.add(`SDK ${event.sdk}`);
      if (event.zephyr) this.versions.add(`Zephyr ${event.zephyr}`);
      if (event.sdk ?? event.zephyr) this.lastVersioned = event;
      if (!isFirst) this.restart ??= event;
    } else if (event.type === 'report') {
      this.lastReport = event;
      this.typed += event.text;
    } else if (event.type === 'dropped') {
      this.hasDropped = true;
    } else if (event.type === 'problem' && !event.kind && this.unknown.count++ < MOST_LINES_LISTED) {
      this.unknown.firstLines.push(event.line);
    }
  }
}

function withoutCause(log: DecodedLog, { firstError, firstFailure, restart, hasDropped }: Survey): string {
  const line = (firstError ?? firstFailure)?.line;
  if (line)
    return `No known pattern of failure. The first sign of one is line ${line}: "${quotesOf(log, [line]).get(line)}"`;
  return restart
    ? `The log shows no error, but a restart at line ${restart.line} with no reason given: a reset, a watchdog or the supply.`
    : `The log shows no failure${hasDropped ? ', but some of it was dropped' : ''}.`;
}

function* summaryOf(log: DecodedLog, survey: Survey): Generator<string> {
  const { typed, lastReport: report, unknown } = survey;
  if (typed) yield `Typed: ${literal(typed)}`;
  const causes = causesIn(log);
  for (const { line, text, evidence } of causes) yield `Likely cause, line ${line}: ${text} ("${evidence}")`;
  if (causes.length === 0) yield withoutCause(log, survey);
  if (report?.size === KEYBOARD_REPORT && report.bytes.some(Boolean))
    yield `The last report, at line ${report.line}, holds a key: its release was lost, or is not in the log.`;
  const listed = [...unknown.firstLines, ...(unknown.count > MOST_LINES_LISTED ? ['…'] : [])];
  if (unknown.count > 0) yield `Errors and warnings not understood: ${unknown.count}, at ${listed.join(', ')}.`;
}

function* rowsOf({ events }: DecodedLog, knowsKeyRejected: boolean | undefined): Generator<Row> {
  let index = 0;
  for (const event of events) {
    const isRestart = index++ > 0 && event.type === 'boot';
    yield { number: event.line, words: isRestart ? 'boot, after a reset' : inWords(event, knowsKeyRejected) };
  }
}

/** What happened in a log, for a terminal. It comes line by line, since it may be longer than the log. */
export function* storyLinesOf(log: DecodedLog): Generator<string> {
  const survey = new Survey(log.events);
  const version = [...survey.versions].join(', ') || 'version not in the log';
  const head = [
    `${log.name}${log.device ? `, device ${log.device}` : ''}: ${log.sample ?? 'unknown firmware'}, ${version}`,
    ...(log.events.at(0)?.type === 'boot'
      ? []
      : ['  The log does not start with a boot banner: its start may be missing.']),
  ];
  const rows = numberedRows(rowsOf(log, hasKeyRejectedError(survey.lastVersioned)));
  for (const part of [head, rows, summaryOf(log, survey)]) for (const line of part) yield printable(line);
}
