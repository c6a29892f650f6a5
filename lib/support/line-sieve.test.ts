import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lineSieve, wordsOf } from './line-sieve.js';

test.for([
  [/plain words|and others/, ['plain words', 'and others']],
  [/(?:a longer (choice|one)|b) the rest/, [' the rest']],
  [/optionals? end/, ['optional']],
  [/repeated\*{3}x+?y/, ['repeated']],
  [/^\[abort\(\)\|\]\s*$/, ['[abort()|]']],
  [/[\]|(]\d+\bin the middle.end/, ['in the middle']],
])('the words of %s', ([pattern, words]) => {
  expect(wordsOf(pattern)).toEqual(words);
});

test.for([/long enough|short/, /(only in a group)/, /either case/i, /\x41 by its number/])(
  '%s is refused, since a match of it could be missed',
  (pattern) => expect(() => lineSieve(pattern)).toThrow(pattern.source),
);

test('a text passes if and only if a line of it matches', () => {
  const pattern = /^abort\(\)$|\d system|fault at (?:0x)?\d/m;
  const sieve = lineSieve(pattern);
  const near = fc.constantFrom('\n', '\r\n', ' ', 'é', 'Ā', '😀', 'x system', 'fault at x', 'abort()!', 'ault at 1');
  const text = fc.array(near, { maxLength: 120, size: 'max' }).map((parts) => parts.join(''));
  const match = fc.constantFrom('', '1 system', '\nabort()\n', 'fault at 0x1', 'Ŧault at 1');
  const property = fc.property(text, match, fc.oneof(text, fc.constant('')), (...parts) => {
    expect(sieve(parts.join(''))).toBe(pattern.test(parts.join('')));
  });
  fc.assert(property, { seed: 21, numRuns: 2000 });
});
