import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeAdvertisingData, encodeAdvertisingData } from './advertising-data.js';
import { compileFilter } from './scan-filter.js';

const SEEDED = { seed: 5, numRuns: 500 };
const decode = (hex) => decodeAdvertisingData(Buffer.from(hex, 'hex'));

test('any bytes decode to elements that lie within them', () => {
  const byte = fc.oneof(fc.nat(10), fc.constantFrom(0x16, 0x19, 0x20, 0x21, 0xaa, 0xfe, 0xff), fc.nat(255));
  const beacon = fc
    .array(fc.constantFrom(0, 0x10, 0x20, 0x30, 9), { maxLength: 22, size: 'max' })
    .map((frame) => [frame.length + 3, 0x16, 0xaa, 0xfe, ...frame]);
  fc.assert(
    fc.property(fc.oneof(fc.array(byte, { maxLength: 64, size: 'max' }), beacon), (bytes) => {
      const { elements } = decodeAdvertisingData(Buffer.from(bytes));
      const again = elements.flatMap(({ type, data }) => [data.length + 1, type, ...data]);
      expect(again).toEqual(bytes.slice(0, again.length));
    }),
    SEEDED,
  );
});

test('fields survive encoding', () => {
  const fields = fc.record({
    name: fc.string({ maxLength: 20 }),
    appearance: fc.nat(0xffff),
    txPower: fc.integer({ min: -128, max: 127 }),
  });
  fc.assert(
    fc.property(fields, (given) => {
      expect(decodeAdvertisingData(encodeAdvertisingData(given))).toMatchObject({ ...given });
    }),
    SEEDED,
  );
});

test('an element that is cut off is reported, and those before it are kept', () => {
  expect(decode('020106050312')).toMatchObject({ flags: 6, uuids: [], malformed: true });
});

test.each([
  [
    '1716aafe00ee00112233445566778899aabbccddeeff0000',
    { frame: 'uid', txPower: -18, namespace: '00112233445566778899', instance: 'aabbccddeeff' },
  ],
  // As Zephyr's beacon sample sends it.
  ['1416aafe1000007a657068797270726f6a65637408', { frame: 'url', txPower: 0, url: 'http://www.zephyrproject.org' }],
  [
    '1116aafe20000bb8ff800000000700000032',
    { frame: 'tlm', batteryMv: 3000, celsius: -0.5, advertisements: 7, uptimeMs: 5000 },
  ],
  ['0616aafe00ee00', undefined],
])('Eddystone %s', (hex, frame) => expect(decode(hex).eddystone).toEqual(frame));

const DEVICE = {
  address: 'C0:11:22:33:44:55',
  ...decodeAdvertisingData(
    encodeAdvertisingData({
      name: 'Nordic',
      shortName: 'Nor',
      uuids: [0x1812, 0x180f],
      appearance: 961,
      manufacturerData: [0x59, 0, 1],
    }),
  ),
};

test.each([
  [{}, true],
  [{ match: 'any' }, true],
  [{ name: ['other', 'Nordic'] }, true],
  [{ name: 'Nordic_UART' }, false],
  [{ name: 'nordic' }, false],
  [{ shortName: 'Nordic' }, true],
  [{ shortName: { name: 'Nordic', minLength: 4 } }, false],
  [{ address: 'c0:11:22:33:44:55' }, true],
  [{ uuid: '00001812-0000-1000-8000-00805F9B34FB' }, true],
  [{ uuid: [0x1812, 0x180a] }, false],
  [{ uuid: [0x1812, 0x180a], match: 'any' }, true],
  [{ appearance: 0 }, false],
  [{ manufacturerData: [0x59, 0] }, true],
  [{ manufacturerData: [0x59, 0, 1, 0] }, false],
  [{ name: 'Nordic', appearance: 962 }, false],
  [{ name: 'Nordic', blocklist: ['C0:11:22:33:44:55'] }, false],
])('the filter %j gives %s', (filter, matches) => expect(compileFilter(filter)(DEVICE)).toBe(matches));

test.each([
  [{ nam: 'x' }, 'Did you mean "name"'],
  [{ address: undefined }, 'address filter is empty'],
  [{ uuid: [] }, 'uuid filter is empty'],
  [{ uuid: '181' }, 'not a UUID'],
])('the filter %j, which would match everything, is refused', (filter, message) =>
  expect(() => compileFilter(filter)).toThrow(message),
);
