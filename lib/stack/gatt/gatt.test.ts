import { expect, test } from 'vitest';
import { linkedStacks } from '../../../e2e/support/simulated-air.js';
import { Channel } from '../../ble/acl.js';
import { Io } from '../../ble/smp.js';
import { ProtocolError, ProtocolTimeout } from '../errors.js';

const LONG_UUID = '6e400002b5a3f393e0a9e50e24dcca9e';
const [VALUE, SECRET, SENT, CCC] = [0x22, 0x24, 0x26, 0x27];
const counting = (length) => Buffer.from(Array.from({ length }, (_, at) => at % 251));

/** `side` is the client's. */
async function served(side = 0) {
  const linked = await linkedStacks();
  const characteristics = [
    { uuid: 0xaaa1, properties: ['read', 'write'], value: Buffer.of(1) },
    { uuid: LONG_UUID, properties: ['read'], value: Buffer.of(2), readPerm: 'encrypted' },
    { uuid: 0xaaa3, properties: ['notify', 'indicate'], descriptors: [{ uuid: LONG_UUID }] },
  ];
  linked.stacks[1 - side].setting.database.add({ uuid: 0xaaa0, startHandle: 0x20, characteristics });
  return { ...linked, ...linked.ends[side], characteristics, wire: linked.wires[side] };
}

test.for([0, 1])('side %i discovers short and long UUIDs', async (side) => {
  const { client } = await served(side);
  const services = await client.services();
  expect(services.map(({ uuid }) => uuid)).toEqual(['1801', '1800', 'aaa0']);
  expect([await client.findService('aaa0'), await client.findService('bbbb')]).toEqual([services[2], undefined]);
  const found = await client.characteristics(services[2]);
  expect(found).toEqual([
    { uuid: 'aaa1', handle: VALUE, last: VALUE, properties: ['read', 'write'] },
    { uuid: LONG_UUID, handle: SECRET, last: SECRET, properties: ['read'] },
    { uuid: 'aaa3', handle: SENT, last: CCC + 1, properties: ['notify', 'indicate'] },
  ]);
  expect(await client.descriptors(found[2])).toEqual([
    { uuid: '2902', handle: CCC },
    { uuid: LONG_UUID, handle: CCC + 1 },
  ]);
});

test.for([23, 100, 517])('values at each edge of an MTU of %i are written and read whole', async (mtu) => {
  const { client, att, characteristics, ends } = await served();
  await att.exchangeMtu(mtu);
  const edges = [0, mtu - 3, mtu - 2, mtu - 1, mtu, 2 * (mtu - 5), 2 * (mtu - 1), 512];
  for (const value of edges.filter((length) => length <= 512).map(counting)) {
    await client.write(VALUE, value);
    expect([characteristics[0].value, await client.read(VALUE)]).toEqual([value, value]);
  }
  await expect(client.write(VALUE, counting(513))).rejects.toMatchObject({ code: 0x0d });
  expect(ends.flatMap(({ link, att }) => [att.mtu, ...link.protocolErrors])).toEqual([mtu, mtu]);
});

test('a long write whose part comes back changed is cancelled, and leaves nothing behind', async () => {
  const { client, wire, characteristics } = await served();
  wire.change('PrepareWriteResponse', (pdu) => [{ ...pdu, offset: 0 }]);
  await expect(client.write(VALUE, counting(40))).rejects.toThrow(ProtocolError);
  expect(characteristics[0].value).toEqual(Buffer.of(1));
  wire.alter = () => undefined;
  await client.write(VALUE, counting(30));
  expect(characteristics[0].value).toEqual(counting(30));
});

// The request, and the answer that 3.F.3.4 has for it.
test.for([
  ['0a 0000', '01 0a 0000 01'],
  ['0a 2600', '01 0a 2600 02'],
  ['0a 2400', '01 0a 2400 05'],
  ['0a 22', '01 0a 0000 04'],
  ['0c 2200 0100', '0d'],
  ['0c 2200 0200', '01 0c 2200 07'],
  ['0e 2200 2700', '0f 01 0000'],
  ['0e 2200 2400', '01 0e 2400 05'],
  ['04 0500 0400', '01 04 0500 01'],
  ['04 0001 ffff', '01 04 0001 0a'],
  ['08 0100 ffff a1aa', '09 03 2200 01'],
  ['10 0100 ffff 0328', '01 10 0100 10'],
  ['12 2400 01', '01 12 2400 03'],
  ['12 2700 01', '01 12 2700 0d'],
  ['16 2400 0000 01', '01 16 2400 03'],
  ['3e', '01 3e 0000 06'],
  ['7e', undefined],
  ['52 0000 01', undefined],
])('the server answers %s with %s', async (texts) => {
  const [request, answer] = texts.map((text) => text && Buffer.from(text.replaceAll(' ', ''), 'hex'));
  const { air, link } = await served();
  const answers = [];
  link.on('frame', ({ payload }) => answers.push(payload));
  await link.send(Channel.Att, request);
  await air.sleep(100);
  expect(answers).toEqual(answer ? [answer] : []);
});

test('a bond keeps a subscription, and turns the call for authentication into one for encryption', async () => {
  const { client, security, ends, again, characteristics } = await served();
  const send = () =>
    Promise.all(['notify', 'indicate'].map((how) => ends[1].server[how](characteristics[2], Buffer.of(7))));
  expect(await send()).toEqual([false, false]);
  await client.write(CCC, Buffer.of(2, 0));
  await security.pair((ends[1].security.user = { io: Io.None }));
  expect(await client.read(SECRET)).toEqual(Buffer.of(2));
  await again();
  expect(await send()).toEqual([false, true]);
  await expect(ends[0].client.read(SECRET)).rejects.toMatchObject({ code: 0x0f });
});

test.for([
  ['another response', 'ReadResponse', () => [{ name: 'WriteResponse' }]],
  [
    'an error about another request',
    'ReadResponse',
    () => [{ name: 'ErrorResponse', request: 8, handle: 1, error: 10 }],
  ],
  ['an error without a code', 'ReadResponse', () => [{ name: 'ErrorResponse', request: 10, handle: 1, error: 0 }]],
  ['more than the MTU', 'ReadResponse', (pdu) => [{ ...pdu, value: counting(23) }]],
  [
    'a value without end',
    'ErrorResponse|Read(Blob)?Response',
    (pdu) => [{ name: pdu.name.replace('Error', 'ReadBlob'), value: counting(22) }],
  ],
  ['handles that go back', 'ReadByGroupTypeResponse', (pdu) => [{ ...pdu, entries: pdu.entries.toReversed() }]],
])('the client does not accept %s', async ([, names, change]) => {
  const { client, wire } = await served();
  wire.alter = (pdu) => (new RegExp(`^(${names})$`).test(pdu.name) ? change(pdu) : undefined);
  await expect(client.read(VALUE).then(() => client.services())).rejects.toThrow(ProtocolError);
});

test('after 30 s without an answer the client sends nothing more', async () => {
  const { air, client, wire } = await served();
  wire.change('ReadResponse', () => []);
  expect(await air.timed(client.read(VALUE))).toEqual({ outcome: expect.any(ProtocolTimeout), ms: 30_000 });
  await expect(client.write(VALUE, Buffer.of(1))).rejects.toThrow(ProtocolTimeout);
  await expect(client.writeWithoutResponse(VALUE, Buffer.of(1))).rejects.toThrow(ProtocolTimeout);
  expect(wire.sentOf('Write.*')).toEqual([]);
});
