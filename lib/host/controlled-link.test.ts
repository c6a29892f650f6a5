import { describe, expect, test } from 'vitest';
import { linkedHost, simulatedAir } from '../../e2e/support/simulated-air.js';
import { BLUETOOTH_4, BLUETOOTH_5 } from '../backends/virtual/radio/controller.js';
import { userFor } from './pairing.js';

const [OLD, NEW] = [{ features: BLUETOOTH_4 }, { features: BLUETOOTH_5 }];
const PSM = 0x80;
const SLOW = { minIntervalMs: 40, maxIntervalMs: 50, latency: 2, supervisionTimeoutMs: 1000 };
const failure = (code) => ({ name: 'FirmwareError', details: { code } });

/** The link of a central, and that of a host which advertised. */
async function twoHosts(options = NEW, connect = { mtu: 23 }) {
  const air = simulatedAir();
  const hosts = [await air.host(options), await air.host(options)];
  const advertiser = await hosts[1].advertise({ data: { name: 'peer' } });
  return { air, hosts, links: [await hosts[0].connect({ name: 'peer' }, connect), await advertiser.link()] };
}

test.for([0, 1])('side %i changes the PHY, the data length and the parameters, and both tell them', async (side) => {
  const { air, links } = await twoHosts();
  const [own, other] = [links[side], links[1 - side]];
  for (const phy of ['2M', 'coded', '1M', '1M']) {
    await own.updatePhy(phy);
    expect([own.phy, other.phy]).toEqual([phy, phy]);
  }
  for (const bytes of [100, 100, 251, 27]) {
    await own.setDataLength(bytes);
    expect([own.dataLength.tx, other.dataLength.rx]).toEqual([bytes, bytes]);
  }
  for (const _ of [1, 2]) await own.updateParameters({ intervalMs: 7.5, latency: 4 });
  await air.sleep(100);
  for (const { parameters } of links)
    expect(parameters).toEqual({ intervalMs: 7.5, latency: 4, supervisionTimeoutMs: 5000 });
  expect([own.parameterRequests.length, other.parameterRequests.length]).toEqual([0, 1]);
});

test('both sides begin procedures at once', async () => {
  const { links } = await twoHosts();
  await Promise.all(links.flatMap((link) => [link.updatePhy('2M'), link.updateParameters({ latency: 3 })]));
  expect(links.map(({ phy, parameters }) => [phy, parameters.latency]).flat()).toEqual(['2M', 3, '2M', 3]);
});

describe('the MTU', () => {
  test('is exchanged once, when the test says', async () => {
    const { link, peer, wire } = await linkedHost({ connect: { mtu: 23 } });
    expect(wire.sentOf('ExchangeMtuRequest')).toEqual([]);
    await link.exchangeMtu(100);
    expect([link.mtu, peer.connection.att.mtu]).toEqual([100, 100]);
    await expect(link.exchangeMtu()).rejects.toThrow('once on a link');
  });

  test.for([23, 64])('stays at %i when the peer offers more', async (mtu) => {
    const { link, peer } = await linkedHost({ connect: { mtu } });
    await peer.connection.att.exchangeMtu();
    expect([link.mtu, peer.connection.att.mtu]).toEqual([mtu, mtu]);
  });

  test("that the peer refuses fails the test's own exchange, but no connection", async () => {
    const { link, peer, host } = await linkedHost({ connect: { mtu: 23 } });
    peer.stack.setting.answers.rule('mtu', 'refuse');
    await expect(link.exchangeMtu()).rejects.toMatchObject(failure('att-refused'));
    await link.disconnect();
    await peer.advertise();
    expect((await host.connect({ name: 'peer' })).mtu).toBe(23);
  });
});

test('a peer without the features keeps its PHY and its data length', async () => {
  const { link } = await linkedHost({ peer: OLD });
  for (const _ of [1, 2]) {
    await expect(link.updatePhy('2M')).rejects.toMatchObject(failure('request-not-met'));
    await link.updatePhy('1M');
    await link.setDataLength(251);
  }
  expect([link.phy, link.dataLength]).toEqual(['1M', { tx: 27, rx: 27 }]);
});

test('phys limits one link, whichever side asks', async () => {
  const { air, hosts, links } = await twoHosts(NEW, { phys: ['1M'] });
  await expect(links[1].updatePhy('2M')).rejects.toThrow('stays on the 1M PHY');
  await links[0].disconnect();
  const advertiser = await hosts[1].advertise({ data: { name: 'peer' } });
  const link = await hosts[0].connect({ name: 'peer' });
  await (await advertiser.link()).updatePhy('2M');
  expect((await air.sleep(100), link.phy)).toBe('2M');
});

