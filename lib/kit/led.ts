import type { EventOf } from '../timeline/events.js';
import { controlLabel } from './boards.js';
import type { Input } from './ports.js';
import type { LiveKit } from './live-kit.js';

/** An LED of a kit, for `toBeLit` and `toBlink`. */
export class Led {
  /** @internal */
  readonly live: LiveKit;
  /** @internal */
  readonly input: Input;
  /** @internal */
  readonly number: number;
  readonly #read: () => EventOf<'led'>[];
  readonly #levels: EventOf<'led'>[] = [];

  /** @internal */
  constructor(live: LiveKit, n: number, input: Input) {
    this.live = live;
    this.input = input;
    this.number = n;
    this.#read = live.context.timeline.follow(live.controls.name, 'led');
  }

  /** @internal The first reading, then every edge. */
  levels(): readonly EventOf<'led'>[] {
    for (const event of this.#read()) if (event.led === this.number) this.#levels.push(event);
    return this.#levels;
  }

  toString(): string {
    return `${controlLabel(this.live.controls.board, 'LED', this.number)} of ${this.live.title}`;
  }
}
