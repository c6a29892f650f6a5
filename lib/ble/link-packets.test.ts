import { expect, test } from 'vitest';
import { STOCK_PACKETS } from '../../e2e/support/captures.js';
import { linkPacketIn, ownAddressIn, valuesWrittenIn } from './link-packets.js';

const packet = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const IDENTITY = '02 0000 0c00 0800 0600 09 01 5544332211c0';

test.for([
  ['LE Set Random Address', 'sent', '01 0520 06 5544332211c0', 'C0:11:22:33:44:55'],
  ['the address of an advertising set', 'sent', '01 3520 07 00 5544332211c0', 'C0:11:22:33:44:55'],
  ['the public address', 'received', '04 0e 0a 01 0910 00 5544332211c0', 'C0:11:22:33:44:55'],
  ['the lack of a public address', 'received', '04 0e 0a 01 0910 00 000000000000', undefined],
  ['the identity that the host gives', 'sent', IDENTITY, 'C0:11:22:33:44:55'],
  ['the identity that its peer gives', 'received', IDENTITY, undefined],
])("a host's own address, in %s", ([, direction, hex, address]) => {
  expect(ownAddressIn(packet(hex), direction)).toBe(address);
});

test('a written value is whole, though it came in fragments among those of another link', () => {
  const packets = [
    '02 0100 0800 0600 0400 12 2700 0a',
    '02 0200 0800 0400 0400 52 2700 01',
    '02 0110 0200 0b0c',
    '02 0100 0700 0300 0400 0a 2700',
  ];
  expect(valuesWrittenIn(packets.map(packet))).toEqual([packet('01'), packet('0a0b0c')]);
});

test('the start of an event makes no link and ends none', () => {
  const changes = (packets) =>
    packets.flatMap((data) => linkPacketIn(data)?.type ?? []).filter((one) => one !== 'data');
  const whole = STOCK_PACKETS.map(({ data }) => data);
  expect(changes(whole)).toEqual(['connected', 'disconnected', 'connected', 'disconnected']);
  expect(changes(whole.flatMap((data) => [...data.keys()].map((end) => data.subarray(0, end))))).toEqual([]);
});
