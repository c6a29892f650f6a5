import type { Bytes } from '../ble/advertising-data.js';
import { LAST_HANDLE } from '../ble/att.js';
import type { HidReport } from '../ble/hid-report.js';
import { plainUuid, type Uuid } from '../ble/uuid.js';
import { checkKeys } from '../support/options.js';
import { hex } from '../support/text.js';
import type { Mark } from '../timeline/events.js';
import { ControlledLink } from './controlled-link.js';
import { type DeviceInformation, readDeviceInformation } from './device-information.js';
import { type Addressed, type Attribute, GattClient } from './gatt-client.js';
import { raised } from './habits.js';
import { HidClient } from './hid-client.js';
import { checkedBytes, checkedFlag, checkedWhole } from './link-options.js';
import type { Deadline } from './live-host.js';
import type { LiveLink } from './live-link.js';
import type { PasskeyDisplay, PairingMethod } from './pairing.js';
import { UartClient } from './uart-client.js';

/** Selects among characteristics with the same UUID. `index` counts from 0. */
interface CharacteristicOptions extends Deadline {
  service?: Uuid;
  index?: number;
}

interface Subscription {
  /** The values notified or indicated since the subscription began. Use it with `host.waitFor`. */
  values(options?: { since?: Mark }): Buffer[];
}

const CHOICE = ['service', 'index', 'timeout'] as const;

/** The host's connection to a peer. */
export class HostLink extends ControlledLink {
  /** @internal */
  readonly gatt: GattClient;
  readonly #unsubscribed = new Map<number, Mark>();
  #hid: { client: HidClient; changes: number } | undefined;

  /** @internal */
  constructor(state: LiveLink) {
    super(state);
    const { discovery } = (this.gatt = new GattClient(state));
    const { habits, radio } = state;
    if (radio.connection?.link.role !== 'central') return;
    radio.connection.parameters.policy = (request, via) => {
      if (via === 'L2CAP') return raised(request, habits);
      return habits.refusesParametersDuringDiscovery && discovery.isUnderWay ? undefined : request;
    };
  }

  /** The handle ranges that the peer has indicated as changed. Each indication makes the host discover again. */
  get serviceChanges(): readonly { first: number; last: number }[] {
    return this.gatt.discovery.changes;
  }

  /** The peer's services, characteristics and descriptors, in the order of their handles. */
  services(): Promise<
    { uuid: string; characteristics: { uuid: string; properties: string[]; descriptors: string[] }[] }[]
  > {
    return this.live.act('discover services', async () =>
      (await this.gatt.services()).map(({ uuid, attributes }) => ({
        uuid,
        characteristics: attributes.map((one) => ({
          uuid: one.uuid,
          properties: [...one.properties],
          descriptors: one.descriptors.map((descriptor) => descriptor.uuid),
        })),
      })),
    );
  }

