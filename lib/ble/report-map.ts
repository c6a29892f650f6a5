/** A run of equal values in a report. A usage is its page in the upper 16 bits and its id in the lower. */
export interface Field {
  kind: 'input' | 'output' | 'feature';
  /** 0 where the map has no report ids. */
  id: number;
  /** In bits, as is `size`. */
  offset: number;
  size: number;
  count: number;
  /** Empty for padding. */
  usages: [first: number, last: number][];
  minimum: number;
  maximum: number;
  /** Its values are changes, as a mouse's movement is, and not a state. */
  relative: boolean;
  /** The usage of its top-level collection. */
  application: number;
  /** Each value belongs to one usage. Otherwise the values name the usages that are active. */
  variable: boolean;
}

export class ReportMapError extends Error {}

const KINDS = new Map<number, Field['kind']>([
  [0x80, 'input'],
  [0x90, 'output'],
  [0xb0, 'feature'],
]);
const GLOBALS = new Map<number, 'page' | 'size' | 'id' | 'count'>([
  [0x04, 'page'],
  [0x74, 'size'],
  [0x84, 'id'],
  [0x94, 'count'],
]);
const Tag = {
  Collection: 0xa0,
  End: 0xc0,
  Minimum: 0x14,
  Maximum: 0x24,
  Push: 0xa4,
  Pop: 0xb4,
  Usage: 0x08,
  First: 0x18,
  Last: 0x28,
};
const LONG_ITEM = 0xfe;
/** Linux's limit of 16 KiB. A vendor report that is too large for an attribute must not invalidate the whole map. */
const MOST_BITS = 16_384 * 8;

const PAGE = 0x1_0000;

interface LocalUsages {
  first: number;
  last: number;
  /** The item named its own page. */
  hasPage: boolean;
}

/** A usage page that comes after its usages still applies to them, back to the last that was declared under it. */
function completed(usages: LocalUsages[], page: number): Field['usages'] {
  const under = usages.findLastIndex(({ last, hasPage }) => !hasPage && Math.floor(last / PAGE) === page);
  return usages.map(({ first, last, hasPage }, index) =>
    hasPage || index <= under ? [first, last] : [page * PAGE + (first % PAGE), page * PAGE + (last % PAGE)],
  );
}

/** Parses a HID report descriptor (HID 1.11, section 6.2.2). */
export function parseReportMap(map: Buffer): Field[] {
  const fields: Field[] = [];
  let globals = { page: 0, size: 0, id: 0, count: 0, minimum: 0, maximum: 0 };
  const pushed: (typeof globals)[] = [];
  let usages: LocalUsages[] = [];
  let first = 0;
  let application = 0;
  let depth = 0;
  for (let at = 0; at < map.length;) {
    const prefix = map.readUInt8(at);
    const wrong = (problem: string) => new ReportMapError(`the item at byte ${at} ${problem}`);
    const length = prefix === LONG_ITEM ? 2 + (map[at + 1] ?? 0) : (prefix & 3) === 3 ? 4 : prefix & 3;
    if (at + 1 + length > map.length) throw wrong('is cut off');
    const hasValue = length > 0 && prefix !== LONG_ITEM;
    const value = hasValue ? map.readUIntLE(at + 1, length) : 0;
    const usage = length === 4 ? value : (globals.page & 0xffff) * PAGE + value;
    const tag = prefix & 0xfc;
    const [kind, global] = [KINDS.get(tag), GLOBALS.get(tag)];

    if (kind) {
      const { id, size, count, minimum, maximum } = globals;
      const offset = bitsIn(fields, kind, id);
      if (count > MOST_BITS || offset + size * count > MOST_BITS) throw wrong('makes a report of over 16 KiB');
      fields.push({
        kind,
        id,
        offset,
        size,
        count,
        minimum,
        maximum,
        application,
        relative: (value & 4) > 0,
        usages: value & 1 ? [] : completed(usages, globals.page),
        variable: (value & 2) > 0,
      });
    } else if (global) globals[global] = value;
    else if (tag === Tag.Minimum) globals.minimum = hasValue ? map.readIntLE(at + 1, length) : 0;
    // Linux reads it so too. Many maps write 255 as one byte.
    else if (tag === Tag.Maximum)
      globals.maximum = hasValue && globals.minimum < 0 ? map.readIntLE(at + 1, length) : value;
    else if (tag === Tag.Usage) usages.push({ first: usage, last: usage, hasPage: length === 4 });
    else if (tag === Tag.First) first = usage;
    else if (tag === Tag.Last)
      usages.push({
        first: usage - (usage % PAGE) + Math.min(first % PAGE, usage % PAGE),
        last: usage,
        hasPage: length === 4,
      });
    else if (tag === Tag.Collection)
      application = depth++ === 0 ? (completed(usages, globals.page)[0]?.[0] ?? 0) : application;
    else if (tag === Tag.End && --depth < 0) throw wrong('ends a collection that was not begun');
    else if (tag === Tag.Push) pushed.push({ ...globals });
    else if (tag === Tag.Pop) {
      const earlier = pushed.pop();
      if (!earlier) throw wrong('pops what was not pushed');
      globals = earlier;
    }
    // Usages last until the next main item.
    if ((prefix & 0x0c) === 0) usages = [];
    at += 1 + length;
  }
  if (depth > 0) throw new ReportMapError('a collection is not ended');
  return fields;
}

export const fieldsOf = (map: readonly Field[], kind: Field['kind'], id: number): Field[] =>
  map.filter((field) => field.kind === kind && field.id === id);

export const bitsIn = (map: readonly Field[], kind: Field['kind'], id: number): number =>
  fieldsOf(map, kind, id).reduce((bits, { size, count }) => bits + size * count, 0);

export function usageAt({ usages, variable }: Field, index: number): number | undefined {
  if (index < 0) return undefined;
  for (const [first, last] of usages) {
    if (index <= last - first) return first + index;
    index -= last - first + 1;
  }
  return variable ? usages.at(-1)?.[1] : undefined;
}

function valuesOf({ offset, size, count, minimum }: Field, bytes: readonly number[]): number[] {
  const bit = (at: number) => ((bytes[at >> 3] ?? 0) >> (at & 7)) & 1;
  const values: number[] = [];
  for (let index = 0; size > 0 && index < count; index++) {
    let value = 0;
    for (let n = 0; n < size; n++) if (bit(offset + index * size + n)) value += 2 ** n;
    values.push(minimum < 0 && value >= 2 ** (size - 1) ? value - 2 ** size : value);
  }
  return values;
}

/** Each usage of a report with its value. The usages that an array names have the value 1. */
export function readUsages(fields: readonly Field[], bytes: readonly number[]): [usage: number, value: number][] {
  const found: [number, number][] = [];
  for (const field of fields) {
    valuesOf(field, bytes).forEach((value, index) => {
      const usage = field.variable
        ? usageAt(field, index)
        : value > field.maximum
          ? undefined
          : usageAt(field, value - field.minimum);
      if (usage !== undefined && usage % PAGE !== 0) found.push([usage, field.variable ? value : 1]);
    });
  }
  return found;
}

/** A value that names a key of an array but lies above its Logical Maximum, so that hosts drop the key. */
export function droppedValueIn(fields: readonly Field[], bytes: readonly number[]): number | undefined {
  for (const field of fields) {
    if (field.variable || field.usages.length === 0) continue;
    const dropped = valuesOf(field, bytes).find((value) => value > field.maximum);
    if (dropped !== undefined) return dropped;
  }
  return undefined;
}
