import { detailsOf, partyOf, problemOf, type Weight } from '../support/errors.js';
import type { Clock } from './clock.js';
import { endOf, type Entry, EventStore, textOf } from './event-store.js';
import type { EventBody, EventOf, LineBody, Mark, TimelineEvent } from './events.js';

export const START: Mark = { seq: 0 };

/** The lane for events that concern no single kit. */
export const STATION = 'station';

class TestEnded extends Error {
  override name = 'TestEnded';
}

/** Everything that happened in one test, in order, and the waits on it. */
export class Timeline {
  readonly clock: Clock;
  /** The hosts, and the kits with an outside controller, whose HCI packets are here. */
  readonly lanesWithPackets = new Set<string>();
  readonly #origin: number;
  readonly #events = new EventStore();
  readonly #disregarded = new Map<number, LineBody['disregarded']>();
  readonly #waiters = new Set<() => void>();
  #wakeQueued = false;
  /** The first fault of each weight. A boot loop would go on adding more. */
  readonly #faults = new Map<Weight | undefined, () => unknown>();
  readonly #listeners: ((events: TimelineEvent[]) => void)[] = [];
  #ended = false;

  constructor(clock: Clock) {
    this.clock = clock;
    this.#origin = clock.now();
  }

  now(): number {
    return this.clock.now() - this.#origin;
  }

  mark(): Mark {
    return { seq: this.#events.nextSeq, takenAt: this.now() };
  }

  /** `clockTime` is for sources that stamp their own events. */
  record(kit: string, body: EventBody, clockTime = this.clock.now()): TimelineEvent {
    const event = Object.assign(body, { seq: this.#events.nextSeq, time: clockTime - this.#origin, kit });
    if (body.type === 'hci') this.lanesWithPackets.add(kit);
    this.#add(event);
    return event;
  }

  /** Records the finished lines of one read, with their endings. They are split only when somebody reads them. */
  recordLines(kit: string, text: string | Uint8Array): void {
    this.#add({ type: 'lines', text, seq: this.#events.nextSeq, time: this.now(), kit });
  }

  /** Calls the listener with all earlier events, and then with each new one. */
  listen(listener: (events: TimelineEvent[]) => void): void {
    this.#listeners.push(listener);
    listener([...this.all()]);
  }

  /** Hides a line from assertions. */
  disregard(line: Mark, reason: NonNullable<LineBody['disregarded']>): void {
    this.#disregarded.set(line.seq, reason);
  }

  /** A generator, as the events may not all fit in memory. */
  *all(since = START): Generator<TimelineEvent> {
    for (const entry of this.#entries(since.seq)) yield* this.#eventsOf(entry, since.seq);
  }

  /** From the latest back to the first. */
  *backwards(): Generator<TimelineEvent> {
    for (const entry of this.#events.backwards()) yield* this.#eventsOf(entry, 0).reverse();
  }

  /**
   * Returns a function that visits the events since its previous call. Other readers are not affected. `mayMatter` gets
   * many lines as one text, and returns false to skip them all.
   */
  visit<Type extends EventBody['type']>(
    kit: string,
    type: Type,
    since: Mark,
    visitor: (event: EventOf<Type>) => void,
    mayMatter = (_text: string) => true,
  ): () => void {
    let next = since.seq;
    return () => {
      for (const entry of this.#entries(next)) {
        const wanted =
          entry.kit === kit &&
          (entry.type === 'lines' ? type === 'line' && mayMatter(textOf(entry)) : entry.type === type);
        if (wanted) for (const event of this.#eventsOf(entry, next)) visitor(event as EventOf<Type>);
      }
      next = Math.max(next, this.#events.nextSeq);
    };
  }

  /** Like `visit`, but each call gives the new events as a list. */
  follow<Type extends EventBody['type']>(kit: string, type: Type, since = START): () => EventOf<Type>[] {
    const fresh: EventOf<Type>[] = [];
    const visit = this.visit(kit, type, since, (event) => fresh.push(event));
    return () => {
      visit();
      return fresh.splice(0);
    };
  }

  /** Whether any such event since the mark passes the test. It reads no further than the first that does. */
  some<Type extends EventBody['type']>(
    kit: string,
    type: Type,
    since: Mark,
    test: (event: EventOf<Type>) => boolean,
  ): boolean {
    for (const entry of this.#entries(since.seq)) {
      if (entry.kit !== kit || (entry.type === 'lines' ? 'line' : entry.type) !== type) continue;
      if (this.#eventsOf(entry, since.seq).some((event) => test(event as EventOf<Type>))) return true;
    }
    return false;
  }

  close(): void {
    this.#events.close();
  }

  /** Records a fault, and ends every wait, now and later. The error is made anew when thrown, to show the latest lines. */
  fail(makeError: () => unknown): void {
    if (this.#ended) return;
    const error = makeError();
    const party = partyOf(error) ?? 'undecided';
    const { weight, place, code = party } = detailsOf(error);
    if (this.#faults.has(weight)) return;
    this.#faults.set(weight, makeError);
    this.record(place?.kit ?? STATION, { type: 'fault', party, code, weight, text: problemOf(error) });
  }

  /**
   * Fails the timeline and returns the error. Use `throw timeline.failNow(error)` where catching must not undo the
   * failure.
   */
  failNow<T>(error: T): T {
    this.fail(() => error);
    return error;
  }

  /** Ends all waits, and ignores later faults. */
  end(): void {
    this.#ended = true;
    this.#wake();
  }

  get hasFailed(): boolean {
    return this.#faults.size > 0;
  }

  /** Throws the most severe fault, if there is one. */
  throwIfFailed(): void {
    const faults = this.#faults;
    const makeError =
      faults.get('fatal') ?? faults.get('explains') ?? faults.get(undefined) ?? faults.get('incidental');
    if (makeError) throw makeError();
    if (this.#ended) throw new TestEnded('The test has ended, and its station has been given back.');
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

  #add(entry: Entry): void {
    this.#events.add(entry);
    const events = this.#listeners.length > 0 ? this.#eventsOf(entry, 0) : [];
    for (const listener of this.#listeners) listener(events);
    this.#wake();
  }

  *#entries(from: number): Generator<Entry> {
    for (let entries = this.#events.from(from); entries.length > 0;) {
      yield* entries;
      entries = this.#events.from(endOf(entries.at(-1) as Entry));
    }
  }

  #eventsOf(entry: Entry, from: number): TimelineEvent[] {
    const { seq, time, kit } = entry;
    const events: TimelineEvent[] = [];
    const add = (event: TimelineEvent) => {
      if (event.seq < from) return;
      const disregarded = this.#disregarded.get(event.seq);
      events.push(disregarded && event.type === 'line' ? { ...event, disregarded } : event);
    };
    if (entry.type !== 'lines') add(entry);
    else
      for (const line of textOf(entry).matchAll(/[^\r\n]+/g))
        add({ type: 'line', text: line[0], seq: seq + line.index, time, kit });
    return events;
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
