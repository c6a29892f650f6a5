import { checkedAddress } from '../ble/address.js';
import { H4 } from '../ble/h4.js';
import { Events } from '../ble/hci-events.js';
import { Status } from '../ble/hci-values.js';
import type { HidReport } from '../ble/hid-report.js';
import { valuesWrittenIn } from '../ble/link-packets.js';
import { comparePasskeys, type PasskeyDisplay } from '../host/pairing.js';
import type { Deadline, LiveHost } from '../host/live-host.js';
import { UndecidedError } from '../support/errors.js';
import { checkKeys } from '../support/options.js';
import type { Mark } from '../timeline/events.js';
import { START } from '../timeline/timeline.js';
import { pair, type Target } from './bluetoothctl.js';
import { ledEvents, LEDS, type LinuxLeds } from './evdev.js';
import type { LinuxStack } from './linux-stack.js';

const TIMEOUT_MS = 60_000;
/** Longer than BlueZ waits for an answer at the connection intervals that keyboards ask for. */
const QUIET_MS = 1000;

type PairingTarget = Deadline & { address?: string; name?: string };

function targetOf(caller: string, { address, name }: PairingTarget): Target {
  if (name !== undefined && address === undefined) return { name };
  if (name === undefined && address !== undefined) return { address: checkedAddress(address) };
  throw new TypeError(`${caller} takes either an address or a name`);
}

/** Linux and BlueZ as the HID host. `toReceiveKeys` on it asserts what an application would read from evdev. */
export class LinuxHost {
  readonly #stack: LinuxStack;
  /** When it last had a link that was ready for keys. */
  #lastReady = START;
  #lit = '';
  #unsent: string | undefined;

  /** @internal */
  constructor(stack: LinuxStack) {
    this.#stack = stack;
  }

  /** @internal */
  get live(): LiveHost {
    return this.#stack.live;
  }

  /** Pairs by Just Works, and returns when Linux is ready for keys. */
  async pair(options: PairingTarget): Promise<void> {
    checkKeys('pair', options, ['address', 'name', 'timeout']);
    await this.#pair(targetOf('pair', options), undefined, options);
  }

