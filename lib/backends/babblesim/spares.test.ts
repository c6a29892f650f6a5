import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Spares } from './spares.js';

/** Takes so many spares at each turn, and gives how many it got and how many others had to wait again. */
function turns(count, wishes) {
  let waits = 0;
  const slots = Array.from({ length: count }, () => ({
    until: 0,
    wait(until) {
      this.until = until;
      waits++;
    },
  }));
  const spares = new Spares(slots);
  const left = new Set(slots);
  return wishes.map((wanted, turn) => {
    const now = (turn + 1) * 50_000;
    waits = 0;
    expect(spares.take(wanted, now - 10_000, now)).toEqual([]);
    const taken = spares.take(wanted, now, now + 10_000);
    for (const slot of taken) left.delete(slot);
    for (const { until } of taken) expect(until).toBe(now + 1);
    // Otherwise the phy would stand still.
    for (const { until } of left) expect(until).toBeGreaterThan(now + 50_000);
    return { got: taken.length, waits };
  });
}

test('every 50 ms a boot finds a spare while any is left, and at most four are due', () => {
  const wishes = fc.array(fc.nat(5), { maxLength: 60, size: 'max' });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 40 }), wishes, (count, wanted) => {
      let left = count;
      for (const [turn, { got, waits }] of turns(count, wanted).entries()) {
        expect(got > 0).toBe(wanted[turn] > 0 && left > 0);
        expect(got + waits).toBeLessThanOrEqual(4);
        left -= got;
      }
    }),
  );
});

test('four kits boot together, again and again', () => {
  const got = turns(32, [4, 0, 0, 1, 4, 4, 0, 3, 5]).map((turn) => turn.got);
  expect(got).toEqual([4, 0, 0, 1, 4, 4, 0, 3, 4]);
});
