import type { Kit } from '../kit/kit.js';
import type { Backend } from './inventory/types.js';
import type { KitRequest } from './provision.js';
import type { Tenancy } from './tenancy.js';

/** The bench that this test has leased. */
export class Station {
  readonly name: string;
  readonly backend: Backend;
  readonly #tenancy: Tenancy;
  #batch: { requests: KitRequest[]; kits: Promise<Kit[]> } | undefined;

  /** @internal */
  constructor(tenancy: Tenancy) {
    this.name = tenancy.site.name;
    this.backend = tenancy.site.backend;
    this.#tenancy = tenancy;
  }

  /**
   * Gives a free kit that holds this firmware, has no bonds and has just booted.
   * Kits that are asked for together, as in `Promise.all`, are provisioned at the same time.
   */
  async kit(request: KitRequest): Promise<Kit> {
    if (typeof (request as Partial<KitRequest> | undefined)?.firmware !== 'string') {
      throw new TypeError("station.kit needs the firmware's name in boards.json: station.kit({ firmware: 'my_app' })");
    }
    const batch = (this.#batch ??= this.#newBatch());
    const index = batch.requests.push(request) - 1;
    return (await batch.kits)[index] as Kit;
  }

  #newBatch(): { requests: KitRequest[]; kits: Promise<Kit[]> } {
    const requests: KitRequest[] = [];
    const kits = Promise.resolve().then(() => {
      this.#batch = undefined;
      return this.#tenancy.context.runner.offTheClock(() => this.#tenancy.provision(requests));
    });
    return { requests, kits };
  }
}
