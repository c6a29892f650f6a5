import { AsyncResource } from 'node:async_hooks';
import { checkKeys } from '../../support/options.js';
import type { Mark } from '../../timeline/events.js';
import type { Bytes } from '../advertising-data.js';
import type { HidReport } from '../hid-report.js';
import { plainUuid, type Uuid } from '../uuid.js';
import type { Attribute, GattClient } from './gatt-client.js';
import { HidClient } from './hid-client.js';
import type { NoblePeripheral } from './noble.js';
import { type Compare, type Pairing, PairingFailure } from './pairing.js';
import type { Deadline, HostSession } from './session.js';
import { UartClient } from './uart-client.js';

/** Tells characteristics of one UUID apart. `index` counts from 0. */
interface Which extends Deadline {
  service?: Uuid;
  index?: number;
}

/** A kit that shows a passkey, and can be made to accept it. */
interface Comparing {
  passkey(): Promise<string>;
  confirmPasskey(): Promise<void>;
}

const PAIRING_TIMEOUT_MS = 30_000;
const DEVICE_INFORMATION = 0x180a;
const TEXTS = {
  model: 0x2a24,
  serial: 0x2a25,
  firmware: 0x2a26,
  hardware: 0x2a27,
  software: 0x2a28,
  manufacturer: 0x2a29,
};

type DeviceInformation = Partial<Record<keyof typeof TEXTS, string>> & {
  pnpId?: { source: number; vendor: number; product: number; version: number };
};

/** The host's connection to a peripheral. */
export class HostLink {
  readonly address: string;
  readonly #gatt: GattClient;
  readonly #pairing: Pairing | undefined;
  #hid: HidClient | undefined;

  /** @internal */
  constructor(gatt: GattClient, address: string, pairing: Pairing | undefined) {
    this.#gatt = gatt;
    this.address = address;
    this.#pairing = pairing;
  }

  /** @internal */
  get session(): HostSession {
    return this.#gatt.session;
  }

  /** noble's own object. Its calls have no deadline, and never return after an ATT error. */
  get peripheral(): NoblePeripheral {
    return this.#gatt.peripheral;
  }

  get mtu(): number {
    return this.#gatt.mtu;
  }

  /** Pairs and bonds: by numeric comparison if `compare` is given, and otherwise by Just Works. */
  async pair(options: Deadline & { compare?: Compare } = {}): Promise<void> {
    checkKeys('pair', options, ['compare', 'timeout']);
    await this.#secure('pairing', (pairing) => pairing.pair(options.compare), options);
  }

  /** Compares the host's passkey with the kit's, and confirms on both. */
  pairWith(kit: Comparing, { timeout }: Deadline = {}): Promise<void> {
    const compare = async (own: string) => {
      const shown = await kit.passkey();
      if (shown !== own) throw this.session.failure(`the passkeys differ: the host has ${own}, the kit shows ${shown}`);
      await kit.confirmPasskey();
      return true;
    };
    return this.session.act('compare passkeys', async () => {
      // The stack asks from its own context, and the kit's verbs belong in this step.
      await this.pair({ compare: AsyncResource.bind(compare), timeout });
    });
  }

  /** Encrypts with the bond that an earlier link of this test made. */
  encrypt(deadline: Deadline = {}): Promise<void> {
    return this.#secure('encryption', (pairing) => pairing.encrypt(), deadline);
  }

