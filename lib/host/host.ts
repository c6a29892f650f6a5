import { NOT_ESTABLISHED } from '../ble/codes.js';
import type { ConnectionParameters } from '../ble/connection-parameters.js';
import { mediaKeyboardLayout, MOUSE_LAYOUT } from '../ble/hid-layouts.js';
import type { Radio } from '../kit/ports.js';
import { within } from '../support/async.js';
import { located, messageOf, RackError } from '../support/errors.js';
import { checkKeys } from '../support/options.js';
import type { Mark } from '../timeline/events.js';
import { openAdapterRadio } from './adapter-radio.js';
import { Advertiser, type AdvertisingOptions } from './advertiser.js';
import { offerLink, offerScanner, withdrawLinks } from './contacts.js';
import { EmulatedKeyboard, EmulatedMouse, type EmulationOptions } from './emulated-hid.js';
import { GattClient } from './gatt-client.js';
import { EndedAtOnce, type HciBinding } from './hci-binding.js';
import { openHciRadio } from './hci-radio.js';
import { wantedOnAir } from './link-parameters.js';
import { HostLink } from './link.js';
import type { Deadline, LiveHost } from './live-host.js';
import type { NoblePeripheral } from './noble.js';
import type { OpenRadio } from './radio.js';
import { describeHeard, type FoundDevice, type Scan, Scanning, type ScanOptions } from './scanning.js';

const FIND_TIMEOUT_MS = 10_000;
const SCAN_MS = 1500;
const FAREWELL_MS = 1000;

/** A peer that is busy misses the first connection events, and real hosts then try again. */
const CONNECT_TRIES = 5;

interface ConnectOptions extends Deadline {
  parameters?: Partial<ConnectionParameters>;
}

/** The computer's own radio: a central, or an emulated peripheral. It starts each test with no bonds. */
export class Host {
  readonly #live: LiveHost;
  readonly #openAnother: (() => Promise<Host>) | undefined;
  #radio: OpenRadio;
  #scanning: Scanning;
  readonly #links: GattClient[] = [];
  #advertiser: Advertiser | undefined;
  #emulates = false;

