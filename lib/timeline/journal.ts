import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TimelineEvent } from './events.js';
import { headerLine, storedForm, type TimelineHeader } from './stored.js';
import { Timeline } from './timeline.js';

export const TIMELINE_FILE = 'timeline.jsonl';

/** Writes a timeline, and each kit's console, to a folder as they happen, so that a kill loses nothing. */
export class Journal {
  /** The files' names, by kit. */
  readonly consoles = new Map<string, string>();
  readonly #folder: string;
  readonly #files = new Map<string, number>();
  #broken: unknown;
  #closed = false;

  constructor(folder: string, header: TimelineHeader, timeline: Timeline) {
    this.#folder = folder;
    this.#append(TIMELINE_FILE, headerLine(header));
    timeline.listen((events) => this.#write(events));
  }

  /** Throws if anything could not be written. */
  close(): void {
    this.#closed = true;
    for (const file of this.#files.values()) closeSync(file);
    if (this.#broken) throw this.#broken;
  }

  #write(events: TimelineEvent[]): void {
    let lines = '';
    for (const event of events) {
      lines += `${JSON.stringify('data' in event ? storedForm(event) : event)}\n`;
      if (event.type === 'image') {
        this.consoles.set(event.kit, `${event.kit}-${event.firmware}-console.log`.replace(/[^\w.-]+/g, '-'));
      }
      const console = this.consoles.get(event.kit);
      if (console && event.type === 'image') this.#append(console, '');
      if (console && event.type === 'bytes') this.#append(console, event.data);
    }
    this.#append(TIMELINE_FILE, lines);
  }

  #append(name: string, data: string | Uint8Array): void {
    if (this.#closed || this.#broken) return;
    try {
      if (this.#files.size === 0) mkdirSync(this.#folder, { recursive: true });
      const file = this.#files.get(name) ?? openSync(join(this.#folder, name), 'w');
      this.#files.set(name, file);
      writeFileSync(file, data);
    } catch (error) {
      this.#broken = error;
    }
  }
}