  /** The peer's attributes, in its own order. */
  services(): Promise<
    { uuid: string; characteristics: { uuid: string; properties: string[]; descriptors: string[] }[] }[]
  > {
    return this.session.act('discover services', async () =>
      (await this.#gatt.services()).map(({ uuid, attributes }) => ({
        uuid,
        characteristics: attributes.map((one) => ({
          uuid: one.uuid,
          properties: one.remote.properties,
          descriptors: one.descriptors.map((descriptor) => descriptor.uuid),
        })),
      })),
    );
  }

  read(uuid: Uuid, options: Which = {}): Promise<Buffer> {
    return this.#on('read', uuid, options, (attribute) => this.#gatt.read(attribute, options));
  }

  write(
    uuid: Uuid,
    data: Bytes,
    { withoutResponse = false, ...options }: Which & { withoutResponse?: boolean } = {},
  ): Promise<void> {
    return this.#on('write', uuid, options, (attribute) =>
      this.#gatt.write(attribute, Buffer.from(data), withoutResponse, options),
    );
  }

  /** `values` gives what has been notified or indicated, for `host.waitFor`. */
  subscribe(uuid: Uuid, options: Which = {}): Promise<{ values(options?: { since?: Mark }): Buffer[] }> {
    return this.#on('subscribe to', uuid, options, async (attribute) => {
      await this.#gatt.subscribe(attribute, options);
      return {
        values: ({ since } = {}) =>
          this.#gatt
            .follow([attribute], since)()
            .map(({ data }) => Buffer.from(data)),
      };
    });
  }

  /** Reads the report map and subscribes to every input report. From then on the HID matchers work on this link. */
  hid(): Promise<HidClient> {
    return this.session.act('open the HID service', async () => (this.#hid ??= await HidClient.open(this.#gatt)));
  }

  reports(options?: { since?: Mark }): HidReport[] {
    if (!this.#hid) throw new TypeError('The link receives no reports until `await link.hid()`');
    return this.#hid.reports(options);
  }

  uart(): Promise<UartClient> {
    return this.session.act('open the UART service', () => UartClient.open(this.#gatt));
  }

  /** In percent. */
  async batteryLevel(): Promise<number> {
    const value = await this.read(0x2a19, { service: 0x180f, index: 0 });
    if (value.length !== 1) throw this.session.failure(`the battery level has ${value.length} bytes, not 1`);
    return value.readUInt8(0);
  }

  /** The values that the peer has. */
  deviceInformation(): Promise<DeviceInformation> {
    const gatt = this.#gatt;
    return this.session.act('read the device information', async () => {
      const information: DeviceInformation = {};
      for (const [name, uuid] of Object.entries(TEXTS) as [keyof typeof TEXTS, number][]) {
        for (const one of await gatt.all(uuid, DEVICE_INFORMATION))
          information[name] = (await gatt.read(one)).toString();
      }
      for (const one of await gatt.all(0x2a50, DEVICE_INFORMATION)) {
        const id = await gatt.read(one);
        if (id.length !== 7) throw this.session.failure(`the PnP ID has ${id.length} bytes, not 7`);
        information.pnpId = {
          source: id.readUInt8(0),
          vendor: id.readUInt16LE(1),
          product: id.readUInt16LE(3),
          version: id.readUInt16LE(5),
        };
      }
      return information;
    });
  }

  disconnect(deadline: Deadline = {}): Promise<void> {
    return this.session.act(`disconnect from ${this.address}`, async () => {
      if (!this.#gatt.ended) await this.session.settle('the link to end', this.peripheral.disconnectAsync(), deadline);
    });
  }

  /** Waits for the link to end, and gives the HCI reason where the driver tells it. */
  async disconnected(deadline: Deadline = {}): Promise<number | undefined> {
    return (await this.session.waitFor('the link to end', () => this.#gatt.ended, deadline)).reason;
  }

  toString(): string {
    return this.#gatt.name;
  }

  async #on<T>(verb: string, uuid: Uuid, options: Which, body: (attribute: Attribute) => Promise<T>): Promise<T> {
    checkKeys(verb, options, ['service', 'index', 'timeout']);
    return this.session.act(`${verb} ${plainUuid(uuid)}`, async () =>
      body(await this.#gatt.one(uuid, options.service, options.index)),
    );
  }

  #secure(
    what: string,
    start: (pairing: Pairing) => Promise<void>,
    { timeout = PAIRING_TIMEOUT_MS }: Deadline,
  ): Promise<void> {
    return this.session.act(`${what} with ${this.address}`, async () => {
      const pairing = this.#pairing ?? this.session.skip('LE Secure Connections');
      try {
        await this.#gatt.request(what, () => start(pairing), { timeout });
      } catch (error) {
        throw error instanceof PairingFailure ? this.session.failure(`${what} failed: ${error.message}`) : error;
      }
    });
  }
}
