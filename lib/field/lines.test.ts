import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asPrinted, LONGEST_LINE, printedLinesOf } from './lines.js';

/** The same, said with the whole text in memory. */
const plainly = (text) =>
  text
    .split(/\r{0,2}\n|\r/)
    .map((line) =>
      stripVTControlCharacters(line)
        .replaceAll('\0', '')
        .replace(/\p{Zs}/gu, ' '),
    )
    .flatMap((line, index) => (line ? [[index + 1, line.length, line.slice(0, LONGEST_LINE)]] : []));

const read = (bytes) =>
  Array.from(printedLinesOf(bytes), ({ number, text, cut }) => [
    number,
    text.length + cut,
    text.slice(0, LONGEST_LINE),
  ]);

test('lines are the same wherever in them a block ends', () => {
  const part = fc.constantFrom('\r', '\n', '\r\n', '\x1b[1;31m', '\0', '\xa0', 'é', '😀', 'word ');
  const property = fc.property(
    fc.array(part, { minLength: 1, maxLength: 12 }),
    fc.integer({ min: 30_000, max: 200_000 }),
    fc.constantFrom('utf8', 'utf16le'),
    (parts, length, encoding) => {
      const text = `log ${parts.join('').repeat(length / parts.join('').length)}end`;
      expect(JSON.stringify(read(Buffer.from(`\ufeff${text}`, encoding)))).toBe(JSON.stringify(plainly(text)));
    },
  );
  fc.assert(property, { seed: 21, numRuns: 40 });
});

test('a very long line keeps its length without its colours, and the next keeps its number', () => {
  const text = `${'\x1b[1;32mok\x1b[0m '.repeat(100_000)}\r\nnext`;
  expect(read(Buffer.from(text)).map(([number, length]) => [number, length])).toEqual([
    [1, 300_000],
    [2, 4],
  ]);
});

test('every space of Unicode is a space', () => {
  const all = Array.from({ length: 0x4000 - 0xa0 }, (_, n) => String.fromCharCode(0xa0 + n)).join('');
  expect(asPrinted(all)).toBe(all.replace(/\p{Zs}/gu, ' '));
});
