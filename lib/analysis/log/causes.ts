import { type DecodedLog, type LogEvent, ofType } from './decode.js';

/** A known pattern in a log. It is a likely cause, not a proven one. */
export interface Cause {
  line: number;
  type: 'cause';
  id: keyof typeof WORDS | 'no-network-core';
  text: string;
}

const WORDS = {
  crash: 'The firmware crashed.',
  'subscriptions-lost':
    'Keys fail with -13 after an old link timed out beside a new one. The central restarted and reconnected before ' +
    "the keyboard had dropped its first link, and that link's end took the subscriptions of the new one with it.",
  'not-subscribed': 'Keys fail with -13: no central had subscribed to the reports when the button changed.',
  'confirm-typed': 'Harmless: in early SDKs the release of the button that confirms a passkey also counts as a key.',
  'one-sided-bond': 'The bond is probably on one side only. Erase the bonds of both sides, and pair again.',
  'security-requirements':
    'One side refused the security on offer: legacy pairing (refused from SDK 3.0), or Just Works against an old bond.',
  'pairing-rejected': 'Authentication failed: a passkey was rejected, or did not match.',
  'pairing-unanswered': 'Nobody answered the passkey on both sides within 30 s. The link cannot pair again.',
  'pairing-aborted': 'Pairing ended with an unspecified error before any passkey. This log does not show why.',
  'supervision-timeout': 'Supervision timeout: the peer was reset, lost power or went out of range.',
  'waits-for-button':
    'The keyboard is built with NFC pairing, and waits for its fourth button (Button 3 on nRF54) before it advertises.',
};

const NOT_SUBSCRIBED = -13;
const SUPERVISION_TIMEOUT = 0x08;

/** Each cause once, at its first line. */
export function causesIn({ events }: DecodedLog): Cause[] {
  const causes = new Map<string, Cause>();
  const add = (id: Cause['id'], { line }: LogEvent, text = WORDS[id as keyof typeof WORDS]) => {
    if (!causes.has(id)) causes.set(id, { line, type: 'cause', id, text });
  };

  let [links, oldLinkEnded, prompted] = [0, false, false];
  for (const [index, event] of events.entries()) {
    if (event.type === 'boot' || event.type === 'connected') {
      [links, oldLinkEnded, prompted] = [event.type === 'boot' ? 0 : links + 1, false, false];
    } else if (event.type === 'passkey') {
      prompted = true;
    } else if (event.type === 'disconnected') {
      links = Math.max(0, links - 1);
      oldLinkEnded = links > 0 && event.reason === SUPERVISION_TIMEOUT;
      if (event.reason === SUPERVISION_TIMEOUT) add('supervision-timeout', event);
    } else if (event.type === 'key-not-sent' && event.reason === NOT_SUBSCRIBED) {
      const lone = events[index - 1]?.type === 'answered' && events[index + 1]?.type === 'security-changed';
      const more = events.slice(index + 1, index + 4).some(({ type }) => type === 'key-not-sent');
      add(oldLinkEnded ? 'subscriptions-lost' : lone && !more ? 'confirm-typed' : 'not-subscribed', event);
    } else if (event.type === 'security-failed' || event.type === 'pairing-failed') {
      if (event.reason === 1) add('pairing-rejected', event);
      if (event.reason === 2) add('one-sided-bond', event);
      if (event.reason === 4) add('security-requirements', event);
      if (event.reason === 9) add(prompted ? 'pairing-unanswered' : 'pairing-aborted', event);
    } else if (event.type === 'crash') {
      add('crash', event);
    } else if (event.type === 'known-cause') {
      add('no-network-core', event, event.cause);
    }
  }
  const last = ofType(events, 'boot', 'nfc-ready', 'advertising', 'connected').at(-1);
  if (last?.type === 'nfc-ready') add('waits-for-button', last);
  return [...causes.values()];
}
