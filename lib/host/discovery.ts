import { CCC, CccBit, Gatt, SERVICE_CHANGED } from '../ble/gatt.js';
import { VERSION_5_1 } from '../ble/hci-values.js';
import { unlessRefused } from '../stack/errors.js';
import type { RemoteService } from '../stack/gatt/client.js';
import { hex } from '../support/text.js';
import type { LiveLink } from './live-link.js';
import { type DiscoveredService, forgetAttributes } from './peer-memory.js';

/** Limits rediscovery for a peer that changes its attributes during every discovery. */
const MOST_DISCOVERIES = 3;

const hasHash = (services: DiscoveredService[] = []) =>
  services.some(({ characteristics }) => characteristics.some(({ uuid }) => uuid === Gatt.DatabaseHash));

const outlineOf = (services: RemoteService[]) => services.map(({ uuid, first, last }) => [uuid, first, last]).join();

/** Discovers a peer's attributes, or takes them from the cache if the host's habits allow, until Service Changed. */
export class Discovery {
  /** The handle ranges that the peer has indicated as changed, in order. */
  readonly changes: { first: number; last: number }[] = [];
  isUnderWay = false;
  readonly #link: LiveLink;
  #services: Promise<DiscoveredService[]> | undefined;
  /** A peer may allow the subscription only on an encrypted link, so it is tried again at each security level. */
  #levelOfLastTry = 0;

  constructor(link: LiveLink) {
    this.#link = link;
    if (link.habits.checksItsCache) link.memory.hearsServiceChanged = false;
  }

  services(): Promise<DiscoveredService[]> {
    const found = (this.#services ??= this.#untilSteady());
    return found.then(
      (services) => this.#hearChanges(services).then(() => services),
      (error: unknown) => {
        if (this.#services === found) this.#services = undefined;
        throw error;
      },
    );
  }

  serviceChanged(value: Buffer): void {
    const link = this.#link;
    const range = SERVICE_CHANGED.parse(value);
    if (!range) return link.radio.connection?.link.protocolError('a malformed Service Changed');
    this.changes.push(range);
    forgetAttributes(link.memory);
    this.#levelOfLastTry = 0;
    if (!this.isUnderWay) this.#services = undefined;
    link.live.note(`${link.name}: Service Changed, from handle ${hex(range.first, 4)} to ${hex(range.last, 4)}`);
  }

  async #untilSteady(): Promise<DiscoveredService[]> {
    const { memory, habits, live, name } = this.#link;
    this.isUnderWay = true;
    try {
      for (let count = 0; count < MOST_DISCOVERIES; count++) {
        const changesBefore = this.changes.length;
        let hash = await this.#readHash();
        if (await this.#isStale(hash)) forgetAttributes(memory);
        const cached = habits.cachesDatabase && memory.services;
        const services = cached || (await this.#discover());
        if (!cached && habits.readsDatabaseHash === 'if discovery found one' && hasHash(services))
          hash ??= await this.#readByUuid(Gatt.DatabaseHash);
        if (this.changes.length > changesBefore) continue;
        Object.assign(memory, { services, databaseHash: hash });
        return services;
      }
    } finally {
      this.isUnderWay = false;
    }
    throw live.failure(`${name} indicated Service Changed during each of ${MOST_DISCOVERIES} discoveries`, {
      code: 'request-not-met',
    });
  }

  /** Reads the database hash by UUID, before any discovery. */
  async #readHash(): Promise<Buffer | undefined> {
    const link = this.#link;
    const { readsDatabaseHash } = link.habits;
    if (readsDatabaseHash === 'never') return undefined;
    if (readsDatabaseHash === 'if discovery found one') {
      await this.#readByUuid(Gatt.ServerSupportedFeatures);
      return hasHash(link.memory.services) ? this.#readByUuid(Gatt.DatabaseHash) : undefined;
    }
    const { control } = link.connectionFor('the database hash');
    const version = await link.request("the peer's version", () => control.peerVersion());
    return (version ?? 0) < VERSION_5_1 ? undefined : this.#readByUuid(Gatt.DatabaseHash);
  }

  #readByUuid(uuid: string): Promise<Buffer | undefined> {
    const { client } = this.#link.connectionFor('the database hash');
    return this.#link.request(`the read of ${uuid}`, () => client.readByUuid(uuid).catch(unlessRefused));
  }

  async #isStale(hash: Buffer | undefined): Promise<boolean> {
    const { memory, habits } = this.#link;
    if (hash && memory.databaseHash) return !hash.equals(memory.databaseHash);
    const { services } = memory;
    if (!services || !habits.cachesDatabase || !habits.checksItsCache) return false;
    return outlineOf(await this.#list()) !== outlineOf(services);
  }

  #list(): Promise<RemoteService[]> {
    return this.#link.request('the list of services', () => this.#link.radio.client.services());
  }

  async #discover(): Promise<DiscoveredService[]> {
    const link = this.#link;
    const { client } = link.radio;
    const services: DiscoveredService[] = [];
    for (const service of await this.#list()) {
      const characteristics = [];
      for (const one of await link.request(`the characteristics of ${service.uuid}`, () =>
        client.characteristics(service),
      )) {
        if (one.uuid === Gatt.ServiceChanged) link.memory.serviceChangedHandle = one.handle;
        const descriptors =
          one.last > one.handle
            ? await link.request(`the descriptors of ${one.uuid}`, () => client.descriptors(one))
            : [];
        characteristics.push({ ...one, descriptors });
      }
      services.push({ ...service, characteristics });
    }
    return services;
  }

  async #hearChanges(services: DiscoveredService[]): Promise<void> {
    const link = this.#link;
    const level = link.radio.connection?.security.level ?? 0;
    if (!link.habits.cachesDatabase || link.memory.hearsServiceChanged || level <= this.#levelOfLastTry) return;
    this.#levelOfLastTry = level;
    const ccc = services
      .flatMap(({ characteristics }) => characteristics)
      .find(({ uuid }) => uuid === Gatt.ServiceChanged)
      ?.descriptors.find(({ uuid }) => uuid === Gatt.Ccc);
    if (!ccc) return;
    const write = () => link.radio.client.write(ccc.handle, CCC.build({ bits: CccBit.indications }));
    await link.request('the subscription to Service Changed', () =>
      write().then(() => (link.memory.hearsServiceChanged = true), unlessRefused),
    );
  }
}
