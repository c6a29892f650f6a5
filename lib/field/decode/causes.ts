import { describeErrno, isOrderlyEnd, isUnspecifiedSecurityError } from '../../ble/codes.js';
import { Status } from '../../ble/hci-values.js';
import type { List } from '../../support/packed-list.js';
import { REFUSAL } from '../../zephyr/boot-lines.js';
import { parseLogLine } from '../../zephyr/log-format.js';
import { causeOfEnding } from '../endings.js';
import { type DecodedLog, eachOfType, type LogEvent, type Logged, ofType, quotesOf } from './decode.js';
import type { ProblemKind } from './problems.js';
import { type Repetition, repetitionsIn } from './repetitions.js';

/** A known pattern in a log. It is a likely cause, not a proven one. */
export interface Cause {
  line: number;
  type: 'cause';
  id: string;
  text: string;
  /** The text of that line. */
  evidence: string;
}

const WORDS = {
  'subscriptions-lost':
    'Keys fail with -13 after an old link timed out beside a new one. The central restarted and reconnected before ' +
    "the keyboard had dropped its first link, and that link's end took the subscriptions of the new one with it.",
  'not-subscribed': 'Keys fail with -13: no central had subscribed to the reports when the button changed.',
  'confirm-typed': 'Harmless: in early SDKs the release of the button that confirms a passkey also counts as a key.',
  'one-sided-bond':
    'Security failed for a missing key, so the bond is probably on one side only. Erase both, and pair again.',
  'security-requirements':
    'One side refused the security on offer. Usual reasons are legacy pairing (refused from SDK 3.0), and Just Works against an old bond.',
  'pairing-rejected':
    'Authentication failed: a passkey was rejected or did not match, or the two sides hold different keys.',
  'pairing-not-allowed': 'One side does not support pairing, or does not allow it now.',
  'pairing-unanswered':
    'Pairing timed out at the passkey: it was not answered on both sides within 30 s. The link cannot pair again.',
  'pairing-timed-out': 'Pairing timed out: one side did not answer within 30 s. The link cannot pair again.',
  'pairing-aborted': 'Security or pairing failed, and this log does not show why.',
  'no-network-core':
    'Bluetooth cannot reach its controller. On nRF5340 and nRF54H20 the network core may have no image, or not run.',
  'controller-lost':
    'Bluetooth cannot reach its controller, which answered earlier in this log: so it has an image, and did not come up again.',
  'waits-for-button':
    'The keyboard is built with NFC pairing, and waits for its fourth button (Button 3 on nRF54) before it advertises.',
};

const OF_PROBLEMS: Partial<Record<ProblemKind, string>> = {
  'old-bond': 'It holds an old bond for this peer, and refuses to replace it. The peer has probably lost its half.',
  'refused-late':
    'It refused the pairing at the last key. A usual reason is an old bond for the identity that the peer then gave.',
  'update-refused':
    'The bootloader refused the update as not valid, so the old image runs. The log does not say which check failed.',
  'bonds-full': 'Its table of bonds seems to be full (CONFIG_BT_MAX_PAIRED), so a new peer cannot pair.',
  'not-stored': 'A Bluetooth setting could not be stored, so a bond may not survive a reset.',
  'att-timed-out': 'A GATT request got no answer within 30 s, after which the link is of no use.',
  'no-buffers': 'The Bluetooth stack ran out of buffers. It may send faster than the link carries, or leak them.',
  'no-slots': 'No connection object was free. The application may still hold a reference to a link that has ended.',
  'controller-failed': 'The Bluetooth controller failed, or stopped answering.',
};

const NOT_SUBSCRIBED = -13;
const OF_SECURITY_ERRORS: Record<number, keyof typeof WORDS> = {
  1: 'pairing-rejected',
  2: 'one-sided-bond',
  4: 'security-requirements',
  5: 'pairing-not-allowed',
  6: 'pairing-not-allowed',
};
/** How many events around a failure of security may tell why it failed. */
const NEARBY = 4;
const TELL_WHY: (ProblemKind | undefined)[] = ['pairing-timed-out', 'old-bond', 'bonds-full', 'refused-late'];

const known = (id: keyof typeof WORDS, at: LogEvent): Repetition => [id, at, WORDS[id]];