  /** @internal */
  constructor(live: LiveHost, radio: OpenRadio, openAnother?: () => Promise<Host>) {
    this.#live = live;
    this.#openAnother = openAnother;
    this.#radio = radio;
    this.#scanning = new Scanning(live, radio);
    offerScanner(live, () => (this.#advertiser ? undefined : this.#scanning));
  }

  /** @internal */
  static async open(live: LiveHost, radio: Radio, openAnother?: () => Promise<Host>): Promise<Host> {
    try {
      const opened =
        radio.driver === 'hci' ? openHciRadio(live, radio.port, radio.seed) : openAdapterRadio(live, radio.adapter);
      return new Host(live, await opened, openAnother);
    } catch (error) {
      // A station without its radio still serves every other test, so this must not lead to a quarantine.
      const named =
        error instanceof RackError
          ? new RackError(`the host radio did not start: ${error.problem}`, {
              code: 'host-radio',
              ...error.details,
              weight: 'incidental',
            })
          : error;
      throw located(named, live.place);
    }
  }

  /** @internal */
  get live(): LiveHost {
    return this.#live;
  }

  /** One more host, with a controller, an address and bonds of its own. The test is skipped if the station has no more. */
  another(): Promise<Host> {
    return this.#openAnother?.() ?? this.#live.skip('a second controller');
  }

  /** Falls silent on every link, as a computer that loses power does, and comes back with its address and its bonds. */
  restart(): Promise<void> {
    const live = this.#live;
    return live.act('restart', async () => {
      const restarting = this.#radio.restart?.() ?? live.skip('a restart');
      for (const link of this.#links) link.ended ??= { reason: undefined };
      withdrawLinks(live);
      this.#radio = await restarting;
      this.#scanning = new Scanning(live, this.#radio);
      [this.#advertiser, this.#emulates] = [undefined, false];
    });
  }

  /** Its peers keep theirs. */
  forgetBonds(): void {
    this.#radio.hci?.bonds.clear();
    this.#live.note('forgot its bonds');
  }

  /** @internal Whether the stack is ours, which can choose a link's parameters, and not noble's. */
  get hasOwnStack(): boolean {
    return this.#radio.hci !== undefined;
  }

  /** @internal */
  get remedyForSilence(): string | undefined {
    return this.#radio.hci?.extended
      ? undefined
      : 'This radio does not hear extended advertising. If the device uses it, build hci_uart with CONFIG_BT_EXT_ADV=y.';
  }

  /** @internal Scans for the whole time or, with `first`, until a device fits. */
  search(also: (device: FoundDevice) => boolean, first: boolean, timeout: number): Promise<Scan> {
    return this.#live.act('look for the device', () => this.#scanning.run({}, { first, timeout, also }));
  }

  /** Listens for the whole `timeout`, and gives every device that matched. */
  scan(options: ScanOptions = {}): Promise<FoundDevice[]> {
    const search = { first: false, timeout: options.timeout ?? SCAN_MS };
    return this.#live.act('scan', async () => (await this.#scanning.run(options, search)).found);
  }

  /** Gives the first device that matches. */
  find(options: ScanOptions): Promise<FoundDevice> {
    const timeout = options.timeout ?? FIND_TIMEOUT_MS;
    return this.#live.act(`find ${JSON.stringify(options)}`, async () => {
      const { found, heard } = await this.#scanning.run(options, { first: true, timeout });
      if (found[0]) return found[0];
      throw this.#live.failure(
        `found no device like ${JSON.stringify(options)} within ${timeout} ms. It heard ${describeHeard(heard)}`,
        { code: 'not-heard', remedy: this.remedyForSilence },
      );
    });
  }

  /** Connects to a device that a scan found, or to the first that matches. An attempt that times out is cancelled. */
  connect(target: FoundDevice | ScanOptions, options: ConnectOptions = {}): Promise<HostLink> {
    const { parameters, ...deadline } = checkKeys('connect', options, ['parameters', 'timeout']);
    const live = this.#live;
    return live.act('connect', async () => {
      const { address, connectable } = 'elements' in target ? target : await this.find(target);
      const { peripherals, attempts } = this.#scanning;
      const peripheral = peripherals.get(address);
      if (!peripheral) throw new TypeError(`No scan of this test has found ${address}`);
      if (!connectable) throw live.failure(`${address} advertises as not connectable`, { code: 'not-connected' });
      if (peripheral.state === 'connected') throw new Error(`The host is connected to ${address} already`);
      attempts.set(address, (attempts.get(address) ?? 0) + 1);
      const { hci } = this.#radio;
      if (hci) hci.wanted = wantedOnAir(parameters);
      else if (parameters) live.skip('a choice of connection parameters');
      await this.#establish(peripheral, address, deadline);
      const gatt = new GattClient(live, peripheral, this.#radio, `link ${this.#links.length + 1} to ${address}`);
      this.#links.push(gatt);
      offerLink(gatt, address, this.#radio.hci?.extrasOf(peripheral.id));
      return new HostLink(gatt, address, this.#radio.hci?.extrasOf(peripheral.id));
    });
  }

  advertise(options: AdvertisingOptions): Promise<Advertiser> {
    return this.#live.act('advertise', async () => {
      const advertiser = (this.#advertiser = new Advertiser(this.#live, this.#freeToAdvertise()));
      await advertiser.start(options);
      return advertiser;
    });
  }

  emulateKeyboard(options: EmulationOptions = {}): Promise<EmulatedKeyboard> {
    return this.#emulate('a keyboard', (hci) => new EmulatedKeyboard(this.#live, hci, mediaKeyboardLayout(), options));
  }

  emulateMouse(options: EmulationOptions = {}): Promise<EmulatedMouse> {
    return this.#emulate('a mouse', (hci) => new EmulatedMouse(this.#live, hci, MOUSE_LAYOUT, options));
  }

  /** As a kit's `waitFor`. */
  waitFor<T>(description: string, probe: () => T | undefined | false, deadline: Deadline = {}): Promise<T> {
    checkKeys('waitFor', deadline, ['timeout']);
    return this.#live.waitFor(description, probe, deadline);
  }

  mark(): Mark {
    return this.#live.context.timeline.mark();
  }

  /** @internal A controller of ours is reset, which ends its links. The computer's adapter has to be told. */
  async close(): Promise<void> {
    const open = this.#radio.hci ? [] : this.#links.filter((link) => !link.ended);
    await within(FAREWELL_MS, Promise.allSettled(open.map((link) => link.peripheral.disconnectAsync())));
    await this.#radio.close();
  }

  async #establish(peripheral: NoblePeripheral, address: string, deadline: Deadline): Promise<void> {
    const live = this.#live;
    for (let tries = 1; ; tries++) {
      const connecting = peripheral.connectAsync().catch((error: unknown) => error);
      const error = await live.settle(`a connection to ${address}`, connecting, deadline).catch((cause: unknown) => {
        peripheral.cancelConnect();
        throw cause;
      });
      if (!error) return;
      const hciReason = error instanceof EndedAtOnce ? error.reason : undefined;
      if (hciReason !== NOT_ESTABLISHED || tries === CONNECT_TRIES)
        throw live.failure(`could not connect to ${address}: ${messageOf(error)}`, {
          code: 'not-connected',
          reasons: { hciReason },
        });
      live.note(`${address} did not answer the connection, so the host tries again`);
    }
  }

  #freeToAdvertise(): HciBinding {
    if (this.#advertiser?.onAir) throw new Error('The host advertises one thing at a time: stop() the other first');
    return this.#radio.hci ?? this.#live.skip('the peripheral role');
  }

  #emulate<T extends EmulatedKeyboard | EmulatedMouse>(name: string, make: (hci: HciBinding) => T): Promise<T> {
    return this.#live.act(`emulate ${name}`, async () => {
      const hci = this.#freeToAdvertise();
      if (this.#emulates) throw new Error('The host emulates one HID device in a test');
      this.#emulates = true;
      const device = make(hci);
      this.#advertiser = device.advertiser;
      await device.advertise();
      return device;
    });
  }
}
