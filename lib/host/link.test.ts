import { describe, expect, test } from 'vitest';
import { linkedHost, simulatedAir } from '../../e2e/support/simulated-air.js';
import { SERVICE_CHANGED } from '../ble/gatt.js';
import { mediaKeyboardLayout } from '../ble/hid-layouts.js';
import { Hid } from '../ble/hid-uuids.js';
import { HidService } from './hid-service.js';

const failure = (code) => ({ name: 'FirmwareError', details: { code } });

async function served(host) {
  const characteristics = [
    { uuid: 0xaaa1, properties: ['notify', 'indicate'] },
    { uuid: 0xaaa2, properties: ['read', 'write'] },
    { uuid: 0xaaa3, properties: ['indicate'] },
  ];
  const linked = await linkedHost({ host, services: [{ uuid: 0xaaa0, characteristics }] });
  /** Tries a notification of 1 and an indication of 2. */
  async function send(which = 0) {
    const { server } = linked.peer.connection;
    server.notify(characteristics[which], Buffer.of(1));
    await server.indicate(characteristics[which], Buffer.of(2));
    await linked.air.sleep(100);
  }
  return { ...linked, send };
}

const bytesOf = (subscription) => subscription.values().flatMap((value) => [...value]);

test('a subscription is to notifications, or to indications, until it is ended', async () => {
  const { link, send, wire } = await served();
  const subscription = await link.subscribe(0xaaa1);
  await send();
  await link.subscribe(0xaaa1, { indications: true });
  await send();
  await link.unsubscribe(0xaaa1);
  await send();
  const only = await link.subscribe(0xaaa3);
  await send(2);
  expect([bytesOf(subscription), bytesOf(only), wire.sentOf('Confirmation').length]).toEqual([[1, 2], [2], 2]);
});

test('listen writes nothing, and has what came before any discovery', async () => {
  const { link, send, wire, again } = await served();
  await link.pair();
  await link.subscribe(0xaaa1);
  const second = await again();
  wire.sent = [];
  await send();
  const subscription = await second.listen(0xaaa1);
  await send();
  expect([bytesOf(subscription), wire.sentOf('Write.*')]).toEqual([[1, 1], []]);
});

test.for([
  ['subscribe', 0xaaa2],
  ['listen', 0xaaa2],
  ['unsubscribe', 0xaaa2],
  ['subscribe', 0xaaa3, { indications: false }],
])('%s fails for what the peer never sends', async ([call, ...given]) => {
  await expect((await served()).link[call](...given)).rejects.toMatchObject(failure('missing-attribute'));
});

describe('the cache', () => {
  const NEWER = { uuid: 0xbbb0, characteristics: [{ uuid: 0xbbb1, properties: ['read'], value: Buffer.of(9) }] };
  async function discovers({ again, wire }) {
    const link = await again();
    wire.sent = [];
    await link.services();
    return wire.sentOf('ReadByGroupTypeRequest').length > 0;
  }

  test.for([
    [true, true, [false, true]],
    [true, false, [true, true]],
    [false, true, [true, true]],
  ])(
    '(cache: %s, bond: %s) makes later links discover %j, before and after forgetBonds',
    async ([cache, bond, both]) => {
      const linked = await served({ cache });
      await linked.link.services();
      if (bond) await linked.link.pair();
      const before = await discovers(linked);
      linked.host.forgetBonds();
      expect([before, await discovers(linked)]).toEqual(both);
    },
  );

  test('is stale until Service Changed, on this link or a later one', async () => {
    const { air, link, peer, again } = await served({ cache: true });
    const { database } = peer.stack.setting;
    await link.pair();
    await link.services();
    database.add(NEWER);
    await air.sleep(100);
    expect([await link.read(0xbbb1), link.serviceChanges]).toEqual([Buffer.of(9), [{ first: 19, last: 21 }]]);

    await link.disconnect();
    database.add({ ...NEWER, characteristics: [{ ...NEWER.characteristics[0], uuid: 0xbbb2 }] });
    const second = await again();
    await expect(second.read(0xbbb2)).rejects.toMatchObject(failure('missing-attribute'));
    await peer.connection.server.indicate(database.serviceChanged, SERVICE_CHANGED.build({ first: 1, last: 0xffff }));
    expect(await second.read(0xbbb2)).toEqual(Buffer.of(9));
  });

  test('hears a Service Changed that comes right behind the subscription', async () => {
    const { link, wire } = await served({ cache: true });
    wire.change('WriteResponse', (pdu) => [pdu, { name: 'Indication', handle: 3, value: Buffer.of(1, 0, 9, 0) }]);
    await link.services();
    expect(link.serviceChanges).toEqual([{ first: 1, last: 9 }]);
  });

  test('is not needed to hear of a change before discovery', async () => {
    const { air, link, peer, again } = await served();
    await link.pair();
    await link.subscribe(0x2a05);
    const second = await again();
    peer.stack.setting.database.add(NEWER);
    await air.sleep(100);
    expect(second.serviceChanges).toHaveLength(1);
  });
});

