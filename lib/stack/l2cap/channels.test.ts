import { expect, test } from 'vitest';
import { linkedStacks } from '../../../e2e/support/simulated-air.js';
import { SDU } from '../../ble/l2cap.js';
import { ChannelRefusal, ProtocolError, ProtocolTimeout } from '../errors.js';

const PSM = 0x80;
const counting = (length) => Buffer.from(Array.from({ length }, (_, at) => at % 251));

/** Side `opener` of the link opens a channel. `channels`, `got` and `wires` have the opener first. */
async function opened(opener = 0, { mtu = 20_000, prepare = (_wires) => {} } = {}) {
  const linked = await linkedStacks();
  const [channels, got] = [[], [[], []]];
  const server = (at) => ({ mtu, onChannel: (one) => (channels[at] = one).on('data', (sdu) => got[at].push(sdu)) });
  const wires = [linked.wires[opener], linked.wires[1 - opener]];
  linked.stacks[1 - opener].setting.channelServers.set(PSM, server(1));
  prepare(wires);
  const open = (psm = PSM) => linked.ends[opener].channels.open(psm, server(0));
  await open();
  return { ...linked, wires, channels, got, open };
}

test.for([0, 1])(
  'side %i opens a channel that carries whole SDUs both ways, beyond its first credits',
  async (side) => {
    const { air, channels, got, ends } = await opened(side);
    const sdus = [0, 1, 245, 246, 492, 20_000].map(counting);
    await Promise.all(channels.flatMap((channel) => sdus.map((sdu) => channel.send(sdu))));
    await air.sleep(100);
    for (const all of got) expect(all.map((sdu, at) => sdu.equals(sdus[at]))).toEqual(sdus.map(() => true));
    expect(ends.flatMap(({ link }) => link.protocolErrors)).toEqual([]);
    await expect(channels[0].send(counting(20_001))).rejects.toThrow('at most 20000 bytes');
  },
);

test("frames keep to the peer's size and credits", async () => {
  const prepare = ([wire]) =>
    wire.change('LeCreditBasedConnectionResponse', (pdu) => [{ ...pdu, mps: 23, credits: 2 }]);
  const { air, channels, wires } = await opened(0, { prepare });
  const sizes = () => wires[0].sentOf('Frame').map(({ payload }) => payload.length);
  const sent = channels[0].send(counting(50));
  await air.sleep(1000);
  expect(sizes()).toEqual([23, 23]);
  wires[0].inject({ name: 'FlowControlCredit', id: 9, channel: channels[0].peer.id, credits: 1 });
  await sent;
  expect(sizes()).toEqual([23, 23, 6]);
});

test.for([[[0]], [[1]], [[0, 1]]])(
  'sides %j close it, which fails a send that waits for credits',
  async ([closers]) => {
    const { stacks, channels, ends, open } = await opened();
    stacks[1].setting.answers.rule('credits', 'hold back');
    const stuck = channels[0].send(counting(20_000)).catch((error) => error.message);
    await Promise.all(closers.map((side) => channels[side].close()));
    expect(await stuck).toMatch(/closed the channel/);
    expect(channels.map(({ closed }) => Boolean(closed))).toEqual([true, true]);
    expect(ends.flatMap(({ link }) => link.protocolErrors)).toEqual([]);
    expect((await open()).closed).toBeUndefined();
  },
);

test('an answer that closes another channel does not pass for the end of this one', async () => {
  const { channels, wires } = await opened();
  wires[0].change('DisconnectionResponse', (pdu) => [{ ...pdu, source: 0x7f }]);
  await expect(channels[0].close()).rejects.toThrow(ProtocolError);
});

test.for([
  [ChannelRefusal, (pdu) => [{ ...pdu, result: 5 }]],
  [ProtocolError, (pdu) => [{ ...pdu, destination: 4 }]],
  [ProtocolError, (pdu) => [{ ...pdu, mtu: 22 }]],
  [ProtocolError, (pdu) => [{ ...pdu, mps: 0 }]],
  [ProtocolError, (pdu) => [{ ...pdu, mps: 65_534 }]],
  [ProtocolError, ({ id }) => [{ name: 'ConnectionParameterUpdateResponse', id, result: 0 }]],
  [ProtocolTimeout, (pdu) => [{ ...pdu, id: pdu.id + 1 }]],
])('a bad answer opens no channel (%#)', async ([error, change]) => {
  const prepare = ([wire]) => wire.change('LeCreditBasedConnectionResponse', change);
  await expect(opened(0, { prepare })).rejects.toThrow(error);
});

test.for([
  ['PSM_NOT_SUPPORTED', { psm: 0x81 }],
  ['INVALID_SOURCE_CID', { source: 0x80 }],
  ['SOURCE_CID_ALREADY_ALLOCATED', { source: 0x40 }],
  ['UNACCEPTABLE_PARAMETERS', { mps: 22 }],
])('a request is refused with %s', async ([result, fields]) => {
  const { wires, open } = await opened();
  wires[1].change('LeCreditBasedConnectionRequest', (pdu) => [{ ...pdu, ...fields }]);
  await expect(open()).rejects.toThrow(result);
});

const frame = (length, size) => ({ channel: 0x40, payload: SDU.build({ length, data: Buffer.alloc(size) }) });

test.for([
  ['a frame of 248 bytes', [frame(246, 246)]],
  ['an SDU of 301 bytes', [frame(301, 1)]],
  ['longer than it said', [frame(3, 4)]],
  ['without a length', [{ channel: 0x40, payload: Buffer.of(1) }]],
  [
    'no credit',
    Array(40)
      .fill(frame(300, 0))
      .fill({ channel: 0x40, payload: Buffer.of(1) }, 1),
  ],
  ['more than 65535 credits', [{ name: 'FlowControlCredit', id: 1, channel: 0x40, credits: 0xffff }]],
])('a peer that breaks the terms loses the channel: %s', async ([flaw, pdus]) => {
  const { air, stacks, channels, wires, ends, got } = await opened(0, { mtu: 300 });
  stacks[0].setting.answers.rule('credits', 'hold back');
  for (const pdu of [pdus, frame(1, 1)].flat()) wires[0].inject(pdu);
  await air.sleep(100);
  expect([ends[0].link.protocolErrors, got[0]]).toEqual([[expect.stringContaining(flaw)], []]);
  expect(channels[1].closed).toBe('the peer closed the channel');
});
