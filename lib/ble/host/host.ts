import type { Radio } from '../../kit/ports.js';
import { within } from '../../support/async.js';
import { located, messageOf, RackError } from '../../support/errors.js';
import type { Mark } from '../../timeline/events.js';
import { mediaKeyboardLayout, MOUSE_LAYOUT } from '../hid-layouts.js';
import { adapterBinding, openAdapterRadio } from './adapter-radio.js';
import { Advertiser, type AdvertisingOptions } from './advertiser.js';
import { EmulatedKeyboard, EmulatedMouse } from './emulated-hid.js';
import { GattClient } from './gatt-client.js';
import type { HciBinding } from './hci-binding.js';
import { openHciRadio } from './hci-radio.js';
import { HostLink } from './link.js';
import { NO_RADIO, type OpenRadio } from './radio.js';
import { type FoundDevice, Scanning, type ScanOptions } from './scanning.js';
import type { Deadline, HostSession } from './session.js';

const FIND_TIMEOUT_MS = 10_000;
const SCAN_MS = 1500;
const FAREWELL_MS = 1000;

/** The computer's own radio: a central, or an emulated peripheral. It starts each test with no bonds. */
export class Host {
  readonly #session: HostSession;
  readonly #radio: OpenRadio;
  readonly #scanning: Scanning;
  readonly #links: GattClient[] = [];
  #advertiser: Advertiser | undefined;
  #emulates = false;

  /** @internal */
  constructor(session: HostSession, radio: OpenRadio) {
    this.#session = session;
    this.#radio = radio;
    this.#scanning = new Scanning(session, radio);
  }

  /** @internal */
  static async open(session: HostSession, radio: Radio): Promise<Host> {
    try {
      const opened =
        radio.driver === 'hci'
          ? openHciRadio(session, radio.port)
          : openAdapterRadio(session, adapterBinding(radio.adapter));
      return new Host(session, await opened);
    } catch (error) {
      const named = error instanceof RackError ? new RackError(`${NO_RADIO}: ${error.problem}`, error.details) : error;
      throw located(named, session.place);
    }
  }

  /** Listens for the whole `timeout`, and gives every device that matched. */
  scan(options: ScanOptions = {}): Promise<FoundDevice[]> {
    return this.#session.act('scan', () =>
      this.#scanning.run(options, { first: false, timeout: options.timeout ?? SCAN_MS }),
    );
  }

  /** Gives the first device that matches. */
  find(options: ScanOptions): Promise<FoundDevice> {
    return this.#session.act(`find ${JSON.stringify(options)}`, async () => {
      const [device] = await this.#scanning.run(options, { first: true, timeout: options.timeout ?? FIND_TIMEOUT_MS });
      return device as FoundDevice;
    });
  }

  /** Connects to a device that a scan found, or to the first that matches. An attempt that times out is cancelled. */
  connect(target: FoundDevice | ScanOptions, deadline: Deadline = {}): Promise<HostLink> {
    const session = this.#session;
    return session.act('connect', async () => {
      const { address, connectable } = 'elements' in target ? target : await this.find(target);
      const { peripherals, attempts } = this.#scanning;
      const peripheral = peripherals.get(address);
      if (!peripheral) throw new TypeError(`No scan of this test has found ${address}`);
      if (!connectable) throw session.failure(`${address} advertises as not connectable`);
      if (peripheral.state === 'connected') throw new Error(`The host is connected to ${address} already`);
      attempts.set(address, (attempts.get(address) ?? 0) + 1);
      const connecting = peripheral.connectAsync().catch((error: unknown) => {
        throw session.failure(`could not connect to ${address}: ${messageOf(error)}`);
      });
      try {
        await session.settle(`a connection to ${address}`, connecting, deadline);
      } catch (error) {
        peripheral.cancelConnect();
        throw error;
      }
      const { hci } = this.#radio;
      const gatt = new GattClient(session, peripheral, hci, `link ${this.#links.length + 1} to ${address}`);
      this.#links.push(gatt);
      return new HostLink(gatt, address, hci?.pairingOf(peripheral.id));
    });
  }

  advertise(options: AdvertisingOptions): Promise<Advertiser> {
    return this.#session.act('advertise', async () => {
      const advertiser = (this.#advertiser = new Advertiser(this.#session, this.#freeToAdvertise()));
      await advertiser.start(options);
      return advertiser;
    });
  }

  emulateKeyboard({ name = 'hilwright keyboard' } = {}): Promise<EmulatedKeyboard> {
    return this.#emulate(name, (hci) => new EmulatedKeyboard(this.#session, hci, mediaKeyboardLayout()));
  }

  emulateMouse({ name = 'hilwright mouse' } = {}): Promise<EmulatedMouse> {
    return this.#emulate(name, (hci) => new EmulatedMouse(this.#session, hci, MOUSE_LAYOUT));
  }

  /** As a kit's `waitFor`. */
  waitFor<T>(description: string, probe: () => T | undefined | false, deadline: Deadline = {}): Promise<T> {
    return this.#session.waitFor(description, probe, deadline);
  }

  mark(): Mark {
    return this.#session.context.timeline.mark();
  }

  /** @internal A controller of ours is reset, which ends its links. The computer's adapter has to be told. */
  async close(): Promise<void> {
    const live = this.#radio.hci ? [] : this.#links.filter((link) => !link.ended);
    await within(FAREWELL_MS, Promise.allSettled(live.map((link) => link.peripheral.disconnectAsync())));
    await this.#radio.close();
  }

  #freeToAdvertise(): HciBinding {
    if (this.#advertiser?.onAir) throw new Error('The host advertises one thing at a time: stop() the other first');
    return this.#radio.hci ?? this.#session.skip('the peripheral role');
  }

  #emulate<T extends EmulatedKeyboard | EmulatedMouse>(name: string, make: (hci: HciBinding) => T): Promise<T> {
    return this.#session.act(`emulate ${name}`, async () => {
      const hci = this.#freeToAdvertise();
      if (this.#emulates) throw new Error('The host emulates one HID device in a test');
      this.#emulates = true;
      const device = make(hci);
      this.#advertiser = device.advertiser;
      await device.start(name);
      return device;
    });
  }
}
