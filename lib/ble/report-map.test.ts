import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HidDecoder } from './hid-decoder.js';
import { keyboardLayout, mediaKeyboardLayout, MOUSE_LAYOUT } from './hid-layouts.js';
import { bitsIn, parseReportMap, ReportMapError } from './report-map.js';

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
  });
});

test.each([
  ['0501a101', 'not ended'],
  ['050126ff', 'byte 2 is cut off'],
  ['75ff96ffff8102', 'over 512 bytes'],
])('the map %s is refused', (hex, message) => expect(() => parseReportMap(Buffer.from(hex, 'hex'))).toThrow(message));