test('an emulated keyboard does not type to a central that asked for indications', async () => {
  const air = simulatedAir();
  const keyboard = await (await air.host()).emulateKeyboard({ name: 'keys' });
  const link = await (await air.host()).connect({ name: 'keys' });
  await link.pair();
  const [report] = await link.gatt.all(0x2a4d);
  await link.writeHandle(link.gatt.cccOf(report).handle, [2, 0]);
  await expect(keyboard.type('a')).rejects.toMatchObject(failure('no-answer'));
});

test("a slip in a test gets an error that names it, and is not the firmware's", async () => {
  const { air, host, link, peer } = await served();
  peer.stack.setting.channelServers.set(0x80, { mtu: 100, onChannel() {} });
  const [channel, found] = [await link.l2cap(0x80), await air.peripheral().then(() => host.find({ name: 'peer' }))];
  const slips = [
    [() => host.connect(found, { mtu: 22 }), 'An MTU is a whole number from 23 to 517'],
    [() => host.connect(found, { phys: '2M' }), 'phys is a list'],
    [() => host.connect(found, { parameters: { intervalMs: 5 } }), 'the interval must lie'],
    [() => host.connect(found, { MTU: 23 }), 'has no option "MTU"'],
    [() => host.another({ like: 'Android' }), 'No host is like "Android"'],
    [() => host.another({ privacy: 'no' }), 'privacy is true or false'],
    [() => host.rotateAddress(), 'has no private address'],
    [() => host.rotateAddress({ newIdentityKey: 'no' }), 'newIdentityKey is true or false'],
    [() => host.holdBack('MTU'), 'never asked about "MTU"'],
    [() => host.refuse('credits'), 'use holdBack'],
    [() => [host.refuse('key'), host.holdBack('key')], 'release() that first'],
    [() => host.serveL2cap(0), 'A PSM is a whole number'],
    [() => link.exchangeMtu(518), 'An MTU is'],
    [() => link.updatePhy('2m'), 'A PHY is'],
    [() => link.setDataLength(26), 'A data length is'],
    [() => link.updateParameters({ latency: 400 }), 'must exceed twice'],
    [() => link.l2cap(0x80, { mtu: 1 }), "A channel's MTU is"],
    [() => link.pair({ compare: true }), 'compare is a function'],
    [() => link.pair({ legacy: 'no' }), 'legacy is true or false'],
    [() => link.pair({ outOfBand: { random: [1] } }), 'outOfBand.random is 16 bytes'],
    [() => link.pair({ show() {}, enter() {} }), 'one of compare'],
    [() => link.read(0xaaa2, { index: -1 }), 'An index is'],
    [() => link.readHandle(0), 'A handle is'],
    [() => link.write(0xaaa2, [256]), 'A byte is'],
    [() => link.write(0xaaa2, 5), 'a Buffer or a list of bytes'],
    [() => link.writeHandle(3, [0.5]), 'A byte is'],
    [() => link.write(0xaaa2, Buffer.alloc(513)), 'at most 512 bytes'],
    [() => link.subscribe(0xaaa1, { indications: 'no' }), 'indications is true or false'],
    [() => channel.send([-1]), 'A byte is'],
    [() => channel.send(Buffer.alloc(101)), 'at most 100 bytes'],
    [() => channel.received('pong'), 'A length is'],
  ];
  for (const [slip, words] of slips) {
    const { outcome } = await air.timed((async () => slip())());
    expect.soft(`${outcome?.name}: ${outcome?.message}`, String(slip)).toMatch(/^(Type|Range)?Error/);
    expect.soft(outcome?.message, String(slip)).toContain(words);
  }
});

