import { realpathSync } from 'node:fs';
import type { Bench } from '../kit/ports.js';
import { ConfigError } from '../support/errors.js';
import { suggest } from '../support/text.js';
import type { KitOffer } from './allocation.js';
import { type BenchContext, openHardwareBench } from './hardware-bench.js';
import {
  type Backend,
  firmwareSource,
  type HardwareStation,
  type Inventory,
  outputsOf,
  type StationConfig,
} from './inventory/types.js';
import { virtualSite } from './virtual-site.js';

/** A station as allocation sees it, whatever its backend. */
export interface Site {
  name: string;
  backend: Backend;
  leaseKeys: string[];
  /** Where its `StationRecord` is kept. */
  recordKey: string;
  kits: KitOffer[];
  open(context: BenchContext): Promise<Bench>;
}

export type SiteParts = Pick<Site, 'leaseKeys' | 'kits' | 'open'>;

export function siteOf(inventory: Inventory, station: StationConfig): Site {
  const key = `station ${station.name} of ${inventory.path}`;
  // A virtual station with other options is another rack, and has no past.
  const recordKey = station.backend === 'virtual' ? `${JSON.stringify(station.options)} ${key}` : key;
  const parts =
    station.backend === 'hardware' ? hardwareSite(inventory, station) : virtualSite(inventory, station, key);
  return { name: station.name, backend: station.backend, recordKey, ...parts };
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

function hardwareSite(inventory: Inventory, station: HardwareStation): SiteParts {
  // Leases name the equipment, so that two files that describe one bench still exclude each other.
  const wires = station.kits.flatMap((kit) => [...outputsOf(kit), ...kit.leds.filter((led) => led !== undefined)]);
  const equipment = [
    ...station.kits.map((kit) => `kit ${kit.serial}`),
    ...wires.flatMap(({ device }) => ('port' in device ? [`port ${realPath(device.port)}`] : [])),
  ];
  return {
    leaseKeys: [...(station.shielded ? [] : ['air']), ...new Set(equipment)],
    kits: station.kits.map((kit) => ({
      name: kit.name,
      buttons: kit.buttons.map(Boolean),
      leds: kit.leds.map(Boolean),
      lacks(firmware) {
        requireListed(inventory, firmware);
        return firmwareSource(inventory.firmware, firmware, kit.board)
          ? undefined
          : `an image of ${firmware} for ${kit.board.name}`;
      },
    })),
    open: (context) => openHardwareBench(station, inventory.firmware, context),
  };
}

/** A name that is not listed at all is more likely a slip than a gap in the rack, so it is no reason to skip. */
function requireListed(inventory: Inventory, firmware: string): void {
  if (inventory.firmware.has(firmware)) return;
  throw new ConfigError(
    `${inventory.path} has no firmware "${firmware}". ${suggest(firmware, [...inventory.firmware.keys()])}`,
    {
      remedy: 'Add its hex file or build folder under "firmware".',
    },
  );
}
