import { mediaKeyboardLayout, MOUSE_LAYOUT } from '../ble/hid-layouts.js';
import type { Radio } from '../kit/ports.js';
import { type AnswerRule, type Question, QUESTIONS } from '../stack/answers.js';
import type { Stack } from '../stack/stack.js';
import { located, RackError } from '../support/errors.js';
import { checkKeys } from '../support/options.js';
import { hex, suggest } from '../support/text.js';
import type { Mark } from '../timeline/events.js';
import { Advertiser, type AdvertisingOptions } from './advertiser.js';
import { channelMtuOf, type ChannelOptions, checkedPsm, L2capChannel } from './channel.js';
import { offerScanner, withdrawLinks } from './contacts.js';
import { EmulatedKeyboard, EmulatedMouse, type EmulationOptions } from './emulated-hid.js';
import { type Habits, habitsOf, type HostOptions } from './habits.js';
import { openHciRadio } from './hci-radio.js';
import { checkedFlag } from './link-options.js';
import type { HostLink } from './link.js';
import { type ConnectOptions, Links } from './links.js';
import type { Deadline, LiveHost } from './live-host.js';
import { openAdapterRadio } from './noble/radio.js';
import type { OpenRadio } from './radio.js';
import { describeHeard, type FoundDevice, type Scan, Scanning, type ScanOptions } from './scanning.js';

const FIND_TIMEOUT_MS = 10_000;
const SCAN_MS = 1500;

type Opener = (options: HostOptions) => Promise<Host>;

/** The computer's own radio: a central, or an emulated peripheral. It starts each test with no bonds. */
export class Host {
  readonly #live: LiveHost;
  readonly #openAnother: Opener | undefined;
  readonly #links: Links;
  #radio: OpenRadio;
  #scanning: Scanning;
  #advertiser: Advertiser | undefined;
  #emulates = false;

  /** @internal */
  constructor(live: LiveHost, radio: OpenRadio, habits: Habits, openAnother?: Opener) {
    this.#live = live;
    this.#openAnother = openAnother;
    this.#links = new Links(live, habits);
    this.#radio = radio;
    this.#scanning = new Scanning(live, radio);
    offerScanner(live, () => (this.#advertiser ? undefined : this.#scanning));
  }

  /** @internal */
  static async open(live: LiveHost, radio: Radio, openAnother?: Opener, options: HostOptions = {}): Promise<Host> {
    const habits = habitsOf(options);
    if (radio.driver !== 'hci' && Object.values(options).some(Boolean)) live.skip("a choice of the host's habits");
    if (options.like) live.note(`imitates the habits of ${options.like}`);
    try {
      const opened =
        radio.driver === 'hci'
          ? openHciRadio(live, radio.port, habits, radio.seed)
          : openAdapterRadio(live, radio.adapter);
      return new Host(live, await opened, habits, openAnother);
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

  /** The address that the host currently uses on the air. */
  get address(): string {
    return this.#radio.address;
  }

  /**
   * Creates another host, with its own controller, address and bonds. Skips the test if the station has no more radios.
   */
  another(options: HostOptions = {}): Promise<Host> {
    habitsOf(options);
    return this.#openAnother?.(options) ?? this.#live.skip('a second controller');
  }

  /**
   * Simulates a power loss: every link goes silent without a disconnect. The host comes back with its identity and its
   * bonds.
   */
  restart(): Promise<void> {
    const live = this.#live;
    return live.act('restart', async () => {
      const restarting = this.#radio.restart?.() ?? live.skip('a restart');
      withdrawLinks(live);
      this.#radio = await restarting;
      this.#scanning = new Scanning(live, this.#radio);
      [this.#advertiser, this.#emulates] = [undefined, false];
    });
  }

  /** Deletes the host's bonds and its attribute cache. The devices still have their side of each bond. */
  forgetBonds(): void {
    this.#radio.stack?.setting.bonds.clear();
    this.#live.note('forgot its bonds');
  }

  /** Switches to a new private address. With `newIdentityKey`, devices that are already bonded cannot resolve it. */
  rotateAddress(options: { newIdentityKey?: boolean } = {}): Promise<void> {
    const { newIdentityKey } = checkKeys('rotateAddress', options, ['newIdentityKey']);
    checkedFlag('newIdentityKey', newIdentityKey);
    return this.#live.act(`take a new ${newIdentityKey ? 'identity key' : 'address'}`, async () => {
      const stack = this.#stackFor('a private address');
      const { identity, surroundings } = stack.setting;
      if (!identity.irk)
        throw new TypeError(
          'This host has no private address: take one that has, with host.another({ privacy: true })',
        );
      if (newIdentityKey) identity.irk = surroundings.random(16);
      await this.#live.ofRadio('the change of address', stack.rotateAddress());
    });
  }

  /** The out-of-band data that a peer needs for the host's next pairing. Both values are little-endian. */
  outOfBandData(): { random: Buffer; confirm: Buffer } {
    return this.#stackFor('LE Secure Connections').setting.keyPairs.outOfBandData();
  }

  /** Makes the host leave this kind of request unanswered, on every link, until you call the rule's `release()`. */
  holdBack(question: Question): AnswerRule {
    return this.#rule(question, 'hold back');
  }

  /** Makes the host refuse this kind of request, on every link, until you call the rule's `release()`. */
  refuse(question: Exclude<Question, 'indications' | 'credits'>): AnswerRule {
    return this.#rule(question, 'refuse');
  }

  /** Accepts L2CAP credit-based channels to this PSM. Each call of `accepted` waits for the next one. */
  serveL2cap(psm: number, options: ChannelOptions = {}): { accepted(deadline?: Deadline): Promise<L2capChannel> } {
    const mtu = channelMtuOf(checkKeys('serveL2cap', options, ['mtu']));
    const opened: L2capChannel[] = [];
    this.#stackFor('L2CAP channels').setting.channelServers.set(checkedPsm(psm), {
      mtu,
      onChannel: (channel, link) => {
        const over = this.#links.over(link);
        if (over) opened.push(new L2capChannel(over.state, channel));
      },
    });
    return { accepted: (deadline) => this.waitFor(`a channel to PSM ${hex(psm)}`, () => opened.shift(), deadline) };
  }

  /** @internal Whether the stack is ours, which can choose a link's parameters, and not noble's. */
  get hasOwnStack(): boolean {
    return this.#radio.stack !== undefined;
  }

  /** @internal */
  get remedyForSilence(): string | undefined {
    return this.#radio.stack?.setting.controller.has('extended advertising')
      ? undefined
      : 'This radio does not hear extended advertising. If the device uses it, build hci_uart with CONFIG_BT_EXT_ADV=y.';
  }

  /** @internal Scans for the whole time or, with `first`, until a device fits. */
  search(also: (device: FoundDevice) => boolean, first: boolean, timeout: number): Promise<Scan> {
    return this.#live.act('look for the device', () => this.#scanning.run({}, { first, timeout, also }));
  }

  /** Scans for the whole `timeout`, and returns every device that matched. */
  scan(options: ScanOptions = {}): Promise<FoundDevice[]> {
    const search = { first: false, timeout: options.timeout ?? SCAN_MS };
    return this.#live.act('scan', async () => (await this.#scanning.run(options, search)).found);
  }

  /** Scans until a device matches, and returns it. */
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
    checkKeys('connect', options, ['parameters', 'mtu', 'phys', 'timeout']);
    const live = this.#live;
    return live.act('connect', async () => {
      const { address, connectable } = 'elements' in target ? target : await this.find(target);
      const { peers, attempts } = this.#scanning;
      const peer = peers.get(address);
      if (!peer) throw new TypeError(`No scan of this test has found ${address}`);
      if (!connectable) throw live.failure(`${address} advertises as not connectable`, { code: 'not-connected' });
      attempts.set(address, (attempts.get(address) ?? 0) + 1);
      return this.#links.connect(this.#radio, peer, options);
    });
  }

