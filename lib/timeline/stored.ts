import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { z } from 'zod';
import { ConfigError } from '../support/errors.js';
import { checkFormat, linesOf, parseStored } from '../support/files.js';
import { parseJsonLine, readBytes } from '../support/text.js';

const TIMELINE_FORMAT = { format: 'hilwright-timeline', version: 1 } as const;
export const TIMELINE_LIMIT = { mib: 256 };
const SNIFFED_BYTES = 2 ** 16;

export const kitSchema = z.object({
  name: z.string(),
  board: z.string(),
  serial: z.string(),
  firmware: z.string(),
  sha256: z.string(),
});

const headerSchema = z.object({
  test: z.string(),
  backend: z.string(),
  station: z.string(),
  kits: z.array(kitSchema),
  failure: z.object({ time: z.number(), message: z.string(), code: z.string().optional() }).optional(),
});

/** Loose, so that event types and fields of a later release are kept. */
const eventSchema = z.looseObject({ type: z.string(), time: z.number(), kit: z.string() });

export type TimelineHeader = z.infer<typeof headerSchema>;
export type StoredEvent = z.infer<typeof eventSchema>;
export interface StoredTimeline {
  header: TimelineHeader;
  events: StoredEvent[];
}

export const headerLine = (header: TimelineHeader): string => `${JSON.stringify({ ...TIMELINE_FORMAT, ...header })}\n`;

/** The last line, so that a file that was cut short is noticed. */
export const END_LINE = '{"end":true}\n';

/** Bytes are stored as `{ "base64": … }`. */
export const storedForm = (event: object): StoredEvent =>
  Object.fromEntries(
    Object.entries(event).map(([name, value]) => [
      name,
      value instanceof Uint8Array ? { base64: Buffer.from(value).toString('base64') } : value,
    ]),
  ) as StoredEvent;

export const bytesIn = (value: unknown): Buffer | undefined =>
  typeof value === 'object' && value && 'base64' in value ? Buffer.from(String(value.base64), 'base64') : undefined;

/** A timeline with text pasted above it counts too, so that it is refused and not mistaken for a console log. */
export const isTimeline = (bytes: Buffer): boolean =>
  linesOf(bytes.subarray(0, SNIFFED_BYTES))
    .filter((text) => text.trim())
    .slice(0, 10)
    .some((text) => text.includes(`"${TIMELINE_FORMAT.format}"`));

/** Undefined for a file that is no timeline. */
export function readTimeline(path: string, bytes = readBytes(path, TIMELINE_LIMIT)): StoredTimeline | undefined {
  const lines = isTimeline(bytes) ? linesOf(bytes) : [];
  const [first, ...rest] = lines.flatMap((text, index) => (text.trim() ? [{ text, index }] : []));
  if (!first) return undefined;
  const stated = parseJsonLine(first.text);
  checkFormat(path, stated, TIMELINE_FORMAT.format, TIMELINE_FORMAT.version);
  const header = parseStored(`${path}:${first.index + 1}`, stated, headerSchema);
  if (rest.pop()?.text.trim() !== END_LINE.trim())
    throw new ConfigError(`${path} is cut short: its last line is not ${END_LINE.trim()}`);
  const events = rest.map(({ text, index }) => parseStored(`${path}:${index + 1}`, parseJsonLine(text), eventSchema));
  return { header, events };
}

const LONGEST_HEADER = 2 ** 22;

/** Reads only the two ends of a timeline, however long it is. Undefined if either is wrong. */
export function headerOfWhole(path: string): TimelineHeader | undefined {
  const { size } = statSync(path);
  const file = openSync(path, 'r');
  const part = (position: number, length: number) => {
    const bytes = Buffer.allocUnsafe(Math.min(length, size));
    return bytes.toString('utf8', 0, readSync(file, bytes, 0, bytes.length, Math.max(0, position)));
  };
  try {
    if (
      !part(size - 2 * END_LINE.length, 2 * END_LINE.length)
        .trimEnd()
        .endsWith(END_LINE.trim())
    )
      return undefined;
    return headerSchema.safeParse(parseJsonLine(part(0, LONGEST_HEADER).split('\n', 1)[0] ?? '')).data;
  } finally {
    closeSync(file);
  }
}
