import type { LineBody, Mark } from '../timeline/events.js';
import { START, type Timeline } from '../timeline/timeline.js';
import { linesIn, LineSplitter, type SplitLine } from './line-splitter.js';
import { BOOT_BANNER, BOOTLOADER_HANDOVER, FAULT } from './zephyr-lines.js';

/** A line that pauses this long is recorded as unfinished. Matching sooner would let a pattern match half a number. */
const PAUSE_MS = 100;

const TELLING = new RegExp(['Booting ', BOOTLOADER_HANDOVER.source, FAULT.source].join('|'));

/** Puts a kit's console on the timeline, and tells its boots and crashes from it. */
export class ConsoleRecorder {
  banner = BOOT_BANNER;
  /** The latest boot. Undefined from a reset until its banner. */
  boot: Mark | undefined;
  /** The latest reset or crash. Whatever the present boot did to other kits comes after this. */
  lastReset = START;
  /** A crash that the test has announced and that has not come yet. */
  crashExpected = false;

  readonly #timeline: Timeline;
  readonly #kit: string;
  readonly #onCrash: (problem: string, at: Mark) => void;
  readonly #splitter = new LineSplitter();
  #cancelPause = () => {};
  #hasBooted = false;
  #resetting = false;
  #listensForBanner = false;
  #handedOver = false;
  #crashed = false;

  constructor(timeline: Timeline, kit: string, onCrash: (problem: string, at: Mark) => void) {
    this.#timeline = timeline;
    this.#kit = kit;
    this.#onCrash = onCrash;
  }

  receive(data: Uint8Array): void {
    this.#cancelPause();
    const { seq } = this.#timeline.record(this.#kit, { type: 'bytes', data });
    const { first, whole, last } = this.#splitter.push(data, seq);
    for (const line of first) this.#finished(line);
    // One search of a whole read is much cheaper than one for each line.
    const plain = this.boot && this.banner === BOOT_BANNER && !TELLING.test(whole);
    if (!plain) for (const text of linesIn(whole)) this.#finished({ text });
    else if (whole !== '') this.#timeline.recordLines(this.#kit, whole);
    for (const line of last) this.#finished(line);
    const unfinished = this.#splitter.unfinished;
    if (!unfinished) return;
    this.#cancelPause = this.#timeline.clock.after(PAUSE_MS, () => {
      const at = this.#record({ ...unfinished, unfinished: true });
      this.#checkForFault(unfinished.text, at);
    });
  }

  /** From now on nothing counts, not even a banner, until `duringReset` brings a boot. */
  stopped(): void {
    this.boot = undefined;
    this.#listensForBanner = false;
  }

  /** A reset may boot the kit more than once; its last banner counts. */
  async duringReset(reset: () => Promise<void>): Promise<void> {
    this.stopped();
    this.lastReset = this.#timeline.mark();
    this.#listensForBanner = this.#resetting = true;
    this.#handedOver = false;
    try {
      await reset();
    } finally {
      this.#resetting = false;
    }
  }

  died(how: string): void {
    if (!this.#crashed) this.#crash(`crashed: ${how}`, this.#timeline.mark());
  }

  close(): void {
    this.#cancelPause();
  }

  #finished(line: SplitLine): void {
    const bannerAt = this.#listensForBanner ? line.text.search(this.banner) : -1;
    if (bannerAt < 0) {
      this.#handedOver ||= BOOTLOADER_HANDOVER.test(line.text);
      this.#checkForFault(line.text, this.#record(line));
      return;
    }
    // What the last boot left unfinished runs into the banner.
    if (bannerAt > 0) {
      const text = line.text.slice(0, bannerAt);
      this.#checkForFault(text, this.#record({ ...line, text }));
    }
    const planned = !this.boot || this.#resetting || this.#handedOver || this.#crashed;
    const { seq } = this.#timeline.record(this.#kit, { type: 'boot' });
    this.boot = { seq };
    const at = this.#record({ text: line.text.slice(bannerAt) });
    if (!planned) this.#crash('rebooted unexpectedly', at);
    this.#hasBooted = true;
    this.#handedOver = this.#crashed = false;
  }

  #record(line: Omit<LineBody, 'type'>): Mark {
    return this.#timeline.record(this.#kit, {
      type: 'line',
      ...line,
      ...(!this.boot && { disregarded: 'before-boot' }),
    });
  }

  // A dump from before this test's first boot belongs to another test or image.
  #checkForFault(text: string, at: Mark): void {
    if (this.#hasBooted && !this.#crashed && FAULT.test(text)) this.#crash(`crashed: ${text.trim()}`, at);
  }

  #crash(problem: string, at: Mark): void {
    this.#crashed = true;
    this.lastReset = at;
    this.#timeline.record(this.#kit, { type: 'crash', text: problem });
    if (this.crashExpected) this.crashExpected = false;
    else this.#onCrash(problem, at);
  }
}
