import { leadingUptime } from './log-format.js';
import type { Prompts } from './prompts.js';

/** By default the log's thread wakes a second after a message, and a full buffer then takes a moment to send. */
export const DEFERRAL_MS = 1200;
/** No deferral explains a line that seems this late: its stamp has wrapped, paused or been set. */
export const LATEST_MS = 2500;
/** The tolerance of a calibrated 32 kHz RC oscillator. */
const DRIFT = 500e-6;
/** The tolerance of an uncalibrated oscillator, whose lag must not be taken for deferral. */
const WORST_DRIFT = 0.05;
/** A stamp is rounded down to its clock's tick, and a thread may be preempted between the stamp and the queue. */
const ROUNDING_MS = 10;
/** The lines of one flush come closer together than this. */
const BURST_MS = 50;
/** A change in delay suggests deferred logging from the first value on, and proves it from the second. */
const [SOME_DELAY_MS, SURE_DELAY_MS] = [100, 500];
/** The clock of a process falls behind while a busy computer does not run it. */
const STALL_MS = 100;

const MINIMAL_FORMAT = /^[EWID]: /m;
const LONGEST_READ = 2048;

/** What a console has shown of its log's mode. With `stamped`, it has time stamps and may be either. */
type LogMode = 'unknown' | 'stamped' | 'deferred' | 'immediate';

/**
 * Only the two ends of a long read matter: its first lines are the most delayed, and its last say most about the clock.
 */
function telling(lines: string): string[] {
  const split = (text: string) => text.match(/[^\r\n]+/g) ?? [];
  if (lines.length <= LONGEST_READ) return split(lines);
  return [...split(lines.slice(0, LONGEST_READ / 4)), ...split(lines.slice(-LONGEST_READ / 4)).slice(1)];
}

/**
 * Estimates when a line with Zephyr's time stamp was logged, on the station's clock. No line arrives before it is
 * logged, and no banner before uptime begins, so the smallest delay seen gives an upper bound: a line is never placed
 * too early.
 */
export class LogClock {
  mode: LogMode = 'unknown';
  readonly #prompts: Prompts;
  readonly #mayStall: boolean;
  /**
   * From each position on, the latest time at which the stamps can have been zero. Undefined where the stamps are
   * unusable.
   */
  readonly #zeros: { seq: number; zero: number | undefined }[] = [];
  /** The minimal format is printed at once. */
  #isMinimal = false;
  #boot = { resetAt: 0, zero: 0, stamp: 0, stampAt: 0, lineAt: 0, hasTwoClocks: false };

  constructor(prompts: Prompts, { mayStall = false } = {}) {
    this.#prompts = prompts;
    this.#mayStall = mayStall;
  }

  /** The latest time at which a line that has arrived can have been logged. */
  get reached(): number {
    const { zero, stamp, hasTwoClocks } = this.#boot;
    return hasTwoClocks ? 0 : zero + stamp;
  }

  booted(now: number, resetAt: number): void {
    this.#isMinimal = false;
    this.#boot = { resetAt, zero: now, stamp: 0, stampAt: now, lineAt: now, hasTwoClocks: false };
  }

  /** Takes finished lines of the application that came in one read, before they are put on the timeline at `seq`. */
  read(lines: string, seq: number, now: number): void {
    let [hasStamps, runs] = [false, true];
    for (const text of telling(lines)) {
      const stamp = this.#stampOf(text);
      hasStamps ||= stamp !== undefined;
      if (stamp !== undefined && !this.#take(stamp, now)) runs = false;
      this.#boot.lineAt = now;
    }
    if (this.mode === 'unknown' && MINIMAL_FORMAT.test(lines.slice(0, LONGEST_READ))) this.#isMinimal = true;
    if (!hasStamps) return;
    const zero = runs && !this.#boot.hasTwoClocks ? Math.ceil(this.#boot.zero) : undefined;
    if (this.#zeros.at(-1)?.zero !== zero) this.#zeros.push({ seq, zero });
  }

  /** Whether a line that has been logged may still be on its way. */
  get mayLag(): boolean {
    return this.mode === 'unknown' ? !this.#isMinimal : this.mode !== 'immediate';
  }

  /** The latest time at which this line can have been logged. Undefined for one without a usable stamp. */
  loggedBy({ text, seq, time }: { text: string; seq: number; time: number }): number | undefined {
    const stamp = this.mode === 'unknown' ? undefined : this.#stampOf(text);
    if (stamp === undefined) return undefined;
    if (this.mode !== 'deferred') return time;
    const zero = this.#zeros.findLast((from) => from.seq <= seq)?.zero;
    if (zero === undefined || time - zero - stamp > LATEST_MS) return undefined;
    return Math.min(time, zero + stamp + (this.#mayStall ? STALL_MS : ROUNDING_MS));
  }

  #stampOf(text: string): number | undefined {
    return leadingUptime(text) ?? (text.includes('[') ? leadingUptime(this.#prompts.without(text)) : undefined);
  }

  /** False for a stamp whose clock stands still. */
  #take(stamp: number, now: number): boolean {
    const boot = this.#boot;
    const elapsed = stamp - boot.stamp;
    const waited = now - boot.stampAt;
    const isAlone = boot.stamp > 0 && now - boot.lineAt > 2 * BURST_MS;
    boot.zero += Math.max(0, elapsed) * DRIFT;
    const delay = now - stamp - boot.zero;
    if (delay < 0 || delay > LATEST_MS) boot.zero = now - stamp;
    // Another core's lines, or another device's, have stamps of their own.
    else if (elapsed < -ROUNDING_MS) boot.hasTwoClocks = true;
    boot.stamp = stamp;
    boot.stampAt = now;
    if (this.mode === 'unknown') this.mode = 'stamped';
    if (elapsed === 0) return waited <= BURST_MS;

    const change = Math.abs(waited - elapsed);
    const least = this.#mayStall ? SURE_DELAY_MS : Math.min(SURE_DELAY_MS, SOME_DELAY_MS + elapsed * WORST_DRIFT);
    const mostDelay = now - stamp - boot.resetAt;
    if (change > least && change <= LATEST_MS) this.mode = 'deferred';
    // A deferred log holds back a line that comes alone.
    else if (this.mode === 'stamped' && isAlone && mostDelay >= -ROUNDING_MS && mostDelay < SURE_DELAY_MS)
      this.mode = 'immediate';
    return true;
  }
}
