import type { BabblesimStation } from '../../backends/babblesim/options.js';
import { type FirmwareMap, firmwareSource } from '../../backends/firmware-map.js';
import type { HardwareStation } from '../../backends/hardware/config.js';
import type { NativeStation } from '../../backends/native/options.js';
import type { VirtualStation } from '../../backends/virtual/options.js';
import type { Board } from '../../kit/boards.js';
import { ConfigError } from '../../support/errors.js';
import { suggest } from '../../support/text.js';
import type { BoardsFile } from './schema.js';

export type StationConfig = HardwareStation | VirtualStation | BabblesimStation | NativeStation;

/** boards.json, checked, with its names and paths resolved. */
export interface Inventory {
  path: string;
  firmware: FirmwareMap;
  leases: BoardsFile['leases'];
  stations: StationConfig[];
  /** The stations of this run, all of one backend. */
  selected: StationConfig[];
}

/**
 * Station names are scoped by their file, or by the etcd prefix, since hosts that share a rack keep the file in
 * different places.
 */
export const scopeOf = ({ leases, path }: Inventory): string => (leases.etcd ? '' : ` of ${path}`);

export const stationKey = (inventory: Inventory, name: string): string => `station ${name}${scopeOf(inventory)}`;

/** A name that is not listed at all is probably a typo, so it is an error and not a skip. */
export function missingImageReason({ firmware, path }: Inventory, name: string, board: Board): string | undefined {
  if (firmware.has(name))
    return firmwareSource(firmware, name, board) ? undefined : `an image of ${name} for ${board.name}`;
  throw new ConfigError(`${path} has no firmware "${name}". ${suggest(name, [...firmware.keys()])}`, {
    code: 'bad-inventory',
    remedy: 'Add its hex file or build folder under "firmware".',
  });
}
