import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import {
  asBtsnoop,
  asMonitor,
  asPacketLogger,
  fieldLog,
  STOCK,
  STOCK_PACKETS,
  stockThen,
} from '../../../e2e/support/captures.js';
import { needProgram } from '../../../e2e/support/programs.js';
import { scratch } from '../../../e2e/support/scratch.js';
import { readReport, reportIn } from '../report.js';
import { scriptFromCapture } from '../repro/from-capture.js';
import { render } from '../repro/script.js';
import { having } from './events.js';
import { causesOf } from './findings.js';
import { pageOfCapture } from './page.js';
import { objectsOf, storyOfCapture } from './story.js';

const read = (bytes) => reportIn('sent', bytes).capture;
const story = (bytes, typed = false) => storyOfCapture(read(bytes), typed);
const FORMS = [
  ["Android's btsnoop", STOCK],
  ["btmon's btsnoop", asMonitor(STOCK_PACKETS)],
  ['PacketLogger, big-endian', asPacketLogger(STOCK_PACKETS, 'BE')],
  ['PacketLogger, little-endian', asPacketLogger(STOCK_PACKETS, 'LE')],
];
/** Packets of the stock capture: the link is up and discovered; it is paired and subscribed. */
const [DISCOVERED, SUBSCRIBED] = [86, 132];

test.for(FORMS)('%s: tshark finds the same events in the same packets', async ([, bytes], context) => {
  const tshark = needProgram(context, 'tshark');
  const file = join(scratch({ capture: bytes }), 'capture');
  const fields = ['frame.number', 'bthci_evt.le_con_interval', 'bthci_evt.reason', 'btatt.error_code', 'btatt.opcode'];
  const { stdout } = await execa(tshark, ['-r', file, '-T', 'fields', ...fields.flatMap((one) => ['-e', one])]);
  const rows = stdout.split('\n').map((row) => row.split('\t').map((cell) => cell && Number(cell)));
  const column = (n) => rows.flatMap((row) => (row[n] === '' ? [] : [[row[0], row[n]]]));
  const sentAs = (...opcodes) => column(4).flatMap(([at, opcode]) => (opcodes.includes(opcode) ? at : []));
  const { events } = read(bytes);
  const requests = having(events, 'request');

  expect(sentAs(0x1b)).toHaveLength(12);
  expect({
    intervals: having(events, 'connected', 'parameters-changed').map((one) => [
      one.at,
      one.parameters.intervalMs / 1.25,
    ]),
    ends: having(events, 'disconnected').map(({ at, reason }) => [at, reason]),
    errors: requests.flatMap(({ error }) => error ?? []),
    writes: requests.flatMap(({ at, operation }) => (operation.startsWith('write') ? at : [])),
    notifications: having(events, 'notification').map(({ at }) => at),
  }).toEqual({
    intervals: column(1),
    ends: column(2),
    errors: column(3).map(([, error]) => error),
    writes: sentAs(0x12, 0x52),
    notifications: sentAs(0x1b),
  });
});

test('an exchange of the MTU is about no handle', () => {
  expect(having(read(STOCK).events, 'request')[0]).toMatchObject({ operation: 'other', handle: 0 });
});

test.for(FORMS)('%s: it tells the pairing, and what was typed through the captured map', ([, bytes]) => {
  expect(story(bytes, true)).toMatch(
    /by numeric comparison[^]*stored key[^]*Typed: "hello\\n"\nThe capture shows no failure/,
  );
});

test("btmon's text tells what its packets do", () => {
  const words = (text) =>
    text
      .split('\n')
      .slice(1)
      .map((row) => row.replace(/^[\d\s.]+s {2}/, ''));
  const packets = [29, 87, 89, 90, 92, 111, 143, 145, 159].map((number) => STOCK_PACKETS[number - 1]);
  const told = words(story(readFileSync(fieldLog('stock.btmon.txt'))));
  expect(told).toEqual(words(story(asBtsnoop(packets))));
  expect(told).toContain('parameters changed: interval 45 ms, latency 2, timeout 2000 ms');
});

test('no output has the key, and only --typed shows the text', async () => {
  const key = STOCK_PACKETS.find(({ data }) => data.toString('hex', 0, 3) === '011920').data.subarray(16);
  expect(key.some(Boolean)).toBe(true);
  const outputs = async (typed) => {
    const capture = read(STOCK);
    const spec = await render(scriptFromCapture(capture, { typed }), 'a.spec.ts');
    const all = [story(STOCK, typed), JSON.stringify(objectsOf(capture, typed)), pageOfCapture(capture, typed), spec];
    return all.join('\n');
  };
  const forms = [key, key.toReversed()].flatMap((bytes) => [Buffer.from(bytes).toString('hex'), [...bytes].join(',')]);
  const TYPED = /hello|00000b00|0, ?0, ?11|report 0: h|"h"/;

  for (const form of forms) expect((await outputs(true)).replaceAll(' ', '')).not.toContain(form);
  expect(await outputs(true)).toMatch(TYPED);
  expect(await outputs(false)).not.toMatch(TYPED);
});

test.for([
  ['supervision-timeout', stockThen(SUBSCRIBED, '> 04 05 04 00 0000 08')],
  ['pairing-failed', stockThen(92, '> 02 0020 0600 0200 0600 05 03')],
  ['one-sided-bond', stockThen(175, '> 04 08 04 06 0000 00')],
  ['att-error', stockThen(SUBSCRIBED, '< 02 0000 0700 0300 0400 0a 2700', '> 02 0020 0900 0500 0400 01 0a 2700 0e')],
  [
    'att-timed-out',
    stockThen(SUBSCRIBED, '< 02 0000 0700 0300 0400 0a 2700', ...Array(30).fill('> 04 13 05 01 0000 0100')),
  ],
  ['bad-parameters', stockThen(SUBSCRIBED, '> 02 0020 1000 0c00 0500 12 01 0800 1800 2800 0a00 0a00')],
  ['bad-report', stockThen(SUBSCRIBED, '> 02 0020 0a00 0600 0400 1b 2000 00000b')],
  ['input-unencrypted', stockThen(DISCOVERED, '> 02 0020 0f00 0b00 0400 1b 2000 00000b0000000000')],
  ['wrong-protocol', readFileSync(fieldLog('boot-protocol-survives.btsnoop'))],
])('it finds %s, and nothing else', ([id, bytes]) => {
  expect(causesOf(read(bytes)).map((cause) => cause.id)).toEqual([id]);
});

test.for(FORMS)('%s: a capture that is cut short gives what it has, and says so', ([, bytes]) => {
  expect(story(bytes.subarray(0, -3))).toMatch(/link 2: encrypted[^]*cut short in packet 255[^]*What it has shows no/);
});

test('a file past the limit is refused by its size', () => {
  const file = join(scratch({ big: STOCK }), 'big');
  truncateSync(file, 2 ** 30);
  expect(() => readReport(file)).toThrow('is larger than 64 MiB');
});