  /** Compares Linux's passkey with the kit's, and confirms on both. A kit with privacy is found by its `name`. */
  async pairWith(
    kit: PasskeyDisplay & { address: string },
    options: Omit<PairingTarget, 'address'> = {},
  ): Promise<void> {
    checkKeys('pairWith', options, ['name', 'timeout']);
    const compare = (own: string) => comparePasskeys(this.live, 'Linux', own, kit);
    await this.#pair(
      targetOf('pairWith', options.name === undefined ? { address: kit.address } : options),
      compare,
      options,
    );
  }

  /** Waits until Linux has reconnected by itself, has encrypted the link with its bond, and is ready for keys. */
  async reconnected(options: Deadline = {}): Promise<void> {
    checkKeys('reconnected', options, ['timeout']);
    if (this.#lastReady === START) throw new TypeError('Linux reconnects only to a device that it has paired with');
    await this.#act('wait for the device to come back', () => this.#becomeReady(options));
  }

  /**
   * Sets the keyboard LEDs, and returns the values that BlueZ wrote to the device. LEDs that you omit are switched off.
   */
  async setLeds(leds: LinuxLeds): Promise<number[][]> {
    checkKeys('setLeds', leds, LEDS);
    return this.#act(`set the LEDs to ${JSON.stringify(leds)}`, async () => {
      if (!this.#stack.hasInputDevice)
        throw this.live.failure('has no input device whose LEDs could be set', { code: 'bluez' });
      const packets = this.#packets('sent', this.live.context.timeline.mark());
      await this.#stack.call((session) => session.write(ledEvents(leds)));
      await this.#becomeQuiet(TIMEOUT_MS);
      const written = valuesWrittenIn(packets()).map((value) => [...value]);
      const lit = LEDS.filter((name) => leds[name]).join(' and ');
      if (written.length === 0 && lit !== this.#lit) this.#unsent ??= lit || 'no LED';
      this.#lit = lit;
      return written;
    });
  }

  /** @internal */
  reports({ since = START }: { since?: Mark } = {}): HidReport[] {
    if (this.#lastReady === START) throw new TypeError('Linux receives no keys until it has paired');
    return this.#stack.reports.filter(({ seq }) => seq >= since.seq);
  }

  /** @internal */
  catchUp(): Promise<void> {
    return this.#stack.catchUp();
  }

  /**
   * @internal After a failed test, an undecided error if BlueZ dropped an LED report, which the keyboard then never
   * got.
   */
  get doubt(): UndecidedError | undefined {
    if (!this.#unsent) return undefined;
    return new UndecidedError(`the test failed after BlueZ had sent no report to light ${this.#unsent}`, {
      code: 'bluez',
      remedy:
        'BlueZ drops it for a keyboard that is normally connectable and has no report ids. Check with `host` that the ' +
        "keyboard's output report works.",
      weight: 'explains',
    });
  }

  toString(): string {
    return 'linuxHost';
  }

  /** BlueZ in an emulator takes longer than a test should have to allow for. */
  #act<T>(title: string, body: () => Promise<T>): Promise<T> {
    return this.live.act(title, () => this.live.context.runner.offTheClock(body));
  }

  #pair(target: Target, compare: Parameters<typeof pair>[2], { timeout = TIMEOUT_MS }: Deadline): Promise<void> {
    return this.#act(`pair with ${Object.values(target).join()}`, async () => {
      this.#stack.hasHidProfileFailed = false;
      await pair(this.#stack, target, compare, { timeout });
      await this.#becomeReady({ timeout });
    });
  }

  #packets(direction: 'sent' | 'received', since: Mark): () => Buffer[] {
    const fresh = this.live.context.timeline.follow(this.live.title, 'hci', since);
    return () => fresh().flatMap((event) => (event.direction === direction ? [Buffer.from(event.data)] : []));
  }

  async #becomeReady({ timeout = TIMEOUT_MS }: Deadline): Promise<void> {
    const { live } = this;
    const packets = this.#packets('received', this.#lastReady);
    let isEncrypted = false;
    const hasNewLink = () => {
      for (const event of packets().map((packet) => Events.parse(packet))) {
        if (event?.name === 'DisconnectionComplete') isEncrypted = false;
        if (event?.name === 'EncryptionChange' || event?.name === 'EncryptionChangeV2')
          isEncrypted = event.status === Status.Success && event.encrypted !== 0;
      }
      return isEncrypted;
    };
    await live.waitFor('a new encrypted link', hasNewLink, { timeout });
    await this.catchUp();
    await live.waitFor('an input device', () => this.#hasInputDevice(), { timeout });
    // BlueZ makes the device before it has subscribed to the reports.
    await this.#becomeQuiet(timeout);
    if (!hasNewLink()) throw live.failure('the link ended while BlueZ was setting it up', { code: 'link-ended' });
    this.#lastReady = live.context.timeline.mark();
  }

  #hasInputDevice(): boolean {
    const { hasInputDevice, hasHidProfileFailed } = this.#stack;
    if (hasInputDevice || !hasHidProfileFailed) return hasInputDevice;
    const remedy = 'BlueZ does so if its discovery ends just as the pairing does. Run the test again.';
    const details = { code: 'bluez', place: this.live.place, remedy } as const;
    throw this.live.context.timeline.failNow(new UndecidedError('BlueZ did not start its HID profile', details));
  }

  async #becomeQuiet(timeout: number): Promise<void> {
    const { timeline } = this.live.context;
    const [packets, end] = [this.#packets('sent', timeline.mark()), timeline.now() + timeout];
    do {
      if (timeline.now() > end)
        throw this.live.failure(`BlueZ was still busy with the device after ${timeout} ms`, { code: 'bluez' });
      await timeline.watch(QUIET_MS);
      await this.catchUp();
    } while (packets().some(([kind]) => kind === H4.Acl));
  }
}
