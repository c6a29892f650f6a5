import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { parsePin, SIMULATED_BOARD } from '../../backends/babblesim/options.js';
import type { FirmwareMap } from '../../backends/firmware-map.js';
import { NATIVE_BOARD } from '../../backends/native/options.js';
import { type Board, findBoard } from '../../kit/boards.js';
import { ConfigError } from '../../support/errors.js';
import { suggest } from '../../support/text.js';
import { Resolver } from './hardware-station.js';
import { JsonFile, type JsonPath } from './json-file.js';
import { nativeStation } from './native-station.js';
import { type BoardsFile, boardsSchema } from './schema.js';
import type { Inventory, StationConfig } from './types.js';

export interface InventoryChoice {
  /** Overrides HILWRIGHT_BOARDS. */
  boards?: string;
  /** Overrides HILWRIGHT_STATION. */
  station?: string;
}

export function boardsPath(configFolder: string, { boards }: InventoryChoice = {}): string {
  return resolve(boards || process.env.HILWRIGHT_BOARDS || join(configFolder, 'boards.json'));
}

export function loadInventory(
  configFolder: string,
  choice: InventoryChoice = {},
  { checkFiles = true } = {},
): Inventory {
  const path = boardsPath(configFolder, choice);
  if (!existsSync(path)) {
    throw new ConfigError(`${path} does not exist`, {
      code: 'bad-inventory',
      remedy: 'Write one with `hilwright init`, or name yours with --boards or HILWRIGHT_BOARDS.',
    });
  }
  const file = new JsonFile(path, 'bad-inventory');
  const data = file.parse(boardsSchema);
  const ownBoards = Object.entries(data.boards).map(([name, board]) => ({ name, ...board }));
  const resolver = new Resolver(file, ownBoards);

  const stations = Object.entries(data.stations).map(([name, entry]): StationConfig => {
    if (entry.backend === 'babblesim') {
      const { backend, buttons, leds, ...options } = entry;
      return { name, backend, options: { ...options, buttons: buttons.map(parsePin), leds: leds.map(parsePin) } };
    }
    if (entry.backend === 'native') return nativeStation(name, entry, resolver, file);
    if (entry.backend !== 'virtual') return resolver.station(name, entry);
    const { backend, shielded, parallel, board, ...options } = entry;
    return {
      name,
      backend,
      shielded,
      parallel: parallel || options.timing === 'simulated',
      options: { ...options, board: resolver.board(board, ['stations', name, 'board']) },
    };
  });
  const selected = select(stations, choice.station || process.env.HILWRIGHT_STATION, path);
  const firmware = resolveFirmware(data, resolver, file, stations, checkFiles ? selected : []);
  file.throwMistakes();
  return { path: realpathSync(path), firmware, leases: data.leases, stations, selected };
}

/** A run uses one backend, and prefers hardware to any simulation. */
function select(stations: StationConfig[], wanted: string | undefined, path: string): StationConfig[] {
  if (!wanted) {
    const backend = stations.some((station) => station.backend === 'hardware') ? 'hardware' : stations[0]?.backend;
    return stations.filter((station) => station.backend === backend);
  }
  const named = stations.filter(({ name }) => name === wanted);
  if (named.length > 0) return named;
  const names = stations.map(({ name }) => name);
  throw new ConfigError(`${path} has no station "${wanted}". ${suggest(wanted, names)}`, { code: 'bad-inventory' });
}

/** The boards for which a station loads images. */
function boardsOf(station: StationConfig): Board[] {
  if (station.backend === 'hardware') return station.kits.map((kit) => kit.board);
  if (station.backend === 'native') return [station.board];
  return station.backend === 'babblesim' ? [SIMULATED_BOARD] : [];
}

/** Only files that `users` could load have to exist: a virtual run needs no build. */
function resolveFirmware(
  data: BoardsFile,
  resolver: Resolver,
  file: JsonFile,
  all: StationConfig[],
  users: StationConfig[],
): FirmwareMap {
  const processBoards = [SIMULATED_BOARD, NATIVE_BOARD, ...all.flatMap((one) => ('board' in one ? one.board : []))];
  const boardsInUse = new Set(users.flatMap(boardsOf).map(({ name }) => name));
  const source = (written: string, path: JsonPath, needed: boolean) => {
    const found = resolver.file(written);
    if (needed && !existsSync(found)) {
      const siblings = existsSync(dirname(found)) ? readdirSync(dirname(found)) : [];
      const hint =
        siblings.length > 0 && siblings.length < 50 ? suggest(basename(found), siblings) : 'Paths start at this file.';
      file.mistake(path, `${found} does not exist. ${hint}`);
    }
    return found;
  };
  return new Map(
    Object.entries(data.firmware).map(([name, entry]): [string, string | Map<string, string>] => {
      if (typeof entry === 'string') return [name, source(entry, ['firmware', name], boardsInUse.size > 0)];
      const byBoard = new Map<string, string>();
      for (const [boardName, written] of Object.entries(entry)) {
        const path = ['firmware', name, boardName];
        const board = (findBoard(boardName, processBoards) ?? resolver.board(boardName, path)).name;
        if (byBoard.has(board)) file.mistake(path, `${board} is listed twice under different names. Remove one.`);
        byBoard.set(board, source(written, path, boardsInUse.has(board)));
      }
      return [name, byBoard];
    }),
  );
}
