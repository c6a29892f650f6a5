import { expect, test } from 'vitest';
import { pacedWriter } from './paced-writer.js';

test('long writes pass a port that mangles anything over 64 bytes, whole and in order', async () => {
  let arrived = '';
  const write = pacedWriter(115_200, async (chunk) => {
    arrived += chunk.length > 64 ? 'garbage' : Buffer.from(chunk).toString();
  });
  const [first, second] = ['0123456789'.repeat(30), 'abcdefghij'.repeat(9)];
  await Promise.all([write(Buffer.from(first)), write(Buffer.from(second))]);
  expect(arrived).toBe(first + second);
});
