import { lineSieve } from '../support/line-sieve.js';
import type { EventOf, LineBody, Mark } from '../timeline/events.js';
import { START, Timeline } from '../timeline/timeline.js';
import { ANY_STAGE_LINE, SWAP } from '../zephyr/boot-lines.js';
import { CRASH, DROPPED } from '../zephyr/crash-lines.js';
import { Life, type LifeChange } from '../zephyr/life.js';
import { LogClock } from '../zephyr/log-clock.js';
import { linesIn, LineSplitter, LONGEST_LINE, type SplitLine } from './line-splitter.js';

/** A line that pauses this long is recorded as unfinished. Matching sooner would let a pattern match half a number. */
const PAUSE_MS = 100;
/** How much on each side of a long line's break is searched as one text. */
const AROUND_BREAK = 256;

/** Whether any of these lines may show a boot, a crash or missing output. */
const tellsAnything = lineSieve(
  new RegExp(
    [/Booting /, /\* Using /, ANY_STAGE_LINE, SWAP, CRASH, DROPPED].map(({ source }) => source).join('|'),
    'm',
  ),
);

export interface LifeListener {
  onCrash(problem: string, at: Mark): void;
  onDoubt(problem: string): void;
}

/** Puts a kit's console on the timeline, with the boots, crashes and gaps that it shows. */
export class ConsoleRecorder {
  readonly life = new Life();
  readonly logClock: LogClock;
  /** The latest boot. Undefined from a reset until its banner. */
  boot: Mark | undefined;
  /** The latest boot that has been seen to get ready. */
  readyBoot: Mark | undefined;
  /** From here on, even output before a banner belongs to this test and not to an earlier one. */
  ownFrom: Mark | undefined;
  /** The latest reset or crash. Any effect of the current boot on other kits comes after this. */
  lastReset = START;
  /** A crash that the test has announced and that has not come yet. */
  crashExpected = false;

  readonly #gaps: { gap: EventOf<'gap'>; before: number }[] = [];
  readonly #timeline: Timeline;
  readonly #kit: string;
  readonly #listener: LifeListener;
  readonly #splitter = new LineSplitter();
  #cancelPause = () => {};
  /** The end of the latest line, if that was broken for its length. */
  #beforeBreak = '';
  /** Whether the kit has crashed since its latest boot. */
  #hasCrashed = false;
  /** What `lastReset` was when its executable last ended. */
  #endedAfter: Mark | undefined;

  constructor(timeline: Timeline, kit: string, listener: LifeListener, clock: { mayStall?: boolean } = {}) {
    this.logClock = new LogClock(this.life.prompts, clock);
    this.#timeline = timeline;
    this.#kit = kit;
    this.#listener = listener;
  }

  /** Whether the kit's latest output is a shell prompt. */
  get isAtPrompt(): boolean {
    return this.life.prompts.endsWithPrompt(this.#splitter.unfinished?.text ?? '');
  }

  receive(data: Uint8Array): void {
    this.#cancelPause();
    this.life.prompts.read(data);
    const { seq } = this.#timeline.record(this.#kit, { type: 'bytes', data });
    const { first, whole, wholeBytes, isBroken, last } = this.#splitter.push(data, seq);
    for (const line of first) this.#finished(line);
    // One search of a whole read is much cheaper than one for each line.
    const { isSteady, own } = this.life;
    const plain = isSteady && !own.banner && !own.crashLine && !isBroken && !this.#beforeBreak && !tellsAnything(whole);
    if (!plain) for (const text of linesIn(whole)) this.#finished({ text });
    else if (whole !== '') {
      this.#readStamps(whole);
      this.#timeline.recordLines(this.#kit, wholeBytes ?? whole);
    }
    for (const line of last) this.#finished(line);
    const unfinished = this.#splitter.unfinished;
    if (!unfinished) return;
    this.#cancelPause = this.#timeline.clock.after(PAUSE_MS, () =>
      this.#take({ ...unfinished, unfinished: true }, this.life.readUnfinished(unfinished.text)),
    );
  }

