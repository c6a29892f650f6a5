import { type Clock, realClock } from '../../../timeline/clock.js';

/** The timing and the packet loss of a simulated radio medium. */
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

/** A timer with at most one pending call, on the medium's clock. */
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

/** The first periodic event after `now`. It is also after `last`, even if that one's timer fired early. */
export const nextBeat = (last: number, periodMs: number, now: number): number =>
  last + (Math.floor(Math.max(0, now - last) / periodMs) + 1) * periodMs;
