import { roomIn } from '../ble/att.js';
import type { Connection } from '../stack/connection.js';
import type { Stack } from '../stack/stack.js';
import { checkKeys } from '../support/options.js';
import { suggest } from '../support/text.js';
import type { Bytes } from '../ble/advertising-data.js';
import { batteryService, deviceInformationService } from './device-services.js';
import { MEDIA_KEYS, type MediaKey } from '../ble/hid-decoder.js';
import { reportTyping } from '../ble/hid-keyboard.js';
import { type HidLayout, MOUSE_MOVEMENT_REPORT, mouseMovement } from '../ble/hid-layouts.js';
import type { ProtocolMode } from '../ble/hid-report.js';
import { HidService } from './hid-service.js';
import { Advertiser } from './advertiser.js';
import type { HostLink } from './link.js';
import type { Links } from './links.js';
import type { Deadline, LiveHost } from './live-host.js';
import type { PairingMethod } from './pairing.js';

const APPEARANCES = { keyboard: 0x03c1, mouse: 0x03c2 };
const SUBSCRIPTION_TIMEOUT_MS = 15_000;

export interface EmulationOptions {
  name?: string;
  /** How the emulated device answers when a central pairs. Just Works by default. */
  pairing?: PairingMethod;
}

/** The host as a HID device, for one link at a time. */
abstract class EmulatedHid {
  /** What the central has written, in order. */
  readonly writes: { to: 'protocol mode' | 'output report' | 'boot output report'; value: number }[] = [];
  /** @internal */
  readonly advertiser: Advertiser;
  /** @internal */
  protected readonly live: LiveHost;
  readonly #layout: HidLayout;
  readonly #service: HidService;
  readonly #options: EmulationOptions;

  /** @internal */
  constructor(live: LiveHost, stack: Stack, links: Links, layout: HidLayout, options: EmulationOptions) {
    checkKeys('An emulated device', options, ['name', 'pairing']);
    this.#options = options;
    const written = (to: EmulatedHid['writes'][number]['to'], value: number) => {
      this.writes.push({ to, value });
      live.note(`the central wrote ${value} to the ${to}`);
    };
    this.live = live;
    this.advertiser = new Advertiser(live, stack, links);
    this.#layout = layout;
    this.#service = new HidService(layout, {
      protocolModeSet: (_, boot) => written('protocol mode', boot ? 0 : 1),
      outputWritten: (_, boot, leds) => written(boot ? 'boot output report' : 'output report', leds),
      subscriptionChanged: () => live.note('the central changed a subscription'),
    });
    stack.setting.database.add(
      this.#service.definition,
      batteryService().definition,
      deviceInformationService('hilwright', 0xffff, 0),
    );
  }

  /** The address that the emulated device uses on the air. */
  get address(): string {
    return this.advertiser.address;
  }

  get protocolMode(): ProtocolMode {
    const { connection } = this.advertiser;
    return connection && this.#service.inBootMode(connection) ? 'boot' : 'report';
  }

  /** Advertises again after a link has ended. Bonds and their subscriptions are kept. */
  advertise(): Promise<void> {
    const { advertiser } = this;
    const { boot } = this.#layout;
    const { name = `hilwright ${boot}`, pairing } = this.#options;
    return this.live.act(`advertise as ${name}`, async () => {
      if (advertiser.onAir || advertiser.isLinked) throw new Error(`The emulated ${boot} is in use: stop() it first`);
      if (advertiser.connection) this.#service.disconnected(advertiser.connection);
      const data = { appearance: APPEARANCES[boot], flags: 6, uuids: [0x1812, 0x180f] };
      await advertiser.start({ data, scanResponse: { name }, pairing });
    });
  }

  /** Waits until the central has subscribed to the report, then sends these bytes unchanged. */
  send(report: number | 'boot', bytes: Bytes, options: Deadline = {}): Promise<void> {
    const { timeout = SUBSCRIPTION_TIMEOUT_MS } = checkKeys('send', options, ['timeout']);
    return this.live.act(`send report ${report}`, async () => {
      const connection = await this.#subscriber(report, timeout);
      const room = roomIn('Notification', connection.att.mtu);
      if (bytes.length > room)
        throw new RangeError(`A report on this link carries at most ${room} bytes, not ${bytes.length}`);
      this.#service.send(connection, report, Buffer.from(bytes));
    });
  }

  /** Waits until a central has paired, and subscribed to every input of the report map. */
  async subscribed(options: Deadline = {}): Promise<void> {
    const { timeout = SUBSCRIPTION_TIMEOUT_MS } = checkKeys('subscribed', options, ['timeout']);
    for (const { id } of this.#layout.inputs) await this.#subscriber(id, timeout);
  }

  /** Waits for a central to connect, and returns the link. */
  link(deadline: Deadline = {}): Promise<HostLink> {
    return this.advertiser.link(deadline);
  }

  stop(): Promise<void> {
    return this.advertiser.stop();
  }

  #subscriber(report: number | 'boot', timeout: number): Promise<Connection> {
    if (report !== 'boot' && !this.#layout.inputs.some(({ id }) => id === report)) {
      throw new RangeError(`The emulated ${this.#layout.boot} has no input report ${report}`);
    }
    const what = `a central to subscribe to report ${report}`;
    const probe = () => {
      const { connection } = this.advertiser;
      this.advertiser.throwIfEnded(what);
      return connection?.security.isEncrypted && this.#service.isSubscribed(connection, report) && connection;
    };
    return this.live.waitFor(what, probe, { timeout });
  }
}

/** An emulated keyboard. Keys are in report 1, and media keys in report 2. */
export class EmulatedKeyboard extends EmulatedHid {
  /** Presses and releases the key of each character, on a US layout. */
  async type(text: string): Promise<void> {
    const reports = text.split('').flatMap((character) => [reportTyping(character), Buffer.alloc(8)]);
    await this.live.act(`type ${JSON.stringify(text)}`, async () => {
      for (const report of reports) await this.send(this.protocolMode === 'boot' ? 'boot' : 1, report);
    });
  }

  /** Presses and releases a media key. */
  async pressMediaKey(key: MediaKey): Promise<void> {
    if (!Object.hasOwn(MEDIA_KEYS, key))
      throw new TypeError(`There is no media key "${key}". ${suggest(key, Object.keys(MEDIA_KEYS))}`);
    if (this.protocolMode === 'boot') throw new Error('A keyboard in boot mode has no media keys');
    await this.live.act(`press ${key}`, async () => {
      for (const usage of [MEDIA_KEYS[key], 0]) await this.send(2, [usage, usage >> 8]);
    });
  }
}

/** An emulated mouse, with the reports of the SDK's mouse sample. */
export class EmulatedMouse extends EmulatedHid {
  async move(x: number, y: number): Promise<void> {
    const boot = this.protocolMode === 'boot';
    const most = boot ? 127 : 2047;
    if (![x, y].every((step) => Number.isInteger(step) && Math.abs(step) <= most)) {
      throw new RangeError(`In ${this.protocolMode} mode a movement is a whole number from -${most} to ${most}`);
    }
    await this.send(boot ? 'boot' : MOUSE_MOVEMENT_REPORT, mouseMovement(x, y, boot));
  }
}
