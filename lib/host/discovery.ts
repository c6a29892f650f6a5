import { CCC, CccBit, Gatt, SERVICE_CHANGED } from '../ble/gatt.js';
import { VERSION_5_1 } from '../ble/hci-values.js';
import { unlessRefused } from '../stack/errors.js';
import { hex } from '../support/text.js';
import type { LiveLink } from './live-link.js';
import { type DiscoveredService, forgetAttributes } from './peer-memory.js';

/** A peer that changes its attributes during each discovery does not get another. */
const MOST_DISCOVERIES = 3;

/** Finds a peer's attributes, or takes them from the cache where the host's habits allow, until Service Changed. */
export class Discovery {
  /** The ranges of handles that the peer has said are changed, in order. */
  readonly changes: { first: number; last: number }[] = [];
  isUnderWay = false;
  readonly #link: LiveLink;
  #services: Promise<DiscoveredService[]> | undefined;
  /** A peer may let only an encrypted link subscribe, so that is tried at each level of security. */
  #levelOfLastTry = 0;

  constructor(link: LiveLink) {
    this.#link = link;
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
        const hash = await this.#readHash();
        if (hash && memory.databaseHash && !hash.equals(memory.databaseHash)) forgetAttributes(memory);
        const services = (habits.cachesDatabase && memory.services) || (await this.#discover());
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

  async #readHash(): Promise<Buffer | undefined> {
    const link = this.#link;
    const { readsDatabaseHash } = link.habits;
    if (readsDatabaseHash === 'never') return undefined;
    const { client, control } = link.connectionFor('the database hash');
    const read = (uuid: string) =>
      link.request(`the read of ${uuid}`, () => client.readByUuid(uuid).catch(unlessRefused));
    if (readsDatabaseHash === 'always') await read(Gatt.ServerSupportedFeatures);
    else if (((await link.request("the peer's version", () => control.peerVersion())) ?? 0) < VERSION_5_1)
      return undefined;
    return read(Gatt.DatabaseHash);
  }

  async #discover(): Promise<DiscoveredService[]> {
    const link = this.#link;
    const { client } = link.radio;
    const services: DiscoveredService[] = [];
    for (const service of await link.request('the list of services', () => client.services())) {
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
      services.push({ uuid: service.uuid, characteristics });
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
