import type { Backend, Lease, StationOffer } from '../backends/backend.js';
import { RackError } from '../support/errors.js';
import { assign, HOST_RADIO, type KitNeed, whatIsMissing } from './allocation.js';
import { offerOf } from './inventory/offers.js';
import type { Inventory } from './inventory/types.js';
import { EtcdStore } from './leases/etcd-store.js';
import { FileStore } from './leases/file-store.js';
import type { RackStore } from './leases/store.js';
import { takeOne } from './leases/take.js';
import { isQuarantined, readRecord, type StationRecord, updateRecord } from './station-record.js';

export interface StationLease {
  offer: StationOffer;
  lease: Lease;
}

export interface LeaseOptions {
  /** Shown to others as the reason for holding the station. */
  purpose: string;
  onWait: (message: string) => void;
}

const kitsOf = (needs: KitNeed[]) => needs.filter((need) => need !== HOST_RADIO);
const radioLack = (offer: StationOffer, needs: KitNeed[]) =>
  needs.includes(HOST_RADIO) ? offer.lacksRadio : undefined;
const serve = (offer: StationOffer, needs: KitNeed[]) =>
  radioLack(offer, needs) ? undefined : assign(offer.kits, kitsOf(needs));

/** The stations of one run, and who gets which. */
export class Rack {
  readonly inventory: Inventory;
  readonly store: RackStore;
  readonly offers: StationOffer[];
  #lastLeased: StationOffer | undefined;

  constructor(inventory: Inventory) {
    this.inventory = inventory;
    const { etcd, prefix, ttlMs } = inventory.leases;
    this.store = etcd ? new EtcdStore([etcd].flat(), { prefix, ttlMs }) : new FileStore();
    this.offers = inventory.selected.map((station) => offerOf(inventory, station, this.store));
  }

  get backend(): Backend {
    return (this.offers[0] as StationOffer).backend;
  }

  /** Why no station can serve these needs; undefined if one can. */
  cannotServe(needs: KitNeed[]): string | undefined {
    if (this.offers.some((offer) => serve(offer, needs))) return undefined;
    return this.offers
      .map(
        (offer) => `station ${offer.name} lacks ${radioLack(offer, needs) ?? whatIsMissing(offer.kits, kitsOf(needs))}`,
      )
      .join('; ');
  }

  /** Waits for a healthy station that serves the needs best. One named in `avoid` is used only if there is no other. */
  async leaseFor(needs: KitNeed[], avoid: string[], options: LeaseOptions): Promise<StationLease> {
    const able = this.offers.flatMap((offer) => {
      const assignment = serve(offer, needs);
      return assignment ? [{ offer, unwired: assignment.unwired }] : [];
    });
    // A lesser station is not used just because it is free, or a test would be skipped by chance.
    const fewest = Math.min(...able.map(({ unwired }) => unwired));
    const best = able.filter(({ unwired }) => unwired === fewest).map(({ offer }) => offer);
    // A worker prefers its last station, or it would start a virtual rack for every virtual station.
    best.sort((a, b) => Number(b === this.#lastLeased) - Number(a === this.#lastLeased));
    const held = await this.#lease(options, async () => {
      const healthy = await this.#healthy(best);
      const untried = healthy.filter((offer) => !avoid.includes(offer.name));
      return untried.length > 0 ? untried : healthy;
    });
    this.#lastLeased = held.offer;
    return held;
  }

  /** Waits for this station, healthy or not. */
  lease(offer: StationOffer, options: LeaseOptions): Promise<StationLease> {
    return this.#lease(options, async () => [offer]);
  }

  record(offer: StationOffer): Promise<StationRecord> {
    return readRecord(this.store, offer.recordKey);
  }

  update(offer: StationOffer, change: (record: StationRecord) => void): Promise<void> {
    return updateRecord(this.store, offer.recordKey, change);
  }

  async #lease(options: LeaseOptions, candidates: () => Promise<StationOffer[]>): Promise<StationLease> {
    const { taken, lease } = await takeOne(this.store, {
      ...options,
      candidates,
      waitMs: this.inventory.leases.waitMs,
    });
    return { offer: taken, lease };
  }

  async #healthy(offers: StationOffer[]): Promise<StationOffer[]> {
    const states = await Promise.all(offers.map(async (offer) => ({ offer, record: await this.record(offer) })));
    const healthy = states.filter(({ record }) => !isQuarantined(record)).map(({ offer }) => offer);
    if (healthy.length > 0) return healthy;
    const reasons = states.map(
      ({ offer, record }) => `station ${offer.name} is quarantined after: ${record.faults.at(-1)?.problem}`,
    );
    throw new RackError(reasons.join('\n'), {
      code: 'quarantined',
      remedy: 'Mend it, then run `hilwright doctor`, which lifts the quarantine when it passes.',
    });
  }
}
