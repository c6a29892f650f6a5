import { realpathSync } from 'node:fs';
import { hostname } from 'node:os';
import { openHardwareBench } from './hardware-bench.js';
import { type HardwareStation, type Inventory, outputsOf, lackOfImage, stationKey } from './inventory/types.js';
import type { RackStore } from './leases/store.js';
import type { Neighbour } from './neighbours.js';
import type { SiteParts } from './sites.js';
import { readRecord, updateRecord } from './station-record.js';

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

export function hardwareSite(inventory: Inventory, station: HardwareStation, store: RackStore): SiteParts {
  // Leases name the equipment, so that two files that describe one bench still exclude each other.
  const wires = station.kits.flatMap((kit) => [...outputsOf(kit), ...kit.leds.filter((led) => led !== undefined)]);
  const host = inventory.leases.etcd ? ` on ${hostname()}` : '';
  const ports = wires.flatMap(({ device }) => ('port' in device ? [`port ${realPath(device.port)}${host}`] : []));
  return {
    leaseKeys: [
      ...(station.shielded ? [] : ['air']),
      ...new Set(ports),
      ...(station.host?.driver === 'noble' ? [`adapter ${station.host.adapter}${host}`] : []),
      ...station.kits.map((kit) => `kit ${kit.serial}`),
    ],
    startsBlank: false,
    lacksRadio: station.host ? undefined : 'a host radio ("host" in boards.json)',
    kits: station.kits.map((kit) => ({
      name: kit.name,
      buttons: kit.buttons.map(Boolean),
      leds: kit.leds.map(Boolean),
      lacks: (firmware) => lackOfImage(inventory, firmware, kit.board),
    })),
    open: async (context) =>
      openHardwareBench(
        station,
        inventory.firmware,
        context,
        await neighboursOf(station, inventory, store, context.recovering),
      ),
  };
}

async function neighboursOf(
  own: HardwareStation,
  inventory: Inventory,
  store: RackStore,
  distrust: boolean,
): Promise<Neighbour[]> {
  const neighbours: Neighbour[] = [];
  for (const station of inventory.stations) {
    if (own.shielded || station === own || station.backend !== 'hardware' || station.shielded) continue;
    const key = stationKey(inventory, station.name);
    const { holds } = await readRecord(store, key);
    for (const kit of station.kits) {
      const onBlanked = () => updateRecord(store, key, (record) => (record.holds[kit.name] = null));
      neighbours.push({ station, kit, knownBlank: holds[kit.name] === null && !distrust, onBlanked });
    }
  }
  return neighbours;
}
