import { execa } from 'execa';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fieldLog, STOCK_PACKETS } from '../../e2e/support/captures.js';
import { KINDS } from '../../e2e/support/packet-tables.js';
import { needProgram } from '../../e2e/support/programs.js';
import { buildAcl, buildFrame, Channel } from './acl.js';
import { ATTRIBUTE_NAMES } from './attribute-names.js';
import { buildAnswer } from './hci-answers.js';
import { KeyMasker } from './key-masker.js';
import { PacketDescriber } from './packet-words.js';

function tell(packets) {
  const teller = new PacketDescriber();
  return packets.map(({ direction, data }) => teller.tell(direction === 'sent' ? 'host' : 'peer', data));
}

/** After the stock capture's discovery: `<` is sent, and `>` received. */
function lastOf(more) {
  const added = more.map((text) => ({
    direction: text.startsWith('<') ? 'sent' : 'received',
    data: Buffer.from(text.replace(/\W/g, ''), 'hex'),
  }));
  return tell([...STOCK_PACKETS.slice(0, 86), ...added]).at(-1);
}

const STOCK_TOLD = tell(STOCK_PACKETS);

test.for([
  [
    29,
    'LE Connection Complete: link 0, as central, E6:9A:C9:9F:33:63 (random), interval 15 ms, latency 0, timeout 2000 ms',
  ],
  [89, 'Error Response to Read Request, Report Map: 0x05 INSUFFICIENT_AUTHENTICATION'],
  [111, 'Encryption Change: link 0, encrypted'],
  [127, 'Write Request, CCC of Report 1: notifications on'],
  [133, 'Notification, Report 1: 00000b0000000000'],
  [149, 'Write Command, Protocol Mode: boot protocol'],
  [156, 'Read Response, Battery Level: 98%'],
  [157, 'Disconnect: link 0, reason 0x13'],
  [159, 'Disconnection Complete: link 0, reason 0x16 (this side ended the connection)'],
])('packet %i of the stock capture is %j', ([number, words]) => {
  expect(STOCK_TOLD[number - 1].words).toBe(words);
  expect(STOCK_TOLD[number - 1].isChatter).toBeFalsy();
});

test('flow control, advertising, good answers, fragments and the discovery are chatter', () => {
  const chatter = STOCK_TOLD.slice(22, 87).flatMap(({ isChatter }, index) => (isChatter ? [] : index + 23));
  expect(chatter).toEqual([25, 27, 29, 30, 32, 87]);
});

test('tshark takes each read, write and notification to be about the same attribute', async (context) => {
  const filter = 'btatt.opcode in {0x0a, 0x12, 0x1b, 0x52}';
  const fields = ['-T', 'fields', '-e', 'frame.number', '-e', 'btatt.uuid16'];
  const { stdout } = await execa(needProgram(context, 'tshark'), [
    '-r',
    fieldLog('stock.btsnoop'),
    '-Y',
    filter,
    ...fields,
  ]);
  const rows = stdout.split('\n').map((row) => row.split('\t0x'));
  expect(rows.length).toBeGreaterThan(25);
  for (const [number, uuid] of rows)
    expect(/, (.*?)(?: of .*| \d)?(?::|$)/.exec(STOCK_TOLD[Number(number) - 1].words)?.[1]).toBe(ATTRIBUTE_NAMES[uuid]);
});

test.for([
  [['> 04 0e 04 01 0c20 0c'], 'Command Complete, LE Set Scan Enable: refused with 0x0c (command disallowed)'],
  [['> 04 13 03 01 0000'], 'Number Of Completed Packets, malformed'],
  [['< 01 55fd 01 07'], 'Command 0xfd55'],
  [['> 02 0010 0100 00'], 'Malformed: the rest of an L2CAP frame that had no start'],
  [['> 02 0020 0600 0200 0400 1b 20'], 'Notification, malformed'],
  [['< 02 0000 0900 0500 0400 12 2100 0000'], 'Write Request, CCC of Report 1: off'],
  [['< 02 0000 0900 0500 0400 12 2100 0400'], 'Write Request, CCC of Report 1: 0400'],
  [
    ['< 02 0000 0700 0300 0400 0a 0b00', '> 02 0020 0800 0400 0400 0b 61 0a 22'],
    'Read Response, Device Name: "a\\n\\""',
  ],
  [['> 02 0020 0700 0300 0400 0a 2700'], 'Read Request, handle 0x0027'],
  [['> 02 0120 0800 0400 0400 1b 2000 01'], 'link 1: Notification, handle 0x0020: 01'],
  [
    ['< 02 0000 0900 0500 0400 04 0100 ffff', '> 02 0020 0900 0500 0400 01 04 0100 0e'],
    'Error Response to Find Information Request, 0x0001: 0x0e UNLIKELY_ERROR',
  ],
  [
    ['> 02 0020 1000 0c00 0500 12 01 0800 1800 2800 0a00 0a00'],
    'Connection Parameter Update Request: interval 30 to 50 ms, latency 10, timeout 100 ms',
  ],
])('%j is shown as %j', ([packets, words]) => {
  const told = lastOf(packets);
  expect([told.words, Boolean(told.isChatter)]).toEqual([words, false]);
});

const CHANNELS = { Att: Channel.Att, Smp: Channel.Smp, Signals: Channel.Signalling };

test('no kind of packet, of any size, tells more in words than it does when it is masked', () => {
  const secretsGone = new Set();
  for (const { table, protocol, name, code, result } of KINDS) {
    for (let size = 1; size <= 80; size++) {
      const body = Buffer.alloc(size, 1);
      const [own, channel] = [protocol.framing.wrap(code, body), CHANNELS[table]];
      const data = channel && buildFrame({ channel, payload: own });
      const packets = [data ? buildAcl({ handle: 0, continues: false, data }, 'host') : own];
      if (result) {
        const answer = Buffer.concat([buildAnswer(code, 0), body]);
        packets.push(answer.fill(answer.length - 3, 2, 3));
      }
      for (const packet of packets) {
        const masked = new KeyMasker().mask(packet);
        if (!masked.equals(packet)) secretsGone.add(name);
        const [plain, hidden] = [packet, masked].map((one) => new PacketDescriber().tell('host', one).words);
        expect(plain).toBe(hidden);
        expect(plain).not.toMatch(/undefined|NaN|\[object/);
      }
    }
  }
  expect([...secretsGone]).toEqual(expect.arrayContaining(['LeEncrypt', 'LeRand', 'PairingRandom', 'ReturnLinkKeys']));
});

test('packets that are cut and corrupted are all told', () => {
  const damage = fc.array(fc.tuple(fc.nat(STOCK_PACKETS.length - 1), fc.nat(30), fc.option(fc.nat(255), { freq: 4 })), {
    maxLength: 150,
    size: 'max',
  });
  const property = fc.property(damage, (changes) => {
    const packets = STOCK_PACKETS.map((one) => ({ ...one, data: Buffer.from(one.data) }));
    for (const [index, at, byte] of changes) {
      if (byte === null) packets[index].data = packets[index].data.subarray(0, at);
      else packets[index].data[at] = byte;
    }
    expect(tell(packets).filter(({ words }) => /^$|undefined|NaN/.test(words))).toEqual([]);
  });
  fc.assert(property, { seed: 20, numRuns: Number(process.env.RUNS ?? 200) });
});
