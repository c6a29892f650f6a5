import type { EventOf } from '../timeline/events.js';
import { controlLabel } from './boards.js';
import type { Input } from './ports.js';
import type { KitSession } from './session.js';

/** An LED of a kit, for `toBeLit` and `toBlink`. */
export class Led {
  /** @internal */
  readonly session: KitSession;
  /** @internal */
  readonly input: Input;
  readonly #n: number;
  readonly #read: () => EventOf<'led'>[];
  readonly #levels: EventOf<'led'>[] = [];

  /** @internal */
  constructor(session: KitSession, n: number, input: Input) {
    this.session = session;
    this.input = input;
    this.#n = n;
    this.#read = session.context.timeline.follow(session.device.name, 'led');
  }

  /** @internal The first reading, then every edge. */
  levels(): readonly EventOf<'led'>[] {
    for (const event of this.#read()) if (event.led === this.#n) this.#levels.push(event);
    return this.#levels;
  }

  toString(): string {
    return `${controlLabel(this.session.device.board, 'LED', this.#n)} of ${this.session.title}`;
  }
}
