import type { RandomBytes } from '../support/random.js';
import type { Clock } from '../timeline/clock.js';

/** What a stack takes from its station, so that in a simulation one seed gives one run. */
export interface StackEnvironment {
  clock: Clock;
  random: RandomBytes;
  /** Told of what happens that no request is waiting for. */
  note(text: string): void;
  /** Told when the controller breaks, or the stack's own work in the background throws. */
  fail(error: unknown): void;
}
