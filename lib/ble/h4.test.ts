import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cutAt } from '../../e2e/support/chunks.js';
import { AdvertisingReader } from './advertising-reports.js';
import { H4Reader } from './h4.js';

const SEEDED = { seed: 5, numRuns: 300 };
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' });
const packet = fc.oneof(
  bytes(255).map((body) => Buffer.of(4, 0x3e, body.length, ...body)),
  bytes(255).map((body) => Buffer.of(1, 3, 12, body.length, ...body)),
  bytes(600).map((body) => Buffer.of(2, 1, 0x20, body.length, body.length >> 8, ...body)),
);

test('packets come out whole however the bytes are cut, up to the first stray byte', () => {
  fc.assert(
    fc.property(fc.array(packet), bytes(40), fc.array(fc.nat()), (packets, noise, places) => {
      const stream = Buffer.concat([...packets, noise]);
      const [whole, pieces] = [new H4Reader(), new H4Reader()];
      const read = whole.push(stream);
      expect(read.slice(0, packets.length).map((one) => one.toString('hex'))).toEqual(
        packets.map((one) => one.toString('hex')),
      );
      expect(
        cutAt(stream, places)
          .flatMap((piece) => pieces.push(piece))
          .map((one) => one.toString('hex')),
      ).toEqual(read.map((one) => one.toString('hex')));
      expect(pieces.strayByte).toBe(whole.strayByte);
    }),
    SEEDED,
  );
});

test('no advertising report reaches past its event', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(fc.nat(5), fc.nat(255)), { maxLength: 60, size: 'max' }), (body) => {
      const reports = new AdvertisingReader().read(Buffer.of(4, 0x3e, body.length + 2, 2, 1, ...body));
      expect(reports.reduce((sum, { data }) => sum + 10 + data.length, 0)).toBeLessThanOrEqual(body.length);
    }),
    SEEDED,
  );
});

test('an extended advertisement in two events is one report', () => {
  const event = (type, data) =>
    Buffer.from(`043e000d01${type}00010100000000c00101037fd8000000000000000000${data}`, 'hex');
  const reader = new AdvertisingReader();
  expect(reader.read(event('21', '03040961'))).toEqual([]);
  expect(reader.read(event('01', '026263'))).toEqual([
    {
      kind: 'connectable',
      address: 'C0:00:00:00:00:01',
      addressType: 'random',
      data: Buffer.from('\x04\x09abc'),
      rssi: -40,
      extended: true,
    },
  ]);
});
