import type { BabblesimOptions } from '../../backends/babblesim/options.js';
import type { VirtualOptions } from '../../backends/virtual/options.js';
import type { WestOptions } from '../../drivers/flash/west.js';
import type { IoConfig } from '../../drivers/io/drivers.js';
import type { Board } from '../../kit/boards.js';
import { ConfigError } from '../../support/errors.js';
import { suggest } from '../../support/text.js';
import type { BoardsFile, HardwareEntry } from './schema.js';

/** One channel of one device. Plain data, so that another process can release it. */
export interface Wire {
  /** As boards.json writes it. */
  label: string;
  device: IoConfig;
  channel: number;
  inverted: boolean;
}

export interface KitConfig {
  name: string;
  board: Board;
  serial: string;
  console: { port?: string; vcom: number; baudRate: number };
  buttons: (Wire | undefined)[];
  leds: (Wire | undefined)[];
  reset?: Wire;
  power?: Wire;
  recover: boolean;
}

interface StationBase {
  name: string;
  shielded: boolean;
}

export interface HardwareStation extends StationBase {
  backend: 'hardware';
  host?: HardwareEntry['host'];
  flasher: { nrfutil: string[]; timeoutMs: number; west?: Pick<WestOptions, 'command' | 'workspace' | 'runner'> };
  kits: KitConfig[];
}

export interface VirtualStation extends StationBase {
  backend: 'virtual';
  options: VirtualOptions;
}

export interface BabblesimStation {
  name: string;
  backend: 'babblesim';
  options: BabblesimOptions;
}

export type StationConfig = HardwareStation | VirtualStation | BabblesimStation;
export type Backend = 'hardware' | 'babblesim' | 'virtual';

/** Absolute paths: one for all boards, or one by board name. */
export type FirmwareMap = ReadonlyMap<string, string | ReadonlyMap<string, string>>;

/** boards.json, checked, with its names and paths resolved. */
export interface Inventory {
  path: string;
  firmware: FirmwareMap;
  leases: BoardsFile['leases'];
  stations: StationConfig[];
  /** The stations of this run, all of one backend. */
  selected: StationConfig[];
}

export function firmwareSource(map: FirmwareMap, name: string, board: Board): string | undefined {
  const entry = map.get(name);
  return typeof entry === 'string' ? entry : entry?.get(board.name);
}

export const outputsOf = (kit: KitConfig): Wire[] =>
  [...kit.buttons, kit.reset, kit.power].filter((wire) => wire !== undefined);

/** Station names belong to their file, or to the etcd prefix: hosts that share a rack keep the file in different places. */
export const scopeOf = ({ leases, path }: Inventory): string => (leases.etcd ? '' : ` of ${path}`);

export const stationKey = (inventory: Inventory, name: string): string => `station ${name}${scopeOf(inventory)}`;

/** A name that is not listed at all is more likely a slip than a gap in the rack, so it is no reason to skip. */
export function lackOfImage({ firmware, path }: Inventory, name: string, board: Board): string | undefined {
  if (firmware.has(name))
    return firmwareSource(firmware, name, board) ? undefined : `an image of ${name} for ${board.name}`;
  throw new ConfigError(`${path} has no firmware "${name}". ${suggest(name, [...firmware.keys()])}`, {
    remedy: 'Add its hex file or build folder under "firmware".',
  });
}
