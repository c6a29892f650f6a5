import { expect, test } from 'vitest';
import { EventStore, textOf } from './event-store.js';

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

test('lines that stay in the bytes of their read come back from the file as their text', () => {
  const store = new EventStore(1);
  for (let n = 0; n < 20; n++) {
    const text = Buffer.from(`begun\nline ${n}\nrest`).subarray(6, -4);
    store.add({ type: 'lines', text, seq: store.nextSeq, time: 0, kit: 'left' });
  }
  expect([...store.backwards()].map(textOf)).toEqual(Array.from({ length: 20 }, (_, n) => `line ${19 - n}\n`));
  store.close();
});
