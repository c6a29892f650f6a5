import { deserialize, serialize } from 'node:v8';
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';

const PAGE_LENGTH = 2048;

/** The array methods that a `PackedList` also has. Two reads of one index may return different copies. */
export interface List<T> extends Iterable<T> {
  readonly length: number;
  at(index: number): T | undefined;
  slice(start: number, end: number): T[];
}

/** JSON is faster, but turns a number that is not finite into null. */
function packed(items: unknown[]): Buffer {
  const json = JSON.stringify(items);
  const bytes = deflateRawSync(json.includes('null') ? serialize(items) : json, { level: constants.Z_BEST_SPEED });
  // The copy frees the rest of zlib's buffer.
  return Buffer.from(bytes);
}

function unpacked(page: Buffer): unknown {
  const bytes = inflateRawSync(page, { chunkSize: 2 ** 18 });
  return bytes.toString('latin1', 0, 1) === '[' ? JSON.parse(bytes.toString()) : deserialize(bytes);
}

/** A list of plain data that keeps its full pages compressed, so that millions of items fit in memory. Read it in order. */
export class PackedList<T> implements List<T> {
  length = 0;
  readonly #pages: (T[] | Buffer)[] = [];
  readonly #mayChange: (item: T) => boolean;
  /** The last two pages, since a reader looks a little way in both directions. */
  #unpacked: { number: number; items: T[] }[] = [];

  /** A page stays unpacked while one of its items `mayChange`. */
  constructor(mayChange: (item: T) => boolean = () => false) {
    this.#mayChange = mayChange;
  }

  push(item: T): void {
    if (this.length++ % PAGE_LENGTH === 0) this.#turnPage();
    (this.#pages.at(-1) as T[]).push(item);
  }

  /** A short list is given as a plain array. */
  finished(): List<T> {
    return this.#pages.length > 1 ? this : this.#page(0);
  }

  at(index: number): T | undefined {
    const place = index < 0 ? index + this.length : index;
    return this.#page(Math.floor(place / PAGE_LENGTH))[place % PAGE_LENGTH];
  }

  slice(start: number, end: number): T[] {
    const items: T[] = [];
    for (let index = start; index < Math.min(end, this.length); index++) items.push(this.at(index) as T);
    return items;
  }

  *[Symbol.iterator](): Generator<T> {
    for (const number of this.#pages.keys()) yield* this.#page(number);
  }

  #turnPage(): void {
    for (const [number, page] of this.#pages.entries()) {
      if (!Array.isArray(page) || page.some(this.#mayChange)) continue;
      this.#pages[number] = packed(page);
    }
    this.#pages.push([]);
  }

  #page(number: number): T[] {
    const page = this.#pages[number] ?? [];
    if (Array.isArray(page)) return page;
    const known = this.#unpacked.find((one) => one.number === number);
    if (known) return known.items;
    const items = unpacked(page) as T[];
    this.#unpacked = [...this.#unpacked.slice(-1), { number, items }];
    return items;
  }
}

/** The first item from this place on that passes the test, with its place. */
export function findFrom<T>(list: List<T>, start: number, test: (item: T) => boolean): [T, number] | [] {
  for (let index = start; index < list.length; index++) {
    const item = list.at(index) as T;
    if (test(item)) return [item, index];
  }
  return [];
}
