import { z } from 'zod';
import { plainSerial } from '../drivers/flash/nrfutil.js';
import { readYaml } from '../drivers/flash/yaml-file.js';
import { findBoard } from '../kit/boards.js';
import type { Discovery, FoundKit } from './discovery.js';

const USUAL_BAUD_RATE = 115_200;
const J_LINK_SERIAL = /^\d{8,10}$/;

const given = z
  .string()
  .transform((text) => (/^(null|~|)$/i.test(text.trim()) ? undefined : text.trim()))
  .optional();

const entrySchema = z
  .looseObject({
    id: z.string(),
    probe_id: given,
    // The entry for a second core's port has no platform.
    platform: z.union([given, z.array(z.string())]).optional(),
    connected: given,
    serial: given,
    serial_pty: given,
    baud: given,
    serial_baud: given,
  })
  .transform((entry) => {
    const platforms = [entry.platform ?? []].flat().flatMap((names) => names.split(/\s+/));
    return {
      ...entry,
      id: plainSerial(entry.id),
      // As in Twister, this is what the flasher is given.
      probe: plainSerial(entry.probe_id ?? entry.id),
      platforms,
      board: platforms.map((name) => findBoard(name)).find(Boolean),
    };
  });

type Entry = z.output<typeof entrySchema>;

/** A Twister hardware map can have an entry for each port of a kit, with the same id. */
export function fromTwisterMap(path: string): Discovery {
  const entries = readYaml(path, z.array(entrySchema));
  const isSpare = (entry: Entry) => !entry.board && entries.some(({ id, board }) => board && id === entry.id);
  const discovery: Discovery = { kits: [], remarks: [] };
  for (const probe of new Set(entries.filter((entry) => !isSpare(entry)).map((entry) => entry.probe))) {
    const own = entries.filter((entry) => entry.probe === probe);
    const connected = own.filter((entry) => entry.board && !/^(false|no|off)$/i.test(entry.connected ?? ''));
    const [entry] = connected;
    if (!entry?.board || !/^\d+$/.test(probe)) {
      const why = entry ? 'its id is not a J-Link serial number' : whyNoKit(own);
      discovery.remarks.push(`left out ${probe}: ${why}`);
      continue;
    }
    if (!J_LINK_SERIAL.test(probe))
      discovery.remarks.push(`check ${probe}: a J-Link's serial number has 8 to 10 digits, and nrfutil needs that one`);
    // If the map lists several ports for the board, none can be trusted, so the debugger is asked at run time.
    const console = consoleOf(connected.length === 1 ? entry : { ...entry, serial: undefined });
    discovery.kits.push({ board: entry.board.name, serial: probe, ...(console && { console }) });
  }
  return discovery;
}

function whyNoKit(entries: Entry[]): string {
  if (entries.some(({ board }) => board)) return 'not connected';
  const platforms = [...new Set(entries.flatMap((entry) => entry.platforms))];
  return platforms.length > 0 ? `${platforms.join(', ')} is not a known board` : 'it names no platform';
}

function consoleOf({ serial: port, serial_pty: script, serial_baud, baud }: Entry): FoundKit['console'] {
  // Twister splits the command this way, and leaves it running during a flash.
  if (script) return { command: script.split(/[, ]+/), usesProbe: false };
  const baudRate = Number(serial_baud ?? baud ?? USUAL_BAUD_RATE);
  return baudRate === USUAL_BAUD_RATE ? port : { port, baudRate };
}
