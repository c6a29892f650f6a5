import type { Backend } from '../backends/backend.js';
import { type Kit, liveKitOf } from '../kit/kit.js';
import type { LeasedStation } from './leased-station.js';
import type { KitRequest } from './provision.js';
import { checkRequest } from './requests.js';

/** The station that this test has leased. */
export class Station {
  readonly name: string;
  readonly backend: Backend;
  readonly #leased: LeasedStation;
  #batch: { requests: KitRequest[]; kits: Promise<Kit[]> } | undefined;

  /** @internal */
  constructor(leased: LeasedStation) {
    this.name = leased.offer.name;
    this.backend = leased.offer.backend;
    this.#leased = leased;
  }

  /**
   * Returns a free kit that runs this firmware, has no bonds and has just booted. Kits that are requested together, as
   * in `Promise.all`, are provisioned at the same time.
   */
  async kit(request: KitRequest): Promise<Kit> {
    checkRequest('station.kit', request);
    const batch = (this.#batch ??= this.#newBatch());
    const index = batch.requests.push(request) - 1;
    return (await batch.kits)[index] as Kit;
  }

  /**
   * Programs another firmware over the kit's current one, and boots it. Unlike other programming, this keeps the bonds.
   */
  async upgrade(kit: Kit, request: KitRequest): Promise<void> {
    const live = liveKitOf(kit);
    if (!live)
      throw new TypeError("station.upgrade takes a kit and a firmware: station.upgrade(kit, { firmware: 'my_app' })");
    checkRequest('station.upgrade', request);
    await this.#leased.upgrade(live, request);
  }

  #newBatch(): { requests: KitRequest[]; kits: Promise<Kit[]> } {
    const requests: KitRequest[] = [];
    const kits = Promise.resolve().then(() => {
      this.#batch = undefined;
      return this.#leased.context.runner.offTheClock(() => this.#leased.provision(requests), { capped: false });
    });
    return { requests, kits };
  }
}