describe('a HID service that the host cannot use', () => {
  async function hidOf(change, host) {
    const services = change(new HidService(mediaKeyboardLayout(), {}).definition);
    return (await linkedHost({ services, host })).link.hid({ pairing: {} });
  }
  const mapOf = ({ characteristics }) => characteristics.find(({ uuid }) => uuid === Hid.Map);

  test("is the firmware's fault with two report maps, but not as one of two services", async () => {
    const twoMaps = (one) => [{ ...one, characteristics: [...one.characteristics, mapOf(one)] }];
    await expect(hidOf(twoMaps)).rejects.toMatchObject(failure('malformed-value'));
    await expect(hidOf((one) => [one, one])).rejects.toMatchObject({
      name: 'Error',
      message: expect.stringContaining('can use only one service 1812'),
    });
  });

  test.for([
    [30, 'att-refused'],
    [600, 'malformed-value'],
  ])('with an LED report of %i more bytes fails as %s', async ([bytes, code]) => {
    const padded = (one) => {
      // Report 1 gets constant output: Report ID, Report Size, Report Count and Output.
      const padding = Buffer.of(0x85, 1, 0x75, 8, 0x96, bytes, bytes >> 8, 0x91, 1);
      const map = mapOf(one);
      map.value = Buffer.concat([map.value.subarray(0, -1), padding, map.value.subarray(-1)]);
      return [one];
    };
    const hid = await hidOf(padded, { like: 'android' });
    await expect(hid.setLeds({ capsLock: true })).rejects.toMatchObject(failure(code));
  });
});

test('a new subscription holds nothing of an earlier one, unless it is asked to', async () => {
  const { host, link, send } = await served();
  const since = host.mark();
  await link.subscribe(0xaaa1);
  await send();
  await link.unsubscribe(0xaaa1);
  const later = [await link.listen(0xaaa1), await link.subscribe(0xaaa1)];
  expect([...later.map(bytesOf), later[1].values({ since })]).toEqual([[], [], [Buffer.of(1)]]);
});

test.for([
  [true, 'Notification'],
  [false, 'Indication'],
])('with indications: %s, a %s is a protocol error and no value', async ([indications, name]) => {
  const { air, link, peer } = await served();
  const subscription = await link.subscribe(0xaaa1, { indications });
  const { handle } = await link.gatt.one(0xaaa1);
  await peer.connection.att.send({ name, handle, value: Buffer.of(1) });
  await air.sleep(100);
  expect([subscription.values(), link.protocolErrors]).toEqual([[], [expect.stringContaining('the other kind')]]);
});

test.for([{ like: 'windows' }, { cache: true }])('a host %j encrypts although it reads nothing anew', async (host) => {
  const { link, again } = await linkedHost({ host, services: [new HidService(mediaKeyboardLayout(), {}).definition] });
  await link.hid({ pairing: {} });
  const second = await again();
  await second.hid();
  expect(second.securityLevel).toBe(2);
});

test.for(['central', 'peripheral'])('as a %s, a failure of `show` after the pairing is not lost', async (role) => {
  const air = simulatedAir();
  const [central, peripheral] = [await air.host(), await air.host()];
  let type;
  const typed = new Promise((resolve) => (type = resolve));
  const shows = { show: (digits) => (type(digits), air.sleep(10_000).then(() => Promise.reject(new Error('late')))) };
  const [ours, theirs] = role === 'central' ? [shows, { enter: () => typed }] : [{ enter: () => typed }, shows];
  await peripheral.advertise({ data: { name: 'peer' }, pairing: theirs });
  const paired = (await central.connect({ name: 'peer' })).pair(ours);
  const waited = () => peripheral.waitFor('nothing', () => false, { timeout: 20_000 });
  await expect(role === 'central' ? paired : paired.then(waited)).rejects.toThrow('late');
});
