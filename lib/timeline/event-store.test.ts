import { expect, test } from 'vitest';
import { EventStore } from './event-store.js';

test('events that have moved to the file come back whole, in both directions', () => {
  const store = new EventStore(250);
  const events = Array.from({ length: 500 }, (_, seq) =>
    seq % 2
      ? { type: 'line', text: `line ${seq} é`, seq, time: seq, kit: 'a' }
      : { type: 'bytes', data: Buffer.of(seq, 0xff), seq, time: seq, kit: 'a' },
  );
  for (const event of events) store.add(event);

  const read = [];
  while (read.length < store.nextSeq - 7) read.push(...store.from(7 + read.length));
  expect(read).toEqual(events.slice(7));
  expect(read[0]).not.toBe(events[7]);
  expect([...store.backwards()]).toEqual(events.toReversed());
  expect(store.from(500)).toEqual([]);
  store.close();
});
