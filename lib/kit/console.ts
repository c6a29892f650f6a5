import { checkKeys } from '../support/options.js';
import type { Mark } from '../timeline/events.js';
import { START } from '../timeline/timeline.js';
import type { LiveKit } from './live-kit.js';
import { awaitRevival, isDead } from './liveness/dead-kit.js';

/** A finished console line, without its ending and colour codes. */
export interface Line extends Mark {
  readonly text: string;
  /** Milliseconds since the station was taken. */
  readonly time: number;
}

export class KitConsole {
  readonly #live: LiveKit;

  /** @internal */
  constructor(live: LiveKit) {
    this.#live = live;
  }

  /** Sends exactly these characters or bytes; no line ending is added. */
  write(data: string | Uint8Array): Promise<void> {
    const { context, controls } = this.#live;
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    const shown = typeof data === 'string' && data.length <= 80 ? JSON.stringify(data) : `${bytes.length} bytes`;
    return this.#live.act(`write ${shown}`, async () => {
      if (isDead(this.#live)) await awaitRevival(this.#live);
      this.#live.recorder.life.used();
      this.#live.recorder.life.prompts.noteTyped(bytes);
      this.#live.lastInput = context.timeline.mark();
      context.timeline.record(controls.name, { type: 'write', data: bytes });
      return controls.console.write(bytes);
    });
  }

  /** The lines of this test, from its first boot or from `since`. Reading does not remove them. */
  lines(options: { since?: Mark } = {}): Line[] {
    return this.follow(options)();
  }

  /** Returns a function that returns the lines that are new since its previous call. */
  follow(options: { since?: Mark } = {}): () => Line[] {
    const { since = START } = checkKeys('The console', options, ['since']);
    const read = this.#live.context.timeline.follow(this.#live.controls.name, 'line', since);
    return () =>
      read().flatMap((line) => {
        const text = line.text.slice(this.#live.visibleFrom(line, since));
        return line.unfinished || line.disregarded || text === '' ? [] : [{ text, time: line.time, seq: line.seq }];
      });
  }

  /** Every byte since the port was opened, or from `since`, unchanged. */
  bytes(options: { since?: Mark } = {}): Buffer {
    return this.followBytes(options)();
  }

  /** Returns a function that returns the bytes that are new since its previous call. */
  followBytes(options: { since?: Mark } = {}): () => Buffer {
    const { since } = checkKeys('The console', options, ['since']);
    const read = this.#live.context.timeline.follow(this.#live.controls.name, 'bytes', since);
    return () => Buffer.concat(read().map((chunk) => chunk.data));
  }

  /** Hides a line from assertions, such as one that a page object caused for its own purposes. It stays in the logs. */
  setAside(line: Mark): void {
    this.#live.context.timeline.disregard(line, 'set-aside');
  }
}
