import { AsyncResource } from 'node:async_hooks';
import type { Bytes } from '../ble/advertising-data.js';
import { describeHciError } from '../ble/codes.js';
import type { ConnectionParameters, ParameterRequest } from '../ble/connection-parameters.js';
import type { HidReport } from '../ble/hid-report.js';
import { plainUuid, type Uuid } from '../ble/uuid.js';
import { checkKeys } from '../support/options.js';
import { hex } from '../support/text.js';
import type { Mark } from '../timeline/events.js';
import type { Attribute, GattClient } from './gatt-client.js';
import type { LinkExtras } from './hci-binding.js';
import { HidClient } from './hid-client.js';
import type { Deadline, LiveHost } from './live-host.js';
import type { NoblePeripheral } from './noble.js';
import { type Pairing, PairingFailure, type PairingMethod, type SecurityLevel } from './pairing.js';
import type { RemoteCharacteristic, RemoteDescriptor } from './stack-types.js';
import { UartClient } from './uart-client.js';

/** Tells characteristics of one UUID apart. `index` counts from 0. */
interface Which extends Deadline {
  service?: Uuid;
  index?: number;
}

/** A kit that shows a passkey, and can be made to accept it. */
export interface Comparing {
  passkey(): Promise<string>;
  confirmPasskey(): Promise<void>;
}

