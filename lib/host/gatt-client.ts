import { LAST_HANDLE, LONGEST_VALUE, roomIn } from '../ble/att.js';
import { CCC, CccBit, type Delivery, deliveriesOf, Gatt, type Property } from '../ble/gatt.js';
import { plainUuid, type Uuid } from '../ble/uuid.js';
import type { RemoteDescriptor } from '../stack/gatt/client.js';
import { Queue } from '../support/async.js';
import { hex } from '../support/text.js';
import type { EventOf, Mark } from '../timeline/events.js';
import { Discovery } from './discovery.js';
import { checkedWhole } from './link-options.js';
import type { Deadline, LiveHost } from './live-host.js';
import type { LiveLink } from './live-link.js';
import type { DiscoveredService } from './peer-memory.js';

/** A value or a descriptor. `uuid` names it in errors. */
export interface Addressed {
  uuid: string;
  handle: number;
}

export interface Attribute extends Addressed {
  service: string;
  properties: Property[];
  descriptors: RemoteDescriptor[];
  /** Its name on the timeline, unique among all links. */
  source: string;
}

export interface Service {
  uuid: string;
  attributes: Attribute[];
}

const ANY_DELIVERY = CccBit.notifications | CccBit.indications;

/** The second attribute with the same UUID is named like `2a4d:2`. */
function counted(all: { uuid: string }[], one: { uuid: string }): string {
  const index = all.filter(({ uuid }) => uuid === one.uuid).indexOf(one);
  return index > 0 ? `${one.uuid}:${index + 1}` : one.uuid;
}

/**
 * A peer's attributes as a test uses them: by UUID, one request at a time, with notifications recorded on the timeline.
 */
export class GattClient {
  readonly link: LiveLink;
  readonly live: LiveHost;
  readonly name: string;
  readonly discovery: Discovery;
  readonly #requests = new Queue();
  /** For each CCC written on this link, by handle: the bits that allow the peer to notify or indicate. */
  readonly #allowed = new Map<number, number>();
  #known: { from: DiscoveredService[]; services: Service[]; byHandle: Map<number, Attribute> };

