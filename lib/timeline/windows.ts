import { AsyncLocalStorage } from 'node:async_hooks';
import type { Mark } from './events.js';
import { START, type Timeline } from './timeline.js';

const insideAction = new AsyncLocalStorage<Windows>();

/** Decides what an assertion sees: everything since the first of the actions before it. The boot is the first action. */
export class Windows {
  readonly #timeline: Timeline;
  readonly #standingChecks = new Map<string, () => void>();
  #start = START;
  #asserted = false;

  constructor(timeline: Timeline) {
    this.#timeline = timeline;
  }

  /** Actions and assertions inside `action` are part of it, and move no window. */
  async act<T>(action: () => Promise<T>): Promise<T> {
    if (this.#asserted && insideAction.getStore() !== this) {
      this.close();
      this.#start = this.#timeline.mark();
      this.#asserted = false;
    }
    return insideAction.run(this, action);
  }

  /** Notes that an assertion is being made, and says where it starts to look. */
  assert(): Mark {
    if (insideAction.getStore() !== this) this.#asserted = true;
    return this.#start;
  }

  /** Repeats a check when the window closes, for assertions that later events can make false. */
  recheckAtClose(key: string, check: () => void): void {
    if (insideAction.getStore() !== this) this.#standingChecks.set(key, check);
  }

  close(): void {
    const checks = [...this.#standingChecks.values()];
    this.#standingChecks.clear();
    for (const check of checks) check();
  }
}