test.for([
  ['the 2M PHY', OLD, ({ link }) => link.updatePhy('2M')],
  ['the coded PHY', {}, ({ link }) => link.updatePhy('coded')],
  ['the data length extension', OLD, ({ link }) => link.setDataLength(100)],
  [
    'the 2M PHY',
    OLD,
    ({ link, peer, host }) =>
      link
        .disconnect()
        .then(peer.advertise)
        .then(() => host.connect({ name: 'peer' }, { phys: ['2M'] })),
  ],
])('a radio without %s skips the test, and names that', async ([lack, host, call]) => {
  await expect(call(await linkedHost({ host }))).rejects.toThrow(
    `skipped: needs ${lack as string}, which the host radio`,
  );
});

describe.for([
  ['the link layer', NEW, 'LeRemoteConnectionParameterRequestReply'],
  ['L2CAP', OLD, 'ConnectionParameterUpdateResponse'],
])('a request for parameters by %s', ([, options, answer]) => {
  test('is granted and recorded', async () => {
    const { link, peer, wire } = await linkedHost({ peer: options });
    await peer.connection.parameters.update(SLOW);
    expect([link.parameterRequests, link.parameters.intervalMs, wire.sentOf(answer).length]).toEqual([[SLOW], 50, 1]);
  });

  test('that changes nothing holds up no later procedure', async () => {
    const { air, link, peer } = await linkedHost({ peer: options });
    await peer.connection.parameters.update({
      minIntervalMs: 15,
      maxIntervalMs: 30,
      latency: 0,
      supervisionTimeoutMs: 5000,
    });
    await air.sleep(100);
    await link.updateParameters({ latency: 1 });
    expect(link.parameters.latency).toBe(1);
  });
});

test('parameters that the specification forbids are recorded and refused', async () => {
  const { air, link, wire } = await linkedHost();
  wire.inject({
    name: 'ConnectionParameterUpdateRequest',
    id: 1,
    minInterval: 5,
    maxInterval: 6,
    latency: 0,
    timeout: 100,
  });
  await air.sleep(500);
  expect(wire.sentOf('ConnectionParameterUpdateResponse|LeConnectionUpdate')).toMatchObject([{ result: 1 }]);
  expect(link.parameterRequests).toHaveLength(1);
});

test('parameters that the peer refuses fail', async () => {
  const { link, peer } = await linkedHost();
  peer.stack.setting.answers.rule('parameters', 'refuse');
  await expect(link.updateParameters({ latency: 1 })).rejects.toMatchObject(failure('request-not-met'));
});

describe('an answer', () => {
  /** Each makes the central ask the host that advertised. */
  const ASK = {
    parameters: [({ links }) => links[0].updateParameters({ latency: 1 }), /0x3b/],
    mtu: [({ links }) => links[0].exchangeMtu(), /REQUEST_NOT_SUPPORTED/],
    requests: [({ links }) => links[0].read(0x2a00), /UNLIKELY_ERROR/],
    security: [({ links }) => links[0].pair(), /PAIRING_NOT_SUPPORTED/],
    key: [({ links }) => links[0].pair(), /0x06/],
    channels: [({ links }) => links[0].l2cap(PSM), /NO_RESOURCES/],
    indications: [({ links }) => links[0].state.radio.connection.att.indicate(3, Buffer.of(1))],
    credits: [async ({ links }) => (await links[0].l2cap(PSM)).send(Buffer.alloc(10_000))],
  };
  const serving = async () => {
    const linked = await twoHosts();
    return (linked.hosts[1].serveL2cap(PSM, { mtu: 10_000 }), linked);
  };

  test.for(Object.keys(ASK))('about %s is held back until it is released', async (question) => {
    const linked = await serving();
    const rule = linked.hosts[1].holdBack(question);
    linked.air.clock.after(5000, rule.release);
    const { outcome, ms } = await linked.air.timed(ASK[question][0](linked));
    expect([outcome instanceof Error, Math.floor(ms / 1000), rule.count > 0]).toEqual([false, 5, true]);
  });

  test.for(Object.keys(ASK).filter((one) => ASK[one][1]))('about %s is refused', async (question) => {
    const linked = await serving();
    const [rule, [ask, refusal]] = [linked.hosts[1].refuse(question), ASK[question]];
    expect((await linked.air.timed(ask(linked))).outcome).toMatchObject({
      name: 'FirmwareError',
      problem: expect.stringMatching(refusal),
    });
    expect(rule.count).toBe(1);
  });

  test.for(Object.keys(ASK))("about %s that is released after the link's end does no harm", async (question) => {
    const linked = await serving();
    const { air, hosts, links } = linked;
    const rule = hosts[1].holdBack(question);
    ASK[question][0](linked).catch(() => {});
    await air.sleep(2000);
    await links[0].disconnect();
    const before = hosts[1].wire.sent.length;
    rule.release();
    await air.sleep(100);
    expect([hosts[1].wire.sent.slice(before), hosts[1].live.context.timeline.hasFailed]).toEqual([[], false]);
  });
});

