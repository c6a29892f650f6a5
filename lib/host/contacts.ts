// Lets the station use the host to check, at a test's end, whether a silent kit still runs.
import { contactsOf } from '../kit/liveness/contacts.js';
import { AttRefusal, ProtocolError } from '../stack/errors.js';
import type { LiveHost } from './live-host.js';
import type { LiveLink } from './live-link.js';
import type { Scanning } from './scanning.js';

const LONGEST_SUPERVISION_MS = 32_000;

export function offerLink(link: LiveLink): void {
  const { live, radio, address: peer } = link;
  const request = (onAnswer: () => void) => {
    live.note(`asks ${peer} whether it still runs`);
    const answered = () => {
      onAnswer();
      live.note(`${peer} answered`);
    };
    radio
      .ping()
      .then(
        answered,
        (error: unknown) => (error instanceof AttRefusal || error instanceof ProtocolError) && answered(),
      );
  };
  contactsOf(live.context).links.push({
    host: live.title,
    peer,
    began: live.context.timeline.mark(),
    request,
    ending: () => link.ended,
    supervisionTimeoutMs: () => radio.connection?.parameters.current.supervisionTimeoutMs ?? LONGEST_SUPERVISION_MS,
  });
}

/** A host that restarts loses its links without disconnecting them. */
export function withdrawLinks(live: LiveHost): void {
  const contacts = contactsOf(live.context);
  contacts.links = contacts.links.filter(({ host }) => host !== live.title);
}

/** `scanning` returns undefined while the host cannot scan. */
export function offerScanner(live: LiveHost, scanning: () => Scanning | undefined): void {
  contactsOf(live.context).scanners.push(async (isWanted, timeout) =>
    scanning()
      ?.run({}, { first: true, timeout, also: ({ address }) => isWanted(address) })
      // Hearing nothing is no failure.
      .catch(() => live.context.timeline.throwIfFailed()),
  );
}