  async read(uuid: Uuid, options: CharacteristicOptions = {}): Promise<Buffer> {
    return this.#on('read', uuid, checkKeys('read', options, CHOICE), (attribute) =>
      this.gatt.read(attribute, options),
    );
  }

  write(uuid: Uuid, data: Bytes, options: CharacteristicOptions & { withoutResponse?: boolean } = {}): Promise<void> {
    const { withoutResponse = false } = checkKeys('write', options, [...CHOICE, 'withoutResponse']);
    return this.#on('write', uuid, options, (attribute) =>
      this.gatt.write(attribute, checkedBytes(data), withoutResponse, options),
    );
  }

  /** Reads a value or a descriptor by its handle, for when the UUID is unknown, as in a capture. */
  readHandle(handle: number): Promise<Buffer> {
    return this.#at('read', handle, (attribute) => this.gatt.read(attribute));
  }

  async writeHandle(handle: number, data: Bytes, options: { withoutResponse?: boolean } = {}): Promise<void> {
    const { withoutResponse = false } = checkKeys('writeHandle', options, ['withoutResponse']);
    await this.#at('write', handle, (attribute) => this.gatt.write(attribute, checkedBytes(data), withoutResponse));
  }

  /** Subscribes to notifications, or to indications if you pass `indications` or the characteristic has only those. */
  async subscribe(uuid: Uuid, options: CharacteristicOptions & { indications?: boolean } = {}): Promise<Subscription> {
    const { indications } = checkKeys('subscribe', options, [...CHOICE, 'indications']);
    const delivery =
      checkedFlag('indications', indications) === undefined ? undefined : indications ? 'indications' : 'notifications';
    return this.#on('subscribe to', uuid, options, async (attribute) => {
      const began = this.live.context.timeline.mark();
      await this.gatt.subscribe(attribute, options, delivery);
      return this.#subscriptionTo(attribute, began);
    });
  }

  /**
   * Like `subscribe`, but does not write the CCC. Use it to check that the peer remembers a bonded host's subscription.
   */
  async listen(uuid: Uuid, options: CharacteristicOptions = {}): Promise<Subscription> {
    return this.#on('listen to', uuid, checkKeys('listen', options, CHOICE), async (attribute) => {
      this.state.throwIfEnded(`listening to ${attribute.uuid}`);
      this.gatt.deliveryOf(attribute);
      return this.#subscriptionTo(attribute, this.#unsubscribed.get(attribute.handle));
    });
  }

  /** Clears the CCC. Anything that the peer still sends appears in the subscription's `values()`. */
  async unsubscribe(uuid: Uuid, options: CharacteristicOptions = {}): Promise<void> {
    checkKeys('unsubscribe', options, CHOICE);
    return this.#on('unsubscribe from', uuid, options, async (attribute) => {
      await this.gatt.unsubscribe(attribute, options);
      this.#unsubscribed.set(attribute.handle, this.live.context.timeline.mark());
    });
  }

  /**
   * Reads the report map and subscribes to every input report, after which the HID matchers work on this link. With
   * `subscribe: false` a bonded host relies on its stored subscriptions. `pairing` says how to pair if that is needed:
   * a kit, or the options of `pair`.
   */
  hid(options: { subscribe?: boolean; pairing?: PasskeyDisplay | PairingMethod } = {}): Promise<HidClient> {
    const { subscribe = true, pairing = {} } = checkKeys('hid', options, ['subscribe', 'pairing']);
    const secure = () => {
      if (this.state.connectionFor('LE Secure Connections').security.canEncrypt) return this.encrypt();
      return 'confirmPasskey' in pairing ? this.pairWith(pairing) : this.pair(pairing);
    };
    return this.live.act('open the HID service', async () => {
      if (this.#hid?.changes === this.serviceChanges.length) return this.#hid.client;
      // A test that passes `pairing` wants a paired link, whatever the host's habits.
      if (options.pairing && this.state.habits.secures === 'never' && this.securityLevel === 1) await secure();
      const client = await HidClient.open(this.gatt, { subscribe, secure });
      this.#hid = { client, changes: this.serviceChanges.length };
      return client;
    });
  }

  reports(options?: { since?: Mark }): HidReport[] {
    if (!this.#hid) throw new TypeError('The link receives no reports until `await link.hid()`');
    return this.#hid.client.reports(options);
  }

  uart(): Promise<UartClient> {
    return this.live.act('open the UART service', () => UartClient.open(this.gatt));
  }

  /** Reads the battery level, in percent. */
  async batteryLevel(): Promise<number> {
    const value = await this.read(0x2a19, { service: 0x180f, index: 0 });
    if (value.length !== 1)
      throw this.live.failure(`the battery level has ${value.length} bytes, not 1`, { code: 'malformed-value' });
    return value.readUInt8(0);
  }

  /** Reads the Device Information values that the peer has. */
  deviceInformation(): Promise<DeviceInformation> {
    return this.live.act('read the device information', () => readDeviceInformation(this.gatt));
  }

  #subscriptionTo(attribute: Attribute, began: Mark | undefined): Subscription {
    return {
      values: (range = {}) =>
        this.gatt
          .follow([attribute], checkKeys('values', range, ['since']).since ?? began)()
          .map(({ data }) => Buffer.from(data)),
    };
  }

  async #on<T>(
    verb: string,
    uuid: Uuid,
    { service, index }: CharacteristicOptions,
    body: (attribute: Attribute) => Promise<T>,
  ): Promise<T> {
    return this.live.act(`${verb} ${plainUuid(uuid)}`, async () => body(await this.gatt.one(uuid, service, index)));
  }

  async #at<T>(verb: string, handle: number, body: (attribute: Addressed) => Promise<T>): Promise<T> {
    checkedWhole('A handle', handle, 1, LAST_HANDLE);
    return this.live.act(`${verb} handle ${hex(handle, 4)}`, async () => body(await this.gatt.at(handle)));
  }
}