  /** For a test's end: a banner counts as a boot even if its line never ends. */
  finishBanner(): void {
    const { unfinished } = this.#splitter;
    if (!unfinished || this.life.bannerAt(unfinished.text) < 0) return;
    this.#cancelPause();
    for (const line of this.#splitter.push(Buffer.from('\n'), this.#timeline.mark().seq).first) this.#finished(line);
  }

  stopped(): void {
    this.boot = undefined;
    this.life.stop();
  }

  async duringReset(reset: () => Promise<void>): Promise<void> {
    this.boot = undefined;
    this.lastReset = this.#timeline.mark();
    this.life.resetBegan();
    try {
      await reset();
    } finally {
      this.life.resetEnded();
    }
  }

  /** Records that output may be missing here. With `before`, only output from before that mark is affected. */
  gap(text: string, before?: Mark): void {
    if (!this.ownFrom) return;
    const gap = this.#timeline.record(this.#kit, { type: 'gap', text }) as EventOf<'gap'>;
    this.#gaps.push({ gap, before: before?.seq ?? gap.seq + 1 });
  }

  gapSince(since: Mark): EventOf<'gap'> | undefined {
    return this.#gaps.find(({ before }) => since.seq < before)?.gap;
  }

  /** Records that the kit's executable has exited. */
  died(problem: string, { foundAtStop = false } = {}): void {
    // The first exit after a crash dump is part of that crash, even if a reset has begun.
    const followsCrash = this.life.phase === 'crashed' || (foundAtStop && this.#hasCrashed);
    if (!followsCrash || this.#endedAfter === this.lastReset) {
      this.life.crash(problem);
      this.#crash(problem, this.#timeline.mark());
    }
    this.#endedAfter = this.lastReset;
  }

  close(): void {
    this.#cancelPause();
  }

  #finished(line: SplitLine): void {
    // An unfinished line of the previous boot runs into the banner.
    const bannerAt = this.life.bannerAt(line.text);
    const parts =
      bannerAt > 0 ? [{ ...line, text: line.text.slice(0, bannerAt) }, { text: line.text.slice(bannerAt) }] : [line];
    for (const part of parts) this.#take(part, this.life.read(part.text, this.#timeline.now()));
    this.#searchAcrossBreak(line.text);
    const dropped = DROPPED.exec(line.text);
    if (dropped) this.gap(`the firmware dropped ${dropped[1] ?? dropped[2]} log messages`);
  }

  #searchAcrossBreak(text: string): void {
    const before = this.#beforeBreak;
    this.#beforeBreak = text.length === LONGEST_LINE ? text.slice(-AROUND_BREAK) : '';
    const { crash } = before ? this.life.readUnfinished(before + text.slice(0, AROUND_BREAK)) : {};
    if (crash) this.#crash(crash, this.#timeline.mark());
  }

  #take(line: Omit<LineBody, 'type'>, { booted, crash, doubt }: LifeChange): void {
    if (booted || this.life.phase === 'bootloader') this.ownFrom ??= this.#timeline.mark();
    if (booted) this.#hasCrashed = false;
    if (booted) this.boot = { seq: this.#timeline.record(this.#kit, { type: 'boot' }).seq };
    if (booted) this.logClock.booted(this.#timeline.now(), this.lastReset.takenAt ?? 0);
    if (this.boot && !line.unfinished) this.#readStamps(line.text);
    const at = this.#timeline.record(this.#kit, {
      type: 'line',
      ...line,
      ...(!this.boot && { disregarded: 'before-boot' }),
    });
    if (crash) this.#crash(crash, at);
    else if (doubt && this.crashExpected) this.#crash('rebooted', at);
    else if (doubt) this.#listener.onDoubt(doubt);
  }

  #readStamps(lines: string): void {
    this.logClock.read(lines, this.#timeline.mark().seq, this.#timeline.now());
  }

  #crash(problem: string, at: Mark): void {
    this.lastReset = at;
    this.#hasCrashed = true;
    this.#timeline.record(this.#kit, { type: 'crash', text: problem });
    if (this.crashExpected) this.crashExpected = false;
    else this.#listener.onCrash(problem, at);
  }
}
