import { type Clock, realClock } from '../../../timeline/clock.js';

/** How time and chance work on an air. */
export interface Medium {
  speed: number;
  /** Whether a connection event is lost, so that its packets go at the next. */
  loses?: () => boolean;
  /** Intervals and timeouts are those that the hosts ask for. Otherwise they are those of the recordings. */
  timingAsAsked?: boolean;
  /** The real one by default. */
  clock?: Clock;
  random?: (length: number) => Buffer;
}

/** Every packet arrives with this strength. */
export const RSSI = -40;

export const clockOf = (medium: Medium): Clock => medium.clock ?? realClock;

/** One pending call at most, on the air's clock. */
export class Timer {
  readonly #medium: Medium;
  #cancel: (() => void) | undefined;

  constructor(medium: Medium) {
    this.#medium = medium;
  }

  /** The air's speed shortens `airMs`. */
  start(airMs: number, callback: () => void): void {
    this.at(clockOf(this.#medium).now() + airMs / this.#medium.speed, callback);
  }

  at(time: number, callback: () => void): void {
    const clock = clockOf(this.#medium);
    this.stop();
    this.#cancel = clock.after(Math.max(0, time - clock.now()), callback);
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }
}

/** The first beat after `now`, and after `last` even if a timer came early for that one. */
export const nextBeat = (last: number, periodMs: number, now: number): number =>
  last + (Math.floor(Math.max(0, now - last) / periodMs) + 1) * periodMs;
