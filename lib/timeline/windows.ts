import { AsyncLocalStorage } from 'node:async_hooks';
import type { Mark } from './events.js';
import { START, Timeline } from './timeline.js';

const insideAction = new AsyncLocalStorage<{ windows: Windows; start: Mark }>();

/** `atEnd` says that the test is over, so that nothing is still on its way. */
type StandingCheck = (atEnd: boolean) => Error | undefined;

/**
 * Decides what an assertion sees: everything since the first action after the previous assertion. The boot is the first
 * action.
 */
export class Windows {
  readonly #timeline: Timeline;
  readonly #standingChecks = new Map<string, StandingCheck>();
  #start = START;
  #asserted = false;

  constructor(timeline: Timeline) {
    this.#timeline = timeline;
  }

  /** Where an assertion starts to look. One inside an action looks from that action's start. */
  get start(): Mark {
    return this.#action?.start ?? this.#start;
  }

  get hasStandingChecks(): boolean {
    return this.#standingChecks.size > 0;
  }

  /**
   * Runs an action. Nested actions and assertions are part of it, and do not move the outer window. Call this before
   * any `await`, or an assertion after an unawaited action would count as coming before it.
   */
  async act<T>(action: () => Promise<T>): Promise<T> {
    this.close({ atEnd: false });
    const start = this.#timeline.mark();
    if (this.#asserted && !this.#action) [this.#start, this.#asserted] = [start, false];
    return insideAction.run({ windows: this, start }, action);
  }

  /** Opens a new window here, even if nothing has been asserted in the last. */
  open(): void {
    this.close({ atEnd: false });
    [this.#start, this.#asserted] = [this.#timeline.mark(), false];
    if (this.#action) this.#action.start = this.#start;
  }

  /** Notes that an assertion is being made, and says where it starts to look. */
  assert(): Mark {
    if (!this.#action) this.#asserted = true;
    return this.start;
  }

  /** Repeats a check at the next action, for assertions that later events can make false. */
  recheckAtClose(key: string, check: StandingCheck): void {
    this.#standingChecks.set(key, check);
  }

  /**
   * Runs the standing checks. Their assertions have already returned, so a failure is final like a crash, and no
   * wrapper can catch it.
   */
  close({ atEnd }: { atEnd: boolean }): void {
    const checks = [...this.#standingChecks.values()];
    this.#standingChecks.clear();
    for (const check of checks) {
      const error = check(atEnd);
      if (error) throw this.#timeline.failNow(error);
    }
  }

  get #action() {
    const action = insideAction.getStore();
    return action?.windows === this ? action : undefined;
  }
}
