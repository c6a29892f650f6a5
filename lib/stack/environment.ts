import type { RandomBytes } from '../support/random.js';
import type { Clock } from '../timeline/clock.js';

/** What a stack takes from its station, so that in a simulation one seed gives one run. */
export interface StackEnvironment {
  clock: Clock;
  random: RandomBytes;
  /** Called for events that no request is waiting for. */
  note(text: string): void;
  /** Called when the controller breaks, or when the stack's background work throws. */
  fail(error: unknown): void;
}
