import type { Bench } from '../kit/ports.js';
import type { KitOffer } from './allocation.js';
import { babblesimSite } from './babblesim-site.js';
import type { BenchContext } from './hardware-bench.js';
import { hardwareSite } from './hardware-site.js';
import { type Backend, type Inventory, type StationConfig, stationKey } from './inventory/types.js';
import type { RackStore } from './leases/store.js';
import { virtualSite } from './virtual-site.js';

/** A station as allocation sees it, whatever its backend. */
export interface Site {
  name: string;
  backend: Backend;
  /** The last is the station's own; those before it may be shared with others. */
  leaseKeys: string[];
  /** Where its `StationRecord` is kept. A station that is made anew for every test has none. */
  recordKey?: string;
  kits: KitOffer[];
  /** What is missing for the `host` fixture, if anything. */
  lacksRadio?: string;
  /** Its kits come into being with the run, so there is nothing on them to watch until they are provisioned. */
  startsBlank: boolean;
  open(context: BenchContext): Promise<Bench>;
}

export type SiteParts = Omit<Site, 'name' | 'backend' | 'recordKey'>;

export function siteOf(inventory: Inventory, station: StationConfig, store: RackStore): Site {
  const { name, backend } = station;
  const key = stationKey(inventory, name);
  switch (backend) {
    case 'hardware':
      return { name, backend, recordKey: key, ...hardwareSite(inventory, station, store) };
    case 'babblesim':
      return { name, backend, ...babblesimSite(inventory, station) };
    case 'virtual':
      // With other options it is another rack, and has no past.
      return {
        name,
        backend,
        recordKey: `${JSON.stringify(station.options)} ${key}`,
        ...virtualSite(inventory, station, key),
      };
  }
}
