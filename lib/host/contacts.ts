// Lets the station ask a silent kit, at a test's end, by way of the host.
import { contactsOf, type HeldLink } from '../kit/liveness/contacts.js';
import type { GattClient } from './gatt-client.js';
import type { LinkExtras } from './hci-binding.js';
import type { LiveHost } from './live-host.js';
import type { Scanning } from './scanning.js';
import type { Connection } from './stack-types.js';

const GENERIC_ACCESS = 0x1800;
const LONGEST_SUPERVISION_MS = 32_000;

/** Discovery needs no security and calls none of the application's code. The stack would answer it from its cache. */
const discover = ({ gatt }: Connection) =>
  new Promise((resolve) =>
    gatt.invalidateServices(1, 0xffff, () => gatt.discoverServicesByUuid(GENERIC_ACCESS, 1, resolve)),
  );

function offer(live: LiveHost, link: Omit<HeldLink, 'host' | 'began' | 'request'>, send: () => Promise<unknown>): void {
  const request = (onAnswer: () => void) => {
    live.note(`asks ${link.peer} whether it still runs`);
    const answered = () => {
      onAnswer();
      live.note(`${link.peer} answered`);
    };
    send().then(answered, () => {});
  };
  contactsOf(live.context).links.push({ ...link, host: live.title, began: live.context.timeline.mark(), request });
}

/** A host that restarts loses its links without a word. */
export function withdrawLinks(live: LiveHost): void {
  const contacts = contactsOf(live.context);
  contacts.links = contacts.links.filter(({ host }) => host !== live.title);
}

export function offerLink(gatt: GattClient, peer: string, extras: LinkExtras | undefined): void {
  const supervisionTimeoutMs = () => extras?.parameters.current.supervisionTimeoutMs ?? LONGEST_SUPERVISION_MS;
  offer(gatt.live, { peer, ending: () => gatt.ended, supervisionTimeoutMs }, () =>
    extras ? discover(extras.connection) : gatt.peripheral.discoverServicesAsync([]),
  );
}

/** For a link that a central has made to the host. */
export function offerConnection(live: LiveHost, connection: Connection): void {
  let ended: ReturnType<HeldLink['ending']>;
  connection.on('disconnect', (reason) => (ended = { reason }));
  const peer = connection.peerAddress.toUpperCase();
  offer(live, { peer, ending: () => ended, supervisionTimeoutMs: () => LONGEST_SUPERVISION_MS }, () =>
    discover(connection),
  );
}

/** `scanning` gives nothing while the host cannot scan. */
export function offerScanner(live: LiveHost, scanning: () => Scanning | undefined): void {
  contactsOf(live.context).scanners.push(async (isWanted, timeout) =>
    scanning()
      ?.run({}, { first: true, timeout, also: ({ address }) => isWanted(address) })
      // Hearing nothing is no failure.
      .catch(() => live.context.timeline.throwIfFailed()),
  );
}
