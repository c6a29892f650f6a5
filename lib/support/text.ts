import { closeSync, existsSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { closest, distance } from 'fastest-levenshtein';
import { codeOf, ConfigError, messageOf } from './errors.js';

const MIB = 2 ** 20;
const HEAD = 2 ** 16;

/** Decodes text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark, any line ends. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const encoding = littleEndian ? 'utf-16le' : bigEndian ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
}

/** Much faster than decoding, for bytes that are known to be ASCII. */
export const asciiText = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');

/** The most that a kind of file may hold, and what to do about one that holds more. */
export interface SizeLimit {
  mib: number;
  remedy?: string;
}

/** For settings: an inventory, a plan, a description or a YAML file. */
export const SETTINGS_LIMIT: SizeLimit = { mib: 1 };
/** For what a build makes, and every other file without a limit of its own. */
const ANY_FILE: SizeLimit = { mib: 256 };

function checkWithin(
  path: string,
  size: number,
  { mib, remedy = 'Check that this is the right file.' }: SizeLimit,
): void {
  if (size > mib * MIB) throw new ConfigError(`${path} is larger than ${mib} MiB`, { remedy });
}

/** Checks the size of a file that other code will read. That code reports a missing file. */
export const checkSize = (path: string, limit: SizeLimit): void =>
  checkWithin(path, existsSync(path) ? statSync(path).size : 0, limit);

/** As many bytes as are left, up to this length. */
function readUpTo(file: number, length: number, before: Buffer = Buffer.alloc(0)): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  let filled = before.copy(bytes);
  for (let count; filled < length && (count = readSync(file, bytes, filled, length - filled, null)) > 0;)
    filled += count;
  return bytes.subarray(0, filled);
}

/**
 * Refuses a file by its size, before reading it. A pipe has no size to ask for, so reading stops at the limit.
 * Where the limit depends on the kind of file, a function tells it from the first 64 KiB.
 */
export function readBytes(path: string, limitOf: SizeLimit | ((head: Buffer) => SizeLimit) = ANY_FILE): Buffer {
  let file = -1;
  try {
    file = openSync(path, 'r');
    const head = readUpTo(file, typeof limitOf === 'function' ? HEAD : 0);
    const limit = typeof limitOf === 'function' ? limitOf(head) : limitOf;
    const { size } = fstatSync(file);
    checkWithin(path, size, limit);
    // The spare byte shows that there is more, as in a pipe or a file that grows. Memory that stays empty costs nothing.
    let bytes = readUpTo(file, Math.max(size, HEAD) + 1, head);
    if (bytes.length > Math.max(size, HEAD)) bytes = readUpTo(file, limit.mib * MIB + 1, bytes);
    checkWithin(path, bytes.length, limit);
    return bytes;
  } catch (error) {
    if (error instanceof ConfigError) throw error;
    throw new ConfigError(
      codeOf(error) === 'ENOENT' ? `${path} does not exist` : `cannot read ${path}: ${messageOf(error)}`,
    );
  } finally {
    if (file >= 0) closeSync(file);
  }
}

export const readText = (path: string, limit?: SizeLimit): string => decodeText(readBytes(path, limit));

export function parseJsonLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

export const hex = (value: number, digits = 2): string => `0x${value.toString(16).padStart(digits, '0')}`;

export const quoted = (names: readonly string[]): string => names.map((name) => JSON.stringify(name)).join(', ');

/** Offers the nearest of the known names, or all of them when none is near. */
export function suggest(wrong: string, known: readonly string[]): string {
  if (known.length === 0) return 'There are none.';
  const nearest = closest(wrong, known);
  const isNear = distance(wrong.toLowerCase(), nearest.toLowerCase()) <= Math.max(2, nearest.length / 3);
  return isNear ? `Did you mean "${nearest}"?` : `Known: ${quoted(known)}.`;
}
