import { hostName } from '../host/live-host.js';
import { type Kit, liveKitOf } from '../kit/kit.js';
import { RackError, UndecidedError } from '../support/errors.js';
import { START } from '../timeline/timeline.js';
import { CENTRAL_HIDS_LINES } from './central-hids-lines.js';
import { HidsLog } from './hids-log.js';

/** How far apart the two ends' lines about one connection can be. */
const SAME_CONNECTION_MS = 2000;

/** Checks this without reading another firmware's long log into memory. */
function runsCentralHids(kit: Kit): boolean {
  const mentions = (text: string) => text.includes('Central HIDS');
  let found = false;
  liveKitOf(kit)?.context.timeline.visit(
    kit.name,
    'line',
    START,
    (line) => (found ||= !line.disregarded && mentions(line.text)),
    mentions,
  )();
  return found;
}

function hostNotesOf(kit: Kit): { advertises?: string }[] {
  const timeline = liveKitOf(kit)?.context.timeline;
  const notes = [];
  for (let n = 1; ; n++) {
    const own = timeline?.follow(hostName(n), 'radio')() ?? [];
    if (own.length === 0) return notes;
    notes.push(...own);
  }
}

/**
 * central_hids connects to any HID device in range, which is a rack fault. A peer is ours if it is the host, if another
 * kit printed its address, or if another kit logged a connection at the same time (its address may be private).
 * Otherwise it is foreign only if the address cannot be another kit's.
 */
export function foreignPeerError(kits: Kit[]): RackError | undefined {
  for (const central of kits) {
    if (!runsCentralHids(central)) continue;
    const others = kits.filter((kit) => kit.name !== central.name);
    const othersLines = others.flatMap((kit) => kit.console.lines());
    const hostNotes = hostNotesOf(central);
    for (const event of new HidsLog(central, CENTRAL_HIDS_LINES).all()) {
      if (event.type !== 'connected') continue;
      const ours = othersLines.some(
        ({ text, time }) =>
          text.toUpperCase().includes(event.address) ||
          (/connected/i.test(text) && Math.abs(time - event.time) < SAME_CONNECTION_MS),
      );
      if (ours || hostNotes.some(({ advertises }) => advertises === event.address)) continue;
      const remedy = 'Switch off the HID devices in radio range, or shield the station.';
      const details = { code: 'foreign-peer', place: central.place, remedy, weight: 'explains' } as const;
      const isPublic = central.console
        .lines()
        .some(({ seq, text }) => seq === event.seq && /\(public\)|\bP:/.test(text));
      const isPrivate = !isPublic && !/^[C-F]/.test(event.address);
      const suspect = others.find(
        (kit) => isPrivate || !kit.console.lines().some(({ text }) => text.includes('Identity')),
      );
      return suspect
        ? new UndecidedError(
            `connected to ${event.address}: either a foreign device, or ${String(suspect)}, which reported no connection`,
            details,
          )
        : new RackError(`connected to a foreign device, ${event.address}`, details);
    }
  }
  return undefined;
}