describe('a channel', () => {
  async function opened(side = 0) {
    const linked = await twoHosts();
    const server = linked.hosts[1 - side].serveL2cap(PSM, { mtu: 600 });
    return { ...linked, channels: [await linked.links[side].l2cap(PSM), await server.accepted()] };
  }

  test.for([0, 1])('of side %i carries packets both ways, until it is closed', async (side) => {
    const [own, other] = (await opened(side)).channels;
    await Promise.all([own.send('ab'), own.send(Buffer.alloc(600)), other.send([1])]);
    expect([(await other.received(602)).length, await own.received(1)]).toEqual([602, Buffer.of(1)]);
    expect([own.mtu, other.mtu, ...other.packets().map(({ length }) => length)]).toEqual([600, 2048, 2, 600]);
    await Promise.all([other.close(), own.closed()]);
    for (const call of [() => own.send('x'), () => own.received(2)])
      await expect(call()).rejects.toMatchObject(failure('request-not-met'));
  });

  test.for([
    ['link-ended', ({ links }) => links[1].disconnect()],
    ['malformed-value', ({ hosts }) => hosts[0].wire.inject({ channel: 0x40, payload: Buffer.of(1) })],
  ])('that ends by %s has not been closed', async ([code, end]) => {
    const linked = await opened();
    await end(linked);
    await expect(linked.channels[0].closed()).rejects.toMatchObject(failure(code));
  });
});

test('a connection that failed after it was made is out of the way of the next', async () => {
  const air = simulatedAir();
  const [host, peer] = [await air.host(), await air.peripheral()];
  peer.stack.once('connection', ({ link }) => link.on('end', peer.advertise));
  const [found, rule] = [await host.find({ name: 'peer' }), peer.stack.setting.answers.rule('mtu', 'hold back')];
  await expect(host.connect(found)).rejects.toMatchObject(failure('no-answer'));
  rule.release();
  expect((await host.connect(found)).mtu).toBe(517);
});

test('a bond outlives a new address, but no new identity key', async () => {
  const { host, link, again, peer } = await linkedHost({ host: { privacy: true } });
  await link.pair();
  const first = host.address;
  await host.rotateAddress();
  await (await again()).encrypt();
  expect([peer.connection.link.peer.address, host.address === first]).toEqual([host.address, false]);
  await host.rotateAddress({ newIdentityKey: true });
  const stranger = await again();
  await expect(stranger.encrypt()).rejects.toMatchObject({ ...failure('not-secured'), reasons: { hciReason: 6 } });
  await stranger.pair();
  await host.rotateAddress();
  await (await again()).encrypt();
});

test("pairing by the host's out-of-band data needs a peer that has it", async () => {
  const { link, host, peer, again } = await linkedHost();
  await expect(link.pair({ outOfBand: {} })).rejects.toMatchObject(failure('not-secured'));
  const second = await again();
  peer.connection.security.user = userFor({ outOfBand: host.outOfBandData() });
  await second.pair({ outOfBand: {} });
  expect(second.securityLevel).toBe(4);
});

test('a rule and a channel server outlast a restart of the host', async () => {
  const { host, peer, again } = await linkedHost();
  const [rule, server] = [host.refuse('mtu'), host.serveL2cap(0x80)];
  await host.restart();
  await again();

  await peer.connection.att.request({ name: 'ExchangeMtuRequest', mtu: 100 }).catch(() => {});
  await peer.connection.channels.open(0x80, { mtu: 100, onChannel() {} });
  expect([rule.count, (await server.accepted()).mtu]).toEqual([1, 100]);
});
