import { describeAttError, describeHciError } from '../ble/codes.js';
import { plainUuid, type Uuid } from '../ble/uuid.js';
import { Queue } from '../support/async.js';
import type { EventOf, Mark } from '../timeline/events.js';
import { resolverFor } from './bonds.js';
import type { Deadline, LiveHost } from './live-host.js';
import type { NobleCharacteristic, NobleDescriptor, NoblePeripheral } from './noble.js';
import type { OpenRadio } from './radio.js';

export interface Attribute {
  service: string;
  uuid: string;
  /** Names it on the timeline, and tells it from those of other links. */
  source: string;
  remote: NobleCharacteristic;
  descriptors: NobleDescriptor[];
}

export interface Service {
  uuid: string;
  attributes: Attribute[];
}

const withoutCount = (name: string) => name.replace(/:\d+$/, '');

/** Only with noble's own binding, which gives repeated UUIDs one name and answers only for the last. */
const isShadowed = (one: { uuid: string }, all: { uuid: string }[]) =>
  all.findLast(({ uuid }) => uuid === one.uuid) !== one;

/** noble's requests on one link, one at a time. Each has a deadline, and fails on an ATT error or a disconnect. */
export class GattClient {
  readonly live: LiveHost;
  readonly peripheral: NoblePeripheral;
  readonly name: string;
  /** The HCI reason, once the link has ended. */
  ended: { reason: number | undefined } | undefined;
  readonly #radio: OpenRadio;
  readonly #requests = new Queue();
  #services: Promise<Service[]> | undefined;

  constructor(live: LiveHost, peripheral: NoblePeripheral, radio: OpenRadio, name: string) {
    this.live = live;
    this.peripheral = peripheral;
    this.name = name;
    this.#radio = radio;
    peripheral.once('disconnect', (reason?: number) => {
      this.ended = { reason };
      live.note(`${name} ${this.#ending}`);
    });
  }

  get mtu(): number {
    return this.peripheral.mtu ?? 23;
  }

  /** Tells the addresses of this peer once it has given its identity key, even after the host has forgotten the bond. */
  resolverFor(address: string): ((other: string) => boolean) | undefined {
    const { hci } = this.#radio;
    return hci && resolverFor(hci.bonds, address);
  }

  throwIfEnded(during: string): void {
    if (!this.ended) return;
    const reasons = { hciReason: this.ended.reason };
    throw this.live.failure(`${during}: ${this.name} ${this.#ending}`, { code: 'link-ended', reasons });
  }

  refusal(what: string, attError: number): Error {
    return this.live.failure(`${what} was refused with ATT error ${describeAttError(attError)}`, {
      code: 'att-refused',
      reasons: { attError },
    });
  }

  request<T>(what: string, send: () => Promise<T>, deadline: Deadline = {}): Promise<T> {
    return this.#requests.run(async () => {
      this.throwIfEnded(what);
      let onError: (id: string, code: number) => unknown = () => {};
      const refused = new Promise<never>((_, reject) => {
        onError = (id, code) => id === this.peripheral.id && reject(this.refusal(what, code));
      });
      this.#radio.binding.on('attError', onError);
      try {
        return await this.live.settle(what, Promise.race([send(), refused]), {
          ...deadline,
          check: () => this.throwIfEnded(what),
        });
      } finally {
        this.#radio.binding.off('attError', onError);
      }
    });
  }

  services(): Promise<Service[]> {
    return (this.#services ??= this.#discover());
  }

  async all(uuid: Uuid, service?: Uuid): Promise<Attribute[]> {
    const attributes = (await this.services()).flatMap((one) => one.attributes);
    const found = attributes.filter(
      (one) => one.uuid === plainUuid(uuid) && one.service === plainUuid(service ?? one.service),
    );
    // noble's own binding would wait for ever on all but the last of them.
    if (!this.#radio.hci && new Set(found.map((one) => one.service)).size < found.length)
      this.live.skip(`access to the repeated UUID ${plainUuid(uuid)}`);
    return found;
  }

  async one(uuid: Uuid, service?: Uuid, index?: number): Promise<Attribute> {
    const found = await this.all(uuid, service);
    if (found.length > 1 && index === undefined) {
      throw new TypeError(
        `${this.name} has ${found.length} characteristics ${plainUuid(uuid)}: choose one with { service } or { index }`,
      );
    }
    const attribute = found[index ?? 0];
    if (attribute) return attribute;
    const where = `${index ? ` at index ${index}` : ''}${service ? ` in service ${plainUuid(service)}` : ''}`;
    throw this.live.failure(`${this.name} has no characteristic ${plainUuid(uuid)}${where}`, {
      code: 'missing-attribute',
    });
  }

  read({ uuid, remote }: Attribute, deadline?: Deadline): Promise<Buffer> {
    return this.request(`the read of ${uuid}`, () => remote.readAsync(), deadline);
  }

  async write({ uuid, remote }: Attribute, data: Buffer, withoutResponse: boolean, deadline?: Deadline): Promise<void> {
    // The stack would cut it short without a word.
    const most = withoutResponse ? this.mtu - 3 : 512;
    if (data.length > most) throw new RangeError(`This write carries at most ${most} bytes, not ${data.length}`);
    await this.request(`the write to ${uuid}`, () => remote.writeAsync(data, withoutResponse), deadline);
  }

  async subscribe({ uuid, remote }: Attribute, deadline?: Deadline): Promise<void> {
    if (!remote.properties.some((name) => name === 'notify' || name === 'indicate')) {
      throw this.live.failure(`${uuid} of ${this.name} can neither notify nor indicate`, { code: 'missing-attribute' });
    }
    await this.request(`the subscription to ${uuid}`, () => remote.subscribeAsync(), deadline);
  }

  /** Each call of the result gives the notifications of these attributes that are new since the last. */
  follow(attributes: Attribute[], since?: Mark): () => EventOf<'notification'>[] {
    const read = this.live.context.timeline.follow(this.live.title, 'notification', since);
    return () => read().filter(({ source }) => attributes.some((one) => one.source === source));
  }

  get #ending(): string {
    const reason = this.ended?.reason;
    return `disconnected${typeof reason === 'number' ? ` with reason ${describeHciError(reason)}` : ''}`;
  }

  async #discover(): Promise<Service[]> {
    const services: Service[] = [];
    const listed = await this.request('the list of services', () => this.peripheral.discoverServicesAsync([]));
    if (listed.some((service) => isShadowed(service, listed))) this.live.skip('access to repeated services');
    for (const service of listed) {
      const attributes: Attribute[] = [];
      const remotes = await this.request(`the characteristics of ${service.uuid}`, () =>
        service.discoverCharacteristicsAsync([]),
      );
      for (const remote of remotes) {
        const descriptors = isShadowed(remote, remotes)
          ? []
          : await this.request(`the descriptors of ${remote.uuid}`, () => remote.discoverDescriptorsAsync());
        const source = `${this.name}, ${service.uuid}/${remote.uuid}`;
        remote.on('data', (data: Buffer, isNotification: boolean) => {
          if (isNotification)
            this.live.context.timeline.record(this.live.title, { type: 'notification', source, data });
        });
        attributes.push({
          service: withoutCount(service.uuid),
          uuid: withoutCount(remote.uuid),
          source,
          remote,
          descriptors,
        });
      }
      services.push({ uuid: withoutCount(service.uuid), attributes });
    }
    return services;
  }
}