function ofCrash(crash: Logged<'crash'>): Repetition {
  const messages = crash.dump.map((line) => parseLogLine(line).message);
  if (REFUSAL.test(crash.text))
    return ['image-refused', crash, 'The bootloader refused the image, and started nothing.'];
  const [, library, place] = /(SoftDevice Controller|MPSL) ASSERT:? ?(.*)/.exec(messages.join('\n')) ?? [];
  if (library) return ['crash', crash, `The firmware crashed at an assertion of the ${library}: ${place}.`];
  const assertion = messages.findIndex((message) => message.includes('ASSERTION FAIL'));
  const reason =
    assertion >= 0
      ? messages.slice(assertion, assertion + 2).filter((one, index) => index === 0 || !/FAULT|FATAL|r1\d\//.test(one))
      : messages.filter((one) => /Platform Exception:|FATAL ERROR \d|Stack overflow|Violation|[Bb]us error/.test(one));
  return ['crash', crash, reason.length > 0 ? `The firmware crashed: ${reason.join('; ')}` : 'The firmware crashed.'];
}

function ofSecurityFailure(
  failure: Logged<'security-failed' | 'pairing-failed'>,
  before: LogEvent[],
  after: LogEvent[],
): Repetition[] {
  const id = OF_SECURITY_ERRORS[failure.reason ?? 0];
  const kinds = ofType([...before, ...after.slice(0, NEARBY)], 'problem').map(({ kind }) => kind);
  // When a link ends during pairing, Zephyr logs the pairing failure before the disconnection.
  const [next] = ofType(after, 'disconnected', 'connected', 'boot');
  const toldBetter =
    kinds.some((kind) => TELL_WHY.includes(kind) || (kind === 'peer-failed-pairing' && !id)) ||
    (next?.type === 'disconnected' && !isOrderlyEnd(next.reason) && isUnspecifiedSecurityError(failure.reason));
  return toldBetter ? [] : [known(id ?? 'pairing-aborted', failure)];
}

function lastLineOnAir(events: List<LogEvent>): number {
  let last = 0;
  for (const { line } of eachOfType(events, 'advertising', 'connected')) last = line;
  return last;
}

function* findingsIn(events: List<LogEvent>): Generator<Repetition> {
  let lastOnAir: number | undefined;
  let waiting: LogEvent | undefined;
  let [links, oldLinkEnded, prompted, controllerAnswered] = [0, false, false, false];
  let index = -1;
  for (const event of events) {
    index++;
    if (event.type === 'nfc-ready') waiting = event;
    else if (['boot', 'advertising', 'connected'].includes(event.type)) waiting = undefined;
    controllerAnswered ||= ['identity', 'advertising', 'scanning', 'connected'].includes(event.type);
    if (event.type === 'boot' || event.type === 'connected') {
      [links, oldLinkEnded, prompted] = [event.type === 'boot' ? 0 : links + 1, false, false];
    } else if (event.type === 'passkey' || event.type === 'passkey-wanted') {
      prompted = true;
    } else if (event.type === 'disconnected' || event.type === 'connect-failed') {
      if (event.type === 'disconnected') links = Math.max(0, links - 1);
      oldLinkEnded = links > 0 && event.reason === Status.SupervisionTimeout;
      const ending = causeOfEnding(event.reason);
      if (ending) yield [ending.id, event, ending.text];
    } else if (event.type === 'key-not-sent' && event.reason === NOT_SUBSCRIBED) {
      const lone =
        index > 0 && events.at(index - 1)?.type === 'answered' && events.at(index + 1)?.type === 'security-changed';
      const more = events.slice(index + 1, index + 4).some(({ type }) => type === 'key-not-sent');
      yield known(oldLinkEnded ? 'subscriptions-lost' : lone && !more ? 'confirm-typed' : 'not-subscribed', event);
    } else if (event.type === 'key-not-sent') {
      yield ['keys-not-sent', event, `Keys fail with error ${describeErrno(event.reason)}.`];
    } else if (event.type === 'security-failed' || event.type === 'pairing-failed') {
      yield* ofSecurityFailure(
        event,
        events.slice(Math.max(0, index - NEARBY), index),
        events.slice(index + 1, index + 4 * NEARBY),
      );
    } else if (event.type === 'crash') {
      yield ofCrash(event);
    } else if (event.type === 'known-cause') {
      yield known(controllerAnswered ? 'controller-lost' : 'no-network-core', event);
    } else if (event.type === 'problem' && event.kind) {
      const { kind, meaning = '' } = event;
      const sentence = meaning.charAt(0).toUpperCase() + meaning.slice(1);
      const isExplained = () =>
        ofType(events.slice(index, index + NEARBY), 'security-failed', 'pairing-failed').some(
          ({ reason = 0 }) => OF_SECURITY_ERRORS[reason],
        );
      if (kind === 'pairing-timed-out') yield known(prompted ? 'pairing-unanswered' : kind, event);
      else if (kind === 'command-refused' || (kind === 'peer-failed-pairing' && !isExplained()))
        yield [kind, event, `${sentence}.`];
      else if (kind === 'not-advertising' && event.line > (lastOnAir ??= lastLineOnAir(events)))
        yield [kind, event, `${sentence}. It is not seen to start later, so the device cannot be found.`];
      else if (OF_PROBLEMS[kind]) yield [kind, event, OF_PROBLEMS[kind]];
    }
  }
  if (waiting) yield known('waits-for-button', waiting);
}

/** The first occurrence of each cause. */
export function causesIn(log: DecodedLog): Cause[] {
  const firsts = new Map<string, Cause>();
  for (const findings of [repetitionsIn(log.events), findingsIn(log.events)]) {
    for (const [id, { line }, text] of findings) {
      const key = ['crash', 'link-lost', 'command-refused', 'keys-not-sent'].includes(id) ? text : id;
      if (!firsts.has(key)) firsts.set(key, { line, type: 'cause', id, text, evidence: '' });
    }
  }
  const causes = [...firsts.values()].sort((a, b) => a.line - b.line);
  const quotes = quotesOf(
    log,
    causes.map(({ line }) => line),
  );
  for (const cause of causes) cause.evidence = quotes.get(cause.line) ?? '';
  return causes;
}