  constructor(link: LiveLink) {
    this.link = link;
    this.live = link.live;
    this.name = link.name;
    this.discovery = new Discovery(link);
    this.#known = this.#index((link.habits.cachesDatabase && link.memory.services) || []);
    link.radio.events.on('value', (handle, data, as) => {
      const attribute = this.#known.byHandle.get(handle);
      if (as && attribute && !this.#allows(attribute, as))
        return link.radio.connection?.link.protocolError(
          `${as} of ${attribute.uuid}, which is set to send the other kind`,
        );
      // A bonded keyboard sends its first key before any discovery.
      const source = attribute?.source ?? this.#sourceAt(handle);
      this.live.context.timeline.record(this.live.title, { type: 'notification', source, data });
      if (handle === link.memory.serviceChangedHandle) this.discovery.serviceChanged(data);
    });
  }

  get mtu(): number {
    return this.link.radio.client.mtu;
  }

  async services(): Promise<Service[]> {
    const from = await this.#requests.run(() => this.discovery.services());
    if (from !== this.#known.from) this.#known = this.#index(from);
    return this.#known.services;
  }

  async all(uuid: Uuid, service?: Uuid): Promise<Attribute[]> {
    const attributes = (await this.services()).flatMap((one) => one.attributes);
    const found = attributes.filter(
      (one) => one.uuid === plainUuid(uuid) && one.service === plainUuid(service ?? one.service),
    );
    // noble gives repeated UUIDs one name, and would wait for ever on all but the last of them.
    if (new Set(found.map((one) => one.service)).size < found.length)
      this.link.connectionFor(`access to the repeated UUID ${plainUuid(uuid)}`);
    return found;
  }

  async one(uuid: Uuid, service?: Uuid, index?: number): Promise<Attribute> {
    checkedWhole('An index', index ?? 0, 0, LAST_HANDLE);
    const found = await this.all(uuid, service);
    if (found.length > 1 && index === undefined) {
      throw new TypeError(
        `${this.name} has ${found.length} characteristics ${plainUuid(uuid)}: choose one with { service } or { index }`,
      );
    }
    const attribute = found[index ?? 0];
    if (attribute) return attribute;
    const where = `${index ? ` at index ${index}` : ''}${service ? ` in service ${plainUuid(service)}` : ''}`;
    throw this.#missing(`${this.name} has no characteristic ${plainUuid(uuid)}${where}`);
  }

  /** Finds a characteristic that must occur once in its service, for calls in which a test cannot give an index. */
  async sole(uuid: Uuid, service: Uuid): Promise<Attribute> {
    const [found, [own, within]] = [await this.all(uuid, service), [uuid, service].map(plainUuid)];
    if (found.length < 2) return this.one(uuid, service);
    if ((await this.services()).filter((one) => one.uuid === within).length > 1)
      throw new Error(`The host can use only one service ${within}, and ${this.name} has more`);
    throw this.live.failure(`service ${within} of ${this.name} has ${found.length} characteristics ${own}, not 1`, {
      code: 'malformed-value',
    });
  }

  async at(handle: number): Promise<Addressed> {
    const uuid = `handle ${hex(handle, 4)}`;
    this.link.connectionFor('access by handle');
    const all = (await this.services()).flatMap(({ attributes }) =>
      attributes.flatMap((one) => [one, ...one.descriptors]),
    );
    if (all.some((one) => one.handle === handle)) return { uuid, handle };
    throw this.#missing(`${this.name} has no value or descriptor with ${uuid}`);
  }

  read({ uuid, handle }: Addressed, deadline?: Deadline): Promise<Buffer> {
    return this.#request(`the read of ${uuid}`, () => this.link.radio.client.read(handle), deadline);
  }

  async write({ uuid, handle }: Addressed, data: Buffer, withoutResponse: boolean, deadline?: Deadline): Promise<void> {
    const most = Math.min(LONGEST_VALUE, withoutResponse ? roomIn('WriteCommand', this.mtu) : Infinity);
    if (data.length > most) throw new RangeError(`This write carries at most ${most} bytes, not ${data.length}`);
    this.#allowed.delete(handle);
    const send = () => this.link.radio.client[withoutResponse ? 'writeWithoutResponse' : 'write'](handle, data);
    await this.#request(`the write to ${uuid}`, send, deadline);
  }

  /** Prefers notifications, and uses indications if the characteristic has only those. */
  deliveryOf({ uuid, properties }: Attribute, wanted?: Delivery): Delivery {
    const delivery = deliveriesOf(properties).find((one) => one === (wanted ?? one));
    if (delivery) return delivery;
    throw this.#missing(
      `${uuid} of ${this.name} ${wanted ? `offers no ${wanted}` : 'can neither notify nor indicate'}`,
    );
  }

  async subscribe(attribute: Attribute, deadline?: Deadline, delivery?: Delivery): Promise<void> {
    const bits = CccBit[this.deliveryOf(attribute, delivery)];
    await this.#configure(`the subscription to ${attribute.uuid}`, attribute, bits, deadline);
  }

  unsubscribe(attribute: Attribute, deadline?: Deadline): Promise<void> {
    return this.#configure(`the end of the subscription to ${attribute.uuid}`, attribute, 0, deadline);
  }

  cccOf({ uuid, descriptors }: Attribute): Addressed {
    const ccc = descriptors.find((one) => one.uuid === Gatt.Ccc);
    if (ccc) return ccc;
    throw this.#missing(`${uuid} of ${this.name} has no Client Characteristic Configuration descriptor`);
  }

  /** Returns a function that returns these attributes' notifications since its previous call. */
  follow(attributes: Attribute[], since?: Mark): () => (EventOf<'notification'> & { attribute: Attribute })[] {
    const read = this.live.context.timeline.follow(this.live.title, 'notification', since);
    const bySource = new Map(
      attributes.flatMap((one) => [one.source, this.#sourceAt(one.handle)].map((source) => [source, one])),
    );
    return () =>
      read().flatMap((event) => {
        const attribute = bySource.get(event.source);
        return attribute ? { ...event, attribute } : [];
      });
  }

  async #configure(what: string, attribute: Attribute, bits: number, deadline?: Deadline): Promise<void> {
    const { handle } = this.cccOf(attribute);
    // Until the peer has answered, it may still send under the previous setting. A bond may have stored any setting.
    const before = this.#allowed.get(handle) ?? (this.link.radio.connection?.security.bond ? ANY_DELIVERY : 0);
    this.#allowed.set(handle, before | bits);
    await this.#request(what, () => this.link.radio.client.write(handle, CCC.build({ bits })), deadline);
    this.#allowed.set(handle, bits);
  }

  /** A value that arrives without any subscription is kept, so that a test can see it. */
  #allows({ descriptors }: Attribute, delivery: Delivery): boolean {
    const ccc = descriptors.find(({ uuid }) => uuid === Gatt.Ccc);
    return Boolean(((ccc && this.#allowed.get(ccc.handle)) || ANY_DELIVERY) & CccBit[delivery]);
  }

  /** Queues a request. Its deadline starts when it is sent. */
  #request<T>(what: string, send: () => Promise<T>, deadline?: Deadline): Promise<T> {
    return this.#requests.run(() => this.link.request(what, send, deadline));
  }

  #missing(problem: string): Error {
    return this.live.failure(problem, { code: 'missing-attribute' });
  }

  #sourceAt(handle: number): string {
    return `${this.name}, handle ${hex(handle, 4)}`;
  }

  #index(from: DiscoveredService[]) {
    const services = from.map((service) => ({
      uuid: service.uuid,
      attributes: service.characteristics.map((one) => ({
        ...one,
        service: service.uuid,
        source: `${this.name}, ${counted(from, service)}/${counted(service.characteristics, one)}`,
      })),
    }));
    const byHandle = new Map(services.flatMap(({ attributes }) => attributes.map((one) => [one.handle, one] as const)));
    return { from, services, byHandle };
  }
}
