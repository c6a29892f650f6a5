import { createRequire } from 'node:module';
import type { default as intelHex } from 'nrf-intel-hex';
import { ConfigError, messageOf } from './errors.js';
import { readText } from './text.js';

// The package's types describe an ES module, but it ships CommonJS.
export const MemoryMap = createRequire(import.meta.url)('nrf-intel-hex') as typeof intelHex.default;
export type MemoryMap = InstanceType<typeof MemoryMap>;

/** Addresses from `start` up to, but not including, `end`. */
export interface Range {
  start: number;
  end: number;
}

export const overlaps = (a: Range, b: Range): boolean => a.start < b.end && b.start < a.end;

export const rangesOf = (memory: MemoryMap): Range[] =>
  [...memory].map(([start, bytes]) => ({ start, end: start + bytes.length }));

export function parseHex(text: string, name: string): MemoryMap {
  let memory: MemoryMap;
  try {
    memory = MemoryMap.fromHex(`${text.replace(/\s+/g, '\n').trim()}\n`);
  } catch (error) {
    throw new ConfigError(`${name} is not a sound Intel HEX file: ${messageOf(error)}`, {
      code: 'bad-image',
      remedy: 'Name the .hex file or the build folder, and check that it was copied whole.',
    });
  }
  if (memory.size === 0) throw new ConfigError(`${name} holds no data`, { code: 'bad-image' });
  return memory;
}

export const readHexFile = (path: string): MemoryMap => parseHex(readText(path), path);