/** Confirms on the kit, if it shows the passkey that `who` has. */
export async function comparePasskeys(live: LiveHost, who: string, own: string, kit: Comparing): Promise<true> {
  const shown = await kit.passkey();
  if (shown !== own)
    throw live.failure(`the passkeys differ: ${who} has ${own}, the kit shows ${shown}`, { code: 'wrong-passkey' });
  await kit.confirmPasskey();
  return true;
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

/** The stack asks from its own context, and what the test does then belongs in the step that pairs. */
const inThisStep = ({ compare, enter, show, legacy }: PairingMethod): PairingMethod => ({
  compare: compare && AsyncResource.bind(compare),
  enter: enter && AsyncResource.bind(enter),
  show: show && AsyncResource.bind(show),
  legacy,
});

/** The host's connection to a peripheral. */
export class HostLink {
  readonly address: string;
  readonly #gatt: GattClient;
  readonly #extras: LinkExtras | undefined;
  #hid: HidClient | undefined;

  /** @internal */
  constructor(gatt: GattClient, address: string, extras: LinkExtras | undefined) {
    this.#gatt = gatt;
    this.address = address;
    this.#extras = extras;
  }

  /** @internal */
  get live(): LiveHost {
    return this.#gatt.live;
  }

  /** @internal */
  get gatt(): GattClient {
    return this.#gatt;
  }

  /** noble's own object. Its calls have no deadline, and never return after an ATT error. */
  get peripheral(): NoblePeripheral {
    return this.#gatt.peripheral;
  }

  get mtu(): number {
    return this.#gatt.mtu;
  }

  /** The link's present connection parameters. */
  get parameters(): ConnectionParameters {
    return this.#own('connection parameters').parameters.current;
  }

  /** What the peer has asked to change them to, in order. The host grants each that the specification allows. */
  get parameterRequests(): readonly ParameterRequest[] {
    return this.#own('connection parameters').parameters.requests;
  }

  /** Changes the link's parameters, as a phone does when its user is idle. Those left out stay. */
  updateParameters(parameters: Partial<ConnectionParameters>, deadline: Deadline = {}): Promise<void> {
    checkKeys('updateParameters', deadline, ['timeout']);
    return this.live.act('change the connection parameters', async () => {
      const own = this.#own('connection parameters').parameters;
      const status = await this.#gatt.request('the change of parameters', () => own.update(parameters), deadline);
      if (status)
        throw this.live.failure(`the change of parameters failed with HCI error ${describeHciError(status)}`, {
          code: 'request-not-met',
          reasons: { hciReason: status },
        });
    });
  }

  get securityLevel(): SecurityLevel {
    return this.#own('the security level').pairing.level;
  }

  /** @internal */
  get peerUsedDebugKey(): boolean {
    return this.#own('LE Secure Connections').pairing.peerUsedDebugKey;
  }

  /** Pairs and bonds: with a passkey if one of `compare`, `enter` and `show` is given, and otherwise by Just Works. */
  async pair(options: Deadline & PairingMethod = {}): Promise<void> {
    checkKeys('pair', options, ['compare', 'enter', 'show', 'legacy', 'timeout']);
    await this.#secure('pairing', (pairing) => pairing.pair(inThisStep(options)), options);
  }

  /** Compares the host's passkey with the kit's, and confirms on both. */
  pairWith(kit: Comparing, options: Deadline = {}): Promise<void> {
    const { timeout } = checkKeys('pairWith', options, ['timeout']);
    const compare = (own: string) => comparePasskeys(this.live, 'the host', own, kit);
    return this.live.act('compare passkeys', () => this.pair({ compare, timeout }));
  }

  /** Encrypts with the bond that an earlier link of this test made. */
  encrypt(deadline: Deadline = {}): Promise<void> {
    checkKeys('encrypt', deadline, ['timeout']);
    return this.#secure('encryption', (pairing) => pairing.encrypt(), deadline);
  }

  /** The peer's attributes, in its own order. */
  services(): Promise<
    { uuid: string; characteristics: { uuid: string; properties: string[]; descriptors: string[] }[] }[]
  > {
    return this.live.act('discover services', async () =>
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

  write(uuid: Uuid, data: Bytes, options: Which & { withoutResponse?: boolean } = {}): Promise<void> {
    const { withoutResponse = false, ...which } = checkKeys('write', options, [
      'service',
      'index',
      'timeout',
      'withoutResponse',
    ]);
    return this.#on('write', uuid, which, (attribute) =>
      this.#gatt.write(attribute, Buffer.from(data), withoutResponse, which),
    );
  }

  /** For a value or a descriptor that is known only by its handle, as in a capture. */
  readHandle(handle: number): Promise<Buffer> {
    return this.#at('read', handle, (remote, done) => remote.read(done));
  }

  async writeHandle(handle: number, data: Bytes, options: { withoutResponse?: boolean } = {}): Promise<void> {
    const { withoutResponse = false } = checkKeys('writeHandle', options, ['withoutResponse']);
    await this.#at('write', handle, (remote, done) =>
      withoutResponse && 'writeWithoutResponse' in remote
        ? remote.writeWithoutResponse(Buffer.from(data), undefined, () => done(0))
        : remote.write(Buffer.from(data), done),
    );
  }

  /** `values` gives what has been notified or indicated, for `host.waitFor`. */
  subscribe(uuid: Uuid, options: Which = {}): Promise<{ values(options?: { since?: Mark }): Buffer[] }> {
    return this.#on('subscribe to', uuid, options, async (attribute) => {
      await this.#gatt.subscribe(attribute, options);
      return {
        values: (range = {}) =>
          this.#gatt
            .follow([attribute], checkKeys('values', range, ['since']).since)()
            .map(({ data }) => Buffer.from(data)),
      };
    });
  }

  /** Reads the report map and subscribes to every input report. From then on the HID matchers work on this link. A bonded host need not subscribe again. */
  hid(options: { subscribe?: boolean } = {}): Promise<HidClient> {
    const { subscribe = true } = checkKeys('hid', options, ['subscribe']);
    return this.live.act(
      'open the HID service',
      async () => (this.#hid ??= await HidClient.open(this.#gatt, subscribe)),
    );
  }

  reports(options?: { since?: Mark }): HidReport[] {
    if (!this.#hid) throw new TypeError('The link receives no reports until `await link.hid()`');
    return this.#hid.reports(options);
  }

  uart(): Promise<UartClient> {
    return this.live.act('open the UART service', () => UartClient.open(this.#gatt));
  }

  /** In percent. */
  async batteryLevel(): Promise<number> {
    const value = await this.read(0x2a19, { service: 0x180f, index: 0 });
    if (value.length !== 1)
      throw this.live.failure(`the battery level has ${value.length} bytes, not 1`, { code: 'malformed-value' });
    return value.readUInt8(0);
  }

  /** The values that the peer has. */
  deviceInformation(): Promise<DeviceInformation> {
    const gatt = this.#gatt;
    return this.live.act('read the device information', async () => {
      const information: DeviceInformation = {};
      for (const [name, uuid] of Object.entries(TEXTS) as [keyof typeof TEXTS, number][]) {
        for (const one of await gatt.all(uuid, DEVICE_INFORMATION))
          information[name] = (await gatt.read(one)).toString();
      }
      for (const one of await gatt.all(0x2a50, DEVICE_INFORMATION)) {
        const id = await gatt.read(one);
        if (id.length !== 7)
          throw this.live.failure(`the PnP ID has ${id.length} bytes, not 7`, { code: 'malformed-value' });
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
    checkKeys('disconnect', deadline, ['timeout']);
    return this.live.act(`disconnect from ${this.address}`, async () => {
      if (!this.#gatt.ended) await this.live.settle('the link to end', this.peripheral.disconnectAsync(), deadline);
    });
  }

  /** Waits for the link to end, and gives the HCI reason where the driver tells it. */
  async disconnected(deadline: Deadline = {}): Promise<number | undefined> {
    checkKeys('disconnected', deadline, ['timeout']);
    return (await this.live.waitFor('the link to end', () => this.#gatt.ended, deadline)).reason;
  }

  toString(): string {
    return this.#gatt.name;
  }

  #own(what: string): LinkExtras {
    return this.#extras ?? this.live.skip(what);
  }

  async #on<T>(verb: string, uuid: Uuid, options: Which, body: (attribute: Attribute) => Promise<T>): Promise<T> {
    checkKeys(verb, options, ['service', 'index', 'timeout']);
    return this.live.act(`${verb} ${plainUuid(uuid)}`, async () =>
      body(await this.#gatt.one(uuid, options.service, options.index)),
    );
  }

  #at(
    verb: string,
    handle: number,
    send: (remote: RemoteCharacteristic | RemoteDescriptor, done: (error: number, value?: Buffer) => void) => void,
  ): Promise<Buffer> {
    const [gatt, what] = [this.#gatt, `the ${verb} of handle ${hex(handle, 4)}`];
    return this.live.act(`${verb} handle ${hex(handle, 4)}`, async () => {
      const { characteristics, descriptors } = this.#own('access by handle');
      await gatt.services();
      const remote =
        [...characteristics.values()].find(({ valueHandle }) => valueHandle === handle) ??
        [...descriptors.values()].find((descriptor) => descriptor.handle === handle);
      if (!remote)
        throw this.live.failure(`${gatt.name} has no value or descriptor with handle ${hex(handle, 4)}`, {
          code: 'missing-attribute',
        });
      const answer = () =>
        new Promise<Buffer>((resolve, reject) =>
          send(remote, (code, value = Buffer.alloc(0)) => (code ? reject(gatt.refusal(what, code)) : resolve(value))),
        );
      return gatt.request(what, answer);
    });
  }

  #secure(
    what: string,
    start: (pairing: Pairing) => Promise<void>,
    { timeout = PAIRING_TIMEOUT_MS }: Deadline,
  ): Promise<void> {
    return this.live.act(`${what} with ${this.address}`, async () => {
      const pairing = this.#extras?.pairing ?? this.live.skip('LE Secure Connections');
      try {
        await this.#gatt.request(what, () => start(pairing), { timeout });
      } catch (error) {
        if (!(error instanceof PairingFailure)) throw error;
        const { message, reasons } = error;
        const code = reasons.smpReason === undefined ? 'not-secured' : 'smp-refused';
        throw this.live.failure(`${what} failed: ${message}`, { code, reasons });
      }
    });
  }
}
