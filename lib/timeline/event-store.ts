import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { asciiText } from '../support/text.js';
import type { TimelineEvent } from './events.js';

const PAGE_WEIGHT = 1 << 20;
const PAGES_IN_MEMORY = 8;
/** Roughly what an event takes beside its text or bytes. */
const EVENT_WEIGHT = 100;

/** Finished lines of one read, still as one text. Each line's `seq` is the entry's plus the line's offset in the text. */
export interface LineRun {
  type: 'lines';
  /** Plain ASCII stays in the bytes of its read, which are kept anyway. */
  text: string | Uint8Array;
  seq: number;
  time: number;
  kit: string;
}

export type Entry = TimelineEvent | LineRun;

export const endOf = (entry: Entry): number => entry.seq + (entry.type === 'lines' ? entry.text.length : 1);

export const textOf = ({ text }: LineRun): string => (typeof text === 'string' ? text : asciiText(text));

const weightOf = (entry: Entry) =>
  'data' in entry ? entry.data.length : 'text' in entry && typeof entry.text === 'string' ? entry.text.length : 0;

interface Page {
  firstSeq: number;
  events?: Entry[];
  stored?: { position: number; length: number };
}

/** Events in order. The latest stay in memory, and older ones move to a temporary file, so a long soak loses no line. */
export class EventStore {
  nextSeq = 0;
  readonly #pageWeight: number;
  readonly #pages: Page[] = [];
  #latest: Entry[] = [];
  #weight = Infinity;
  #file: number | undefined;
  #fileSize = 0;

  constructor(pageWeight = PAGE_WEIGHT) {
    this.#pageWeight = pageWeight;
  }

  add(event: Entry): void {
    if (this.#weight >= this.#pageWeight) this.#turnPage();
    this.#latest.push(event);
    this.#weight += EVENT_WEIGHT + weightOf(event);
    this.nextSeq = endOf(event);
  }

  /** The entries from the one that holds `seq` to the end of its page. */
  from(seq: number): Entry[] {
    const page = this.#pages.findLast(({ firstSeq }) => firstSeq <= seq);
    const entries = page ? this.#load(page) : [];
    return entries.slice(entries.findLastIndex((entry) => endOf(entry) <= seq) + 1);
  }

  /** From the latest back to the first. */
  *backwards(): Generator<Entry> {
    for (const page of this.#pages.toReversed()) yield* this.#load(page).toReversed();
  }

  /** Frees the file. Old events cannot be read after this. */
  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  #turnPage(): void {
    this.#latest = [];
    this.#weight = 0;
    this.#pages.push({ firstSeq: this.nextSeq, events: this.#latest });
    const old = this.#pages.at(-1 - PAGES_IN_MEMORY);
    if (!old) return;
    const bytes = serialize(old.events);
    for (let written = 0; written < bytes.length;) {
      written += writeSync(
        (this.#file ??= namelessFile()),
        bytes,
        written,
        bytes.length - written,
        this.#fileSize + written,
      );
    }
    old.stored = { position: this.#fileSize, length: bytes.length };
    old.events = undefined;
    this.#fileSize += bytes.length;
  }

  #load({ events, stored }: Page): Entry[] {
    if (events) return events;
    if (!stored || this.#file === undefined)
      throw new Error("The test has ended, and its timeline's older events are gone.");
    const bytes = Buffer.allocUnsafe(stored.length);
    readSync(this.#file, bytes, 0, stored.length, stored.position);
    return deserialize(bytes) as Entry[];
  }
}

/** A temporary file with no name, so that not even a kill leaves it behind. */
function namelessFile(): number {
  const folder = mkdtempSync(join(tmpdir(), 'hilwright-timeline-'));
  const file = openSync(join(folder, 'events'), 'w+');
  rmSync(folder, { recursive: true });
  return file;
}
