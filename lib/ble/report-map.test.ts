import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HidDecoder } from './hid-decoder.js';
import { keyboardLayout, mediaKeyboardLayout, MOUSE_LAYOUT } from './hid-layouts.js';
import { bitsIn, droppedValueIn, parseReportMap, ReportMapError } from './report-map.js';

const decoderOf = (map) => new HidDecoder(parseReportMap(map));

test('a damaged map is parsed or refused, and then any report decodes', () => {
  const damaged = fc
    .tuple(
      fc.constantFrom(MOUSE_LAYOUT, mediaKeyboardLayout()),
      fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 6 }),
    )
    .map(([{ reportMap }, changes]) =>
      changes.reduce(
        (map, [at, byte]) => map.fill(byte, at % map.length, (at % map.length) + 1),
        Buffer.from(reportMap),
      ),
    );
  fc.assert(
    fc.property(
      fc.oneof(
        damaged,
        fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      ),
      fc.nat(255),
      (map, byte) => {
        let fields;
        try {
          fields = parseReportMap(map);
        } catch (error) {
          expect(error).toBeInstanceOf(ReportMapError);
          return;
        }
        for (const id of new Set(fields.map((field) => field.id))) {
          const report = [...Buffer.alloc(Math.ceil(bitsIn(fields, 'input', id) / 8), byte)];
          expect(new HidDecoder(fields).decode(id, report).text).not.toContain('wrong size');
        }
      },
    ),
    { seed: 5, numRuns: 1000 },
  );
});

test("the mouse sample's map gives buttons, signed 12-bit movement and media keys as bits", () => {
  const decoder = decoderOf(MOUSE_LAYOUT.reportMap);
  expect(decoder.decode(1, [0x05, 0xff, 0x02])).toEqual({ text: '', buttons: [1, 3], wheel: -1, pan: 2 });
  expect(decoder.decode(2, [0x00, 0xb0, 0xff])).toEqual({ text: '', x: 0, y: -5 });
  expect(decoder.decode(3, [0x21])).toEqual({ text: '{PlayPause}{VolumeUp}', keys: ['PlayPause', 'VolumeUp'] });
  expect(decoder.decode(3, [0x20])).toEqual({ text: '', keys: ['VolumeUp'] });
});

test('a keyboard with a bit for each key types too', () => {
  const decoder = decoderOf(Buffer.from('05010906a101050719e029e715002501750195088102190429139510' + '8102c0', 'hex'));
  expect(decoder.decode(0, [0x02, 0x80, 0x01])).toMatchObject({ text: 'HI', modifiers: ['LeftShift'] });
});

test('a report that is not as long as the map says is never taken for keys', () => {
  expect(decoderOf(keyboardLayout(0).reportMap).decode(0, [0, 0, 0x0b])).toEqual({
    text: '{report of the wrong size}',
    flaw: 'size',
  });
});

test.each([
  ['0501a101', 'not ended'],
  ['050126ff', 'byte 2 is cut off'],
  ['75ff96ffff8102', 'over 16 KiB'],
])('the map %s is refused', (hex, message) => expect(() => parseReportMap(Buffer.from(hex, 'hex'))).toThrow(message));

const keyArray = (...locals) =>
  parseReportMap(Buffer.of(5, 1, 9, 6, 0xa1, 1, ...locals, 0x75, 8, 0x95, 1, 0x81, 0, 0xc0));

test('a usage page that comes after its usages applies to them', () => {
  expect(keyArray(0x19, 0, 0x29, 0x65, 5, 7, 0x25, 0x65)[0]).toMatchObject({
    usages: [[0x7_0000, 0x7_0065]],
    application: 0x1_0006,
  });
});

test('a key above the Logical Maximum is dropped, and a maximum of one byte may be 255', () => {
  expect(droppedValueIn(keyArray(5, 7, 0x19, 0, 0x29, 0xff, 0x25, 0x65), [0x66])).toBe(0x66);
  expect(droppedValueIn(keyArray(5, 7, 0x19, 0, 0x29, 0xff, 0x25, 0xff), [0x66])).toBeUndefined();
});

test('a vendor report that no attribute could hold does not spoil the others', () => {
  const map = Buffer.concat([
    keyboardLayout(1).reportMap,
    Buffer.from('0600ff0901a10185070902750896000ab102c0', 'hex'),
  ]);
  expect(new HidDecoder(parseReportMap(map)).decode(1, [0, 0, 4, 0, 0, 0, 0, 0]).text).toBe('a');
});

test('a roll-over types nothing, and the keys that were down are not typed again after it', () => {
  const decoder = new HidDecoder(parseReportMap(keyboardLayout(1).reportMap));
  const reports = [
    [4, 5, 0, 0, 0, 0],
    [1, 1, 1, 1, 1, 1],
    [4, 5, 6, 0, 0, 0],
  ];
  expect(reports.map((keys) => decoder.decode(1, [0, 0, ...keys]).text)).toEqual(['ab', '', 'c']);
});
