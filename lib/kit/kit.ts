import type { FirmwareError, Place } from '../support/errors.js';
import { checkKeys } from '../support/options.js';
import type { FailureCode } from '../support/failure-codes.js';
import type { Mark } from '../timeline/events.js';
import { describeGap } from '../timeline/format.js';
import { controlLabel } from './boards.js';
import { powerCycle, reset } from './booting.js';
import { Button } from './button.js';
import { KitConsole } from './console.js';
import { Led } from './led.js';
import { LiveKit } from './live-kit.js';
import { beforeRestart } from './liveness/check.js';

const DEFAULT_WAIT_MS = 5000;

interface Parts {
  live: LiveKit;
  buttons: (Button | undefined)[];
}

interface FailureOptions {
  remedy?: string;
  /** @internal */
  code?: FailureCode;
}

const partsOf = new WeakMap<object, Parts>();

/** The `LiveKit` behind a kit or a page object. Undefined for anything else. */
export const liveKitOf = (subject: unknown): LiveKit | undefined => partsOf.get(subject as object)?.live;

/** Creates the first `Kit` of a `LiveKit`. The public constructor accepts only another `Kit`. */
export const kitFor = (live: LiveKit): Kit => new Kit(live as unknown as Kit);

/** A development kit, running a known image, for the length of one test. */
export class Kit {
  readonly console: KitConsole;
  readonly #parts: Parts;

  /** A page object extends this class, and wraps an existing kit: `new MyApp(kit)`. */
  constructor(kit: Kit) {
    const parts =
      kit instanceof LiveKit
        ? { live: kit, buttons: kit.controls.buttons.map((line, index) => line && new Button(kit, index + 1, line)) }
        : partsOf.get(kit);
    if (!parts) throw new TypeError('A page object is made from a kit: new MyApp(await station.kit({ firmware }))');
    partsOf.set(this, parts);
    this.#parts = parts;
    this.console = new KitConsole(parts.live);
  }

  /** The kit's name in boards.json. */
  get name(): string {
    return this.#live.controls.name;
  }

  get board(): string {
    return this.#live.controls.board.name;
  }

  get serial(): string {
    return this.#live.controls.serial;
  }

  /** The kit's station, serial number and port, for the `place` of a `RackError`. */
  get place(): Place {
    return this.#live.place;
  }

  /** The mark at which the latest boot began. */
  get lastBoot(): Mark {
    return this.#live.recorder.boot ?? this.mark();
  }

  /**
   * The mark at which the latest reset was requested. Use it as `since` for other kits, as two consoles are not read in
   * step.
   */
  get lastReset(): Mark {
    return this.#live.recorder.lastReset;
  }

  /** `n` counts from 1 on every board. The test is skipped if the button is not wired. */
  button(n: number): Button {
    return this.#wired('button', n, this.#parts.buttons);
  }

  /** `n` counts from 1 on every board. The test is skipped if the LED is not wired. */
  led(n: number): Led {
    return new Led(this.#live, n, this.#wired('LED', n, this.#live.controls.leds));
  }

  hasButton(n: number): boolean {
    return this.#parts.buttons[n - 1] !== undefined;
  }

  /** Resets the kit, and returns when the application has booted. Bonds are kept. */
  reset(): Promise<void> {
    return this.#rackAction('reset', () => reset(this.#live));
  }

  /**
   * Switches the power off and on, and returns when the application has booted. Skips the test if the power is not
   * switchable.
   */
  async powerCycle(): Promise<void> {
    const powerOff = this.#live.controls.powerOff ?? this.#skip('a power switch');
    await this.#rackAction('power cycle', () => powerCycle(this.#live, powerOff));
  }

  /** Wipes the stored settings and boots the kit again. */
  eraseBonds(): Promise<void> {
    return this.#rackAction('erase bonds', async () => {
      await this.#live.install();
      await reset(this.#live);
    });
  }

  /** Marks the current moment, for a matcher's `since`. */
  mark(): Mark {
    return this.#live.context.timeline.mark();
  }

  /**
   * Announces one crash or reboot, which then does not fail the test. The test fails if none comes. Later assertions
   * see only what follows this call.
   */
  expectCrash(): void {
    this.#live.context.windows.open();
    this.#live.recorder.crashExpected = true;
  }

  /**
   * Runs `body` as one step in reports, and as one action for the assertions that follow. Use it in a page object's
   * methods.
   */
  step<T>(title: string, body: () => Promise<T>): Promise<T> {
    return this.#live.act(title, body);
  }

  /**
   * Calls `probe` now and after every event of any kit, until it returns something other than undefined or false. An
   * error from `probe`, a crash or a rack fault ends the wait.
   */
  async waitFor<T>(
    description: string,
    probe: () => T | undefined | false,
    options: { timeout?: number } = {},
  ): Promise<T> {
    const { timeout = DEFAULT_WAIT_MS } = checkKeys('waitFor', options, ['timeout']);
    const answer = await this.#live.context.timeline.wait(() => {
      const value = probe();
      return value === false ? undefined : value;
    }, timeout);
    if (answer !== undefined) return answer;
    const problem = `timed out after ${timeout} ms waiting for ${description}`;
    const gap = this.#live.gapSince(this.#live.context.windows.start);
    throw this.failure(gap ? `${problem}. ${describeGap(gap)}` : problem, { code: 'wait-timeout' });
  }

  /**
   * Waits this long on the station's clock. Use it when there is no event to wait for. A crash or a rack fault ends it
   * early.
   */
  watch(ms: number): Promise<void> {
    return this.#live.context.timeline.watch(ms);
  }

  /** Creates an error for a page object to throw, with the kit's location and its last console lines. */
  failure(problem: string, options: FailureOptions = {}): FirmwareError {
    const { code, ...given } = options;
    const { remedy } = checkKeys('failure', given, ['remedy']);
    return this.#live.failure(problem, { remedy, code });
  }

  toString(): string {
    return this.#live.title;
  }

  get #live(): LiveKit {
    return this.#parts.live;
  }

  #rackAction(title: string, body: () => Promise<void>): Promise<void> {
    const live = this.#live;
    return this.step(title, () => live.context.runner.offTheClock(() => beforeRestart(live).then(body)));
  }

  #wired<T>(kind: 'button' | 'LED', n: number, parts: (T | undefined)[]): T {
    const last = Math.max(4, parts.length);
    if (!Number.isInteger(n) || n < 1 || n > last) {
      throw new RangeError(`There is no ${kind} ${n}: they count from 1 to ${last} on every board, nRF54 too`);
    }
    return parts[n - 1] ?? this.#skip(controlLabel(this.#live.controls.board, kind, n));
  }

  #skip(part: string): never {
    const { context, title } = this.#live;
    return context.runner.skip(`needs ${part} on ${title}, which station ${context.station} has not wired`);
  }
}
