import { Queue } from '../support/async.js';
import { checkKeys } from '../support/options.js';
import type { Mark } from '../timeline/events.js';
import { controlLabel } from './boards.js';
import type { Output } from './ports.js';
import type { LiveKit } from './live-kit.js';
import { awaitRevival, isDead } from './liveness/dead-kit.js';

/** The SDK's button library polls every 10 ms and has no debounce; it is sure to see a level that lasts this long. */
const LEVEL_MS = 50;

export class Button {
  readonly #live: LiveKit;
  readonly #n: number;
  readonly #output: Output;
  readonly #label: string;
  readonly #queue = new Queue();
  /** The mark at which the button was pressed, if the kit was dead then. */
  #downWhileDead: Mark | undefined;

  /** @internal */
  constructor(live: LiveKit, n: number, output: Output) {
    this.#live = live;
    this.#n = n;
    this.#output = output;
    this.#label = controlLabel(live.controls.board, 'button', n);
  }

  /** Presses and releases the button. Concurrent presses of one button run one after another. */
  async press(options: { holdMs?: number } = {}): Promise<void> {
    const { holdMs = LEVEL_MS } = checkKeys('press', options, ['holdMs']);
    if (!(holdMs > 0 && Number.isFinite(holdMs))) throw new RangeError(`holdMs must be above 0, not ${holdMs}`);
    await this.#act('press', async () => {
      this.#record(true);
      if (this.#output.pulse) {
        await this.#output.pulse(holdMs);
        this.#record(false);
        return;
      }
      try {
        await this.#output.set(true);
        await this.#live.context.timeline.watch(holdMs);
      } finally {
        await this.#set(false);
      }
    });
  }

  down(): Promise<void> {
    return this.#act('hold', () => this.#set(true));
  }

  up(): Promise<void> {
    return this.#act('release', () => this.#set(false));
  }

  #act(verb: string, change: () => Promise<void>): Promise<void> {
    return this.#live.act(`${verb} ${this.#label}`, () =>
      this.#queue.run(async () => {
        this.#live.lastInput = this.#live.context.timeline.mark();
        await change();
        await this.#live.context.timeline.watch(LEVEL_MS);
        if (verb !== 'hold') await this.#checkFelt();
      }),
    );
  }

  /** A press on a dead kit has no effect, unless it wakes the kit or is held through a boot. */
  async #checkFelt(): Promise<void> {
    const [{ context, controls }, since] = [this.#live, this.#downWhileDead];
    this.#downWhileDead = undefined;
    if (since && !context.timeline.some(controls.name, 'boot', since, () => true)) await awaitRevival(this.#live);
  }

  #set(pressed: boolean): Promise<void> {
    this.#record(pressed);
    return this.#output.set(pressed);
  }

  #record(pressed: boolean): void {
    if (pressed && isDead(this.#live)) this.#downWhileDead = this.#live.context.timeline.mark();
    this.#live.recorder.life.used();
    this.#live.context.timeline.record(this.#live.controls.name, { type: 'button', button: this.#n, pressed });
  }
}