  advertise(options: AdvertisingOptions): Promise<Advertiser> {
    return this.#live.act('advertise', async () => {
      const advertiser = (this.#advertiser = new Advertiser(this.#live, this.#freeToAdvertise(), this.#links));
      await advertiser.start(options);
      return advertiser;
    });
  }

  emulateKeyboard(options: EmulationOptions = {}): Promise<EmulatedKeyboard> {
    return this.#emulate(
      'a keyboard',
      (...parts) => new EmulatedKeyboard(this.#live, ...parts, mediaKeyboardLayout(), options),
    );
  }

  emulateMouse(options: EmulationOptions = {}): Promise<EmulatedMouse> {
    return this.#emulate('a mouse', (...parts) => new EmulatedMouse(this.#live, ...parts, MOUSE_LAYOUT, options));
  }

  /**
   * Calls `probe` now and after every event, until it returns something other than undefined or false. A crash or a
   * rack fault ends the wait.
   */
  waitFor<T>(description: string, probe: () => T | undefined | false, deadline: Deadline = {}): Promise<T> {
    checkKeys('waitFor', deadline, ['timeout']);
    return this.#live.waitFor(description, probe, deadline);
  }

  mark(): Mark {
    return this.#live.context.timeline.mark();
  }

  /** @internal */
  close(): Promise<void> {
    return this.#radio.close();
  }

  #stackFor(what: string): Stack {
    return this.#radio.stack ?? this.#live.skip(what);
  }

  #rule(question: Question, how: 'hold back' | 'refuse'): AnswerRule {
    if (!Object.hasOwn(QUESTIONS, question))
      throw new TypeError(
        `A host is never asked about ${JSON.stringify(question)}. ${suggest(String(question), Object.keys(QUESTIONS))}`,
      );
    if (how === 'refuse' && QUESTIONS[question] !== 'can be refused')
      throw new TypeError(`The protocol has no way to refuse ${question}: use holdBack`);
    return this.#stackFor('control of its answers').setting.answers.rule(question, how);
  }

  #freeToAdvertise(): Stack {
    if (this.#advertiser?.onAir) throw new Error('The host advertises one thing at a time: stop() the other first');
    return this.#stackFor('the peripheral role');
  }

  #emulate<T extends EmulatedKeyboard | EmulatedMouse>(
    name: string,
    make: (stack: Stack, links: Links) => T,
  ): Promise<T> {
    return this.#live.act(`emulate ${name}`, async () => {
      const stack = this.#freeToAdvertise();
      if (this.#emulates) throw new Error('The host emulates one HID device in a test');
      this.#emulates = true;
      const device = make(stack, this.#links);
      this.#advertiser = device.advertiser;
      await device.advertise();
      return device;
    });
  }
}
