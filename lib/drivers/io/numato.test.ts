import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findAnswer } from './numato.js';

test('an answer is found only once it is whole, whatever came before it', () => {
  const reply = Buffer.from('gpio read 3\n\ron\n\r>');
  fc.assert(
    fc.property(fc.uint8Array(), fc.nat(reply.length), (noise, arrived) => {
      const answer = findAnswer('gpio read 3', Buffer.concat([noise, reply.subarray(0, arrived)]));
      expect(answer).toBe(arrived === reply.length ? 'on' : undefined);
    }),
    { seed: 1 },
  );
});
