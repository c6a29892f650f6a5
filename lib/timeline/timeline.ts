import type { Clock } from './clock.js';
import type { EventBody, EventOf, Mark, TimelineEvent } from './events.js';

export const START: Mark = { seq: 0 };

/** Everything that happened in one test, in order, and the waits on it. */
export class Timeline {
  readonly clock: Clock;
  readonly #origin: number;
  readonly #events: TimelineEvent[] = [];
  readonly #waiters = new Set<() => void>();
  #wakeQueued = false;
  #fault: (() => unknown) | undefined;

  constructor(clock: Clock) {
    this.clock = clock;
    this.#origin = clock.now();
  }

  now(): number {
    return this.clock.now() - this.#origin;
  }

  mark(): Mark {
    return { seq: this.#events.length };
  }

  /** `clockTime` is for sources that stamp their own events. */
  record(kit: string, body: EventBody, clockTime = this.clock.now()): TimelineEvent {
    const event = Object.assign(body, { seq: this.#events.length, time: clockTime - this.#origin, kit });
    this.#events.push(event);
    this.#wake();
    return event;
  }

  at(mark: Mark): TimelineEvent | undefined {
    return this.#events[mark.seq];
  }

  all(): readonly TimelineEvent[] {
    return this.#events;
  }

  /** Each call of the result gives the events that are new since the last; other readers are not affected. */
  follow<Type extends EventBody['type']>(kit: string, type: Type, since = START): () => EventOf<Type>[] {
    let next = since.seq;
    return () => {
      const fresh = this.#events.slice(next);
      next += fresh.length;
      return fresh.filter((event): event is EventOf<Type> => event.type === type && event.kit === kit);
    };
  }

  /** Ends every wait, now and later. The first fault stands; its error is made when thrown, to show the latest lines. */
  fail(makeError: () => unknown): void {
    this.#fault ??= makeError;
    this.#wake();
  }

  throwIfFailed(): void {
    if (this.#fault) throw this.#fault();
  }

  /** Asks `probe` now and after every event until it answers. Undefined means that the time ran out. */
  async wait<T>(probe: () => T | undefined, timeoutMs: number): Promise<T | undefined> {
    this.throwIfFailed();
    let answer = probe();
    if (answer !== undefined) return answer;

    let expired = false;
    let resume = () => {};
    const wake = () => resume();
    const cancel = this.clock.after(timeoutMs, () => {
      expired = true;
      wake();
    });
    this.#waiters.add(wake);
    try {
      for (;;) {
        await new Promise<void>((resolve) => (resume = resolve));
        this.throwIfFailed();
        answer = probe();
        if (answer !== undefined || expired) return answer;
      }
    } finally {
      cancel();
      this.#waiters.delete(wake);
    }
  }

  /** Lets time pass, unless a fault ends it early. */
  async watch(ms: number): Promise<void> {
    await this.wait(() => undefined, ms);
  }

  // Deferred, so that waits see a whole read at once: a crash just behind the awaited line is not missed.
  #wake(): void {
    if (this.#wakeQueued || this.#waiters.size === 0) return;
    this.#wakeQueued = true;
    queueMicrotask(() => {
      this.#wakeQueued = false;
      for (const wake of this.#waiters) wake();
    });
  }
}
