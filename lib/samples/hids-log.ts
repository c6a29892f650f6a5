import type { Line } from '../kit/console.js';
import { type Kit, liveKitOf } from '../kit/kit.js';
import { follows, type Mark } from '../timeline/events.js';
import { describeFailure, type HidsEvent } from './hids-lines.js';
import { eventsIn, type LineRule } from './line-table.js';

export type Logged<Type extends HidsEvent['type'] = HidsEvent['type']> = HidsEvent &
  Omit<Line, 'text'> & { type: Type; loggedBy?: number };

/** A HIDS sample's console as events, and what they add up to since its latest boot. */
export class HidsLog {
  readonly kit: Kit;
  readonly #table: readonly LineRule<HidsEvent>[];
  readonly #read: () => Line[];
  readonly #events: Logged[] = [];

  constructor(kit: Kit, table: readonly LineRule<HidsEvent>[]) {
    this.kit = kit;
    this.#table = table;
    this.#read = kit.console.follow();
  }

  /** The events of every boot in this test. */
  all(): readonly Logged[] {
    for (const { text, seq, time } of this.#read()) {
      const loggedBy = liveKitOf(this.kit)?.recorder.logClock.loggedBy({ text, seq, time });
      this.#events.push(...eventsIn(text, this.#table).map((event) => ({ ...event, seq, time, loggedBy })));
    }
    return this.#events;
  }

  since(mark?: Mark): Logged[] {
    const { seq } = this.kit.lastBoot;
    return this.all().filter((event) => event.seq >= seq && follows(event, mark));
  }

  last<Type extends HidsEvent['type']>(types: Type | Type[], since?: Mark): Logged<Type> | undefined {
    return this.since(since).findLast((event): event is Logged<Type> =>
      [types].flat().some((type) => type === event.type),
    );
  }

  get linkCount(): number {
    const count = (type: HidsEvent['type']) => this.since().filter((event) => event.type === type).length;
    return count('connected') - count('disconnected');
  }

  /** The passkey that awaits an answer. A button press is an answer only after the line that asks for it. */
  get openPrompt(): Logged<'passkey'> | undefined {
    const passkey = this.last('passkey');
    if (!passkey || !this.last('prompt', passkey)) return undefined;
    const closes = (event: HidsEvent) =>
      event.type === 'answered' || (this.#failureIn(event) && 'address' in event && event.address === passkey.address);
    return this.since(passkey).some(closes) ? undefined : passkey;
  }

  throwOnFailure(since: Mark, during: string): undefined {
    const problems = this.since(since).flatMap((event) => this.#failureIn(event) ?? []);
    if (problems.length > 0)
      throw this.kit.failure(`${during}: ${problems.join('; then ')}`, { code: 'logged-failure' });
  }

  forget(event: Logged): void {
    this.kit.console.setAside(event);
    this.#events.splice(this.#events.indexOf(event), 1);
  }

  /** The end of an old link is no failure while a newer link is up. */
  #failureIn(event: HidsEvent): string | undefined {
    return event.type === 'disconnected' && this.linkCount > 0 ? undefined : describeFailure(event);
  }
}
