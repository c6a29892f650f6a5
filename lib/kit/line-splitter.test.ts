import fc from 'fast-check';
import { expect, test } from 'vitest';
import { recordedLog } from '../../e2e/support/recordings.js';
import { linesIn, LineSplitter, LONGEST_LINE } from './line-splitter.js';

function split(bytes, cuts = []) {
  const splitter = new LineSplitter();
  const edges = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  const lines = edges.slice(1).flatMap((end, index) => {
    const { first, whole, last } = splitter.push(bytes.subarray(edges[index], end), index);
    return [...first, ...linesIn(whole).map((text) => ({ text })), ...last];
  });
  return { lines: lines.map(({ text }) => text), unfinished: splitter.unfinished?.text };
}

const everyByte = (bytes) => [...bytes.keys()];

test('a recording gives its own lines, even a byte at a time', () => {
  const bytes = recordedLog('reset_keyboard_bonded', 'central');
  expect(split(bytes, everyByte(bytes)).lines).toEqual(bytes.toString().split('\r\n').slice(0, -1));
});

test('invalid UTF-8 is replaced, and a character split between reads is whole', () => {
  const bytes = Buffer.from([0x00, 0xff, 0x94, 0x61, 0xce, 0xb4, 0x0a]);
  expect(split(bytes, everyByte(bytes)).lines).toEqual(['\ufffd\ufffdaδ']);
});

test.each(['uart:~$ ', '\x1b[1;32muart:~$ \x1b[m'])('the prompt %j keeps its final space', (prompt) => {
  const bytes = Buffer.from(prompt);
  expect(split(bytes, everyByte(bytes))).toEqual({ lines: [], unfinished: 'uart:~$ ' });
});

test.each([[[]], [[100]], [[LONGEST_LINE + 2]]])(
  'a line past the limit is broken, and nothing of it is lost: cut at %j',
  (cuts) => {
    const { lines } = split(Buffer.from(`${'x'.repeat(LONGEST_LINE + 5)}\n`), cuts);
    expect(lines.map((line) => line.length)).toEqual([LONGEST_LINE, 5]);
  },
);

test('any bytes give the same lines however they are chunked', () => {
  const telling = fc
    .constantFrom('\x1b', '[', '1;31', 'm', '\r', '\n', 'é', '😀', 'a', '\0', '0'.repeat(14))
    .map((text) => [...Buffer.from(text)]);
  const bytes = fc.array(
    fc.oneof(
      { arbitrary: telling, weight: 5 },
      fc.nat(255).map((byte) => [byte]),
    ),
    { maxLength: 60, size: 'max' },
  );
  fc.assert(
    fc.property(bytes, fc.array(fc.nat(), { maxLength: 40, size: 'max' }), (parts, cuts) => {
      const whole = Buffer.from(parts.flat());
      expect(split(whole, cuts)).toEqual(split(whole));
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('only the lines past the limit are broken, wherever they stand in a long read', () => {
  const length = fc.constantFrom(1, 40_000, LONGEST_LINE - 1, LONGEST_LINE, LONGEST_LINE + 1);
  const property = fc.property(fc.array(length, { maxLength: 4 }), (lengths) => {
    const { lines } = split(Buffer.from(lengths.map((one) => `${'x'.repeat(one)}\n`).join('')));
    expect(lines.map((line) => line.length)).toEqual(
      lengths.flatMap((one) => (one > LONGEST_LINE ? [LONGEST_LINE, 1] : one)),
    );
  });
  fc.assert(property, { seed: 21, numRuns: 60 });
});
