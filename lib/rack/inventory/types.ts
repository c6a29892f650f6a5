import type { VirtualOptions } from '../../backends/virtual/options.js';
import type { IoConfig } from '../../drivers/io/drivers.js';
import type { Board } from '../../kit/boards.js';
import type { BoardsFile } from './schema.js';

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
  flasher: { nrfutil: string[]; timeoutMs: number };
  kits: KitConfig[];
}

export interface VirtualStation extends StationBase {
  backend: 'virtual';
  options: VirtualOptions;
}

export type StationConfig = HardwareStation | VirtualStation;
export type Backend = StationConfig['backend'];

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
