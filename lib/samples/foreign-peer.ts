import { HOST } from '../ble/host/session.js';
import { type Kit, sessionOf } from '../kit/kit.js';
import { RackError } from '../support/errors.js';
import { START } from '../timeline/timeline.js';
import { CENTRAL_HIDS_LINES } from './central-hids-lines.js';
import { HidsLog } from './hids-log.js';

/** How far apart the two ends' lines about one connection can be. */
const SAME_CONNECTION_MS = 2000;

/** Without reading a long log of some other firmware into memory. */
function runsCentralHids(kit: Kit): boolean {
  const mentions = (text: string) => text.includes('Central HIDS');
  let found = false;
  sessionOf(kit)?.context.timeline.visit(
    kit.name,
    'line',
    START,
    (line) => (found ||= !line.disregarded && mentions(line.text)),
    mentions,
  )();
  return found;
}

/**
 * central_hids connects to any HID device in range, which is the rack's fault and not the firmware's. A peer is ours if
 * it is the host, or another kit printed its address, or, as its address may be private, reported a connection at the same time.
 */
export function foreignPeerError(kits: Kit[]): RackError | undefined {
  for (const central of kits) {
    if (!runsCentralHids(central)) continue;
    const othersLines = kits.filter((kit) => kit.name !== central.name).flatMap((kit) => kit.console.lines());
    const hostNotes = sessionOf(central)?.context.timeline.follow(HOST, 'radio')() ?? [];
    for (const event of new HidsLog(central, CENTRAL_HIDS_LINES).all()) {
      if (event.type !== 'connected') continue;
      const ours = othersLines.some(
        ({ text, time }) =>
          text.toUpperCase().includes(event.address) ||
          (/connected/i.test(text) && Math.abs(time - event.time) < SAME_CONNECTION_MS),
      );
      if (ours || hostNotes.some(({ text }) => text === `advertising as ${event.address}`)) continue;
      return new RackError(`connected to a foreign device, ${event.address}`, {
        place: central.place,
        remedy: 'Switch off the HID devices in radio range, or shield the station.',
      });
    }
  }
  return undefined;
}
