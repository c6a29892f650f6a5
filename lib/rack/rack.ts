import { NO_RADIO } from '../ble/host/radio.js';
import { RackError } from '../support/errors.js';
import { assign, HOST_RADIO, type KitNeed, whatIsMissing } from './allocation.js';
import type { Backend, Inventory } from './inventory/types.js';
import { EtcdStore } from './leases/etcd-store.js';
import { FileStore } from './leases/file-store.js';
import type { Lease, RackStore } from './leases/store.js';
import { takeOne } from './leases/take.js';
import { type Site, siteOf } from './sites.js';
import { isQuarantined, readRecord, type StationRecord, updateRecord } from './station-record.js';

export interface Claim {
  site: Site;
  lease: Lease;
}

export interface ClaimOptions {
  /** Shown to others as the reason for holding the station. */
  purpose: string;
  onWait: (message: string) => void;
}

const kitsOf = (needs: KitNeed[]) => needs.filter((need) => need !== HOST_RADIO);
const radioLack = (site: Site, needs: KitNeed[]) => (needs.includes(HOST_RADIO) ? site.lacksRadio : undefined);
const serve = (site: Site, needs: KitNeed[]) => (radioLack(site, needs) ? undefined : assign(site.kits, kitsOf(needs)));

/** The stations of one run, and who gets which. */
export class Rack {
  readonly inventory: Inventory;
  readonly store: RackStore;
  readonly sites: Site[];
  #lastClaimed: Site | undefined;

  constructor(inventory: Inventory) {
    this.inventory = inventory;
    const { etcd, prefix, ttlMs } = inventory.leases;
    this.store = etcd ? new EtcdStore([etcd].flat(), { prefix, ttlMs }) : new FileStore();
    this.sites = inventory.selected.map((station) => siteOf(inventory, station, this.store));
  }

  get backend(): Backend {
    return (this.sites[0] as Site).backend;
  }

  /** Why no station can serve these needs; undefined if one can. */
  cannotServe(needs: KitNeed[]): string | undefined {
    if (this.sites.some((site) => serve(site, needs))) return undefined;
    return this.sites
      .map((site) => `station ${site.name} lacks ${radioLack(site, needs) ?? whatIsMissing(site.kits, kitsOf(needs))}`)
      .join('; ');
  }

  /** Waits for a healthy station that serves the needs best. One named in `avoid` is used only if there is no other. */
  async claimFor(needs: KitNeed[], avoid: string[], options: ClaimOptions): Promise<Claim> {
    const able = this.sites.flatMap((site) => {
      const assignment = serve(site, needs);
      return assignment ? [{ site, unwired: assignment.unwired }] : [];
    });
    // A lesser station is not used just because it is free, or a test would be skipped by chance.
    const fewest = Math.min(...able.map(({ unwired }) => unwired));
    const best = able.filter(({ unwired }) => unwired === fewest).map(({ site }) => site);
    // A worker keeps to its station if it can. Else it would start a rack of its own for every virtual one.
    best.sort((a, b) => Number(b === this.#lastClaimed) - Number(a === this.#lastClaimed));
    const claim = await this.#claim(options, async () => {
      const healthy = await this.#healthy(best);
      const untried = healthy.filter((site) => !avoid.includes(site.name));
      return untried.length > 0 ? untried : healthy;
    });
    this.#lastClaimed = claim.site;
    return claim;
  }

  /** Waits for this station, healthy or not. */
  claim(site: Site, options: ClaimOptions): Promise<Claim> {
    return this.#claim(options, async () => [site]);
  }

  record(site: Site): Promise<StationRecord> {
    return readRecord(this.store, site.recordKey);
  }

  update(site: Site, change: (record: StationRecord) => void): Promise<void> {
    return updateRecord(this.store, site.recordKey, (record) => {
      change(record);
      // A station without its radio still serves every other test, so that must not lead to a quarantine.
      record.faults = record.faults.filter(({ problem }) => !problem.startsWith(NO_RADIO));
    });
  }

  async #claim(options: ClaimOptions, candidates: () => Promise<Site[]>): Promise<Claim> {
    const { taken, lease } = await takeOne(this.store, {
      ...options,
      candidates,
      waitMs: this.inventory.leases.waitMs,
    });
    return { site: taken, lease };
  }

  async #healthy(sites: Site[]): Promise<Site[]> {
    const states = await Promise.all(sites.map(async (site) => ({ site, record: await this.record(site) })));
    const healthy = states.filter(({ record }) => !isQuarantined(record)).map(({ site }) => site);
    if (healthy.length > 0) return healthy;
    const reasons = states.map(
      ({ site, record }) => `station ${site.name} is quarantined after: ${record.faults.at(-1)?.problem}`,
    );
    throw new RackError(reasons.join('\n'), {
      remedy: 'Mend it, then run `hilwright doctor`, which lifts the quarantine when it passes.',
    });
  }
}
