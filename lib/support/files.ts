import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { z } from 'zod';
import { ConfigError, messageOf } from './errors.js';
import { printable } from './safe-text.js';
import { readBytes, type SizeLimit } from './text.js';

const SNIFFED_BYTES = 4096;

/** A serial capture often starts with a stray zero byte, so the first two bytes alone cannot tell UTF-16. */
export function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const head = bytes.subarray(0, SNIFFED_BYTES);
  const loneZeros = (parity: number) =>
    head.filter((byte, index) => index % 2 === parity && byte === 0 && head[index ^ 1]).length;
  if (loneZeros(1) > head.length / 4) return 'utf-16le';
  return loneZeros(0) > head.length / 4 ? 'utf-16be' : 'utf-8';
}

/** An extra carriage return from a terminal does not count as another line. */
export const LINE_END = /\r{0,2}\n|\r/;

export const linesOf = (bytes: Uint8Array): string[] =>
  new TextDecoder(encodingOf(bytes)).decode(bytes).split(LINE_END);

export const readLines = (path: string, limit: SizeLimit): string[] => linesOf(readBytes(path, limit));

export function writeText(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    throw new ConfigError(`cannot write ${path}: ${messageOf(error)}`);
  }
}

export function parseStored<T>(where: string, data: unknown, schema: z.ZodType<T>): T {
  const result = schema.safeParse(data);
  if (result.success) return result.data;
  const reason = data === undefined ? 'not valid JSON' : z.prettifyError(result.error).replace(/\s+/g, ' ');
  throw new ConfigError(`${where} is damaged: ${printable(reason)}`);
}

/** Every stored file names its format and version, so that a newer one is refused and never misread. */
export function checkFormat(path: string, data: unknown, format: string, newest: number): void {
  const stated = z.object({ format: z.literal(format), version: z.int().positive() }).safeParse(data).data;
  if (!stated) throw new ConfigError(`${path} is not a ${format} file`);
  if (stated.version > newest) {
    throw new ConfigError(`${path} has format version ${stated.version}, and this release reads up to ${newest}`, {
      remedy: 'Update hilwright.',
    });
  }
}
