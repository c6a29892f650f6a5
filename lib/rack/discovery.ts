import { z } from 'zod';
import { type AttachedKit, plainSerial } from '../drivers/flash/nrfutil.js';
import { readYaml } from '../drivers/flash/yaml-file.js';
import { BOARDS, findBoard } from '../kit/boards.js';

/** A kit as boards.json lists it, before its wiring is known. */
export interface FoundKit {
  board: string;
  serial: string;
  console?: string | { port?: string; vcom?: number; baudRate?: number };
}

export interface Discovery {
  kits: FoundKit[];
  /** What was left out, and why. */
  remarks: string[];
}

export function fromAttached(attached: AttachedKit[]): Discovery {
  const discovery: Discovery = { kits: [], remarks: [] };
  for (const { serial, pca, ports } of attached.toSorted((a, b) => a.serial.localeCompare(b.serial))) {
    const board = BOARDS.find((known) => pca && known.pca === pca);
    // The first nRF5340 DKs had three ports, and the application's was the last.
    const console = board?.family === 'nrf53' && ports.length === 3 ? { console: { vcom: 2 } } : {};
    if (board) discovery.kits.push({ board: board.name, serial, ...console });
    else
      discovery.remarks.push(
        `left out ${serial}: ${pca ? `${pca} is not a known board` : 'a J-Link that is not part of a development kit'}`,
      );
  }
  return discovery;
}

const given = z
  .string()
  .transform((text) => (/^(null|~|)$/i.test(text) ? undefined : text))
  .optional();

const mapSchema = z.array(
  z.looseObject({
    id: z.string(),
    platform: z.union([z.string(), z.array(z.string())]),
    connected: z.string().optional(),
    serial: given,
    baud: given,
    serial_baud: given,
  }),
);

/** A generated Twister hardware map has an entry for each port of a kit, with the same id. */
export function fromTwisterMap(path: string): Discovery {
  const entries = readYaml(path, mapSchema).map((entry) => {
    const platforms = [entry.platform].flat().flatMap((names) => names.split(/\s+/));
    return {
      ...entry,
      id: plainSerial(entry.id),
      platforms,
      board: platforms.map((name) => findBoard(name)).find(Boolean),
    };
  });
  const discovery: Discovery = { kits: [], remarks: [] };
  for (const id of new Set(entries.map((entry) => entry.id))) {
    const own = entries.filter((entry) => entry.id === id);
    const known = own.filter((entry) => entry.board);
    const connected = known.filter((entry) => !/^(false|no|off)$/i.test(entry.connected ?? ''));
    const [entry] = connected;
    if (!entry?.board || !/^\d+$/.test(id)) {
      const why = entry
        ? 'its id is not a J-Link serial number'
        : known.length > 0
          ? 'not connected'
          : `${own[0]?.platforms.join(', ')} is not a known board`;
      discovery.remarks.push(`left out ${id}: ${why}`);
      continue;
    }
    // Where the map names several ports for the board, none can be trusted, and the debugger is asked at run time.
    const port = connected.length === 1 ? entry.serial : undefined;
    const baudRate = Number(entry.serial_baud ?? entry.baud ?? 115_200);
    const console = baudRate === 115_200 ? port : { port, baudRate };
    discovery.kits.push({ board: entry.board.name, serial: id, ...(console && { console }) });
  }
  return discovery;
}

/** Two kits to a station, as the suites need, under names that are not taken. */
export function intoStations(kits: FoundKit[], taken: string[]): Record<string, object> {
  const stations: Record<string, object> = {};
  const unwired = (kit: FoundKit) => ({ ...kit, buttons: [null, null, null, null], leds: [null, null, null, null] });
  let number = 1;
  for (let index = 0; index < kits.length; index += 2) {
    while (taken.includes(`bench-${number}`)) number++;
    const [left, right] = kits.slice(index, index + 2).map(unwired);
    stations[`bench-${number++}`] = { io: {}, kits: { left, ...(right && { right }) } };
  }
  return stations;
}
