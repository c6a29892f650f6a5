import { describe, expect, test } from 'vitest';
import { ADVERTISING_MS, bareRadios, WANTED } from '../../../../e2e/support/bare-radios.js';
import { BLUETOOTH_4, BLUETOOTH_5 } from './controller.js';

const OLD = { features: BLUETOOTH_4 };
const SLOWER = { ...WANTED, minInterval: 16, maxInterval: 24 };
const TO_2M = { noPreference: 0, txPhys: 2, rxPhys: 2, options: 0 };
const ended = (reason) => [{ name: 'DisconnectionComplete', reason }];

describe('a link', () => {
  test('ends for a reason that a host may give, and its handle is used again', async () => {
    const { linked, connect, events } = bareRadios();
    const { central, peripheral } = await linked();
    expect(await central.send('Disconnect', { reason: 0x16 })).toBe(0x12);
    await central.send('Disconnect', { reason: 0x15 });
    await events(1);
    expect([central.take(), peripheral.take()]).toMatchObject([ended(0x16), ended(0x15)]);
    expect(await central.send('Disconnect', { reason: 0x13 })).toBe(0x0c);
    await connect(central, peripheral);
    expect(await central.read('ReadRssi')).toMatchObject({ handle: 0 });
  });

  test.each([
    ['before the first event', 0, 60, 0x3e],
    ['later', 1, 1000, 0x08],
  ])('ends in time when its peripheral vanishes %s', async (_, before, ms, reason) => {
    const { linked, events, pass } = bareRadios();
    const { central, peripheral } = await linked();
    await events(before);
    peripheral.controller.powerOff();
    await pass(ms - 1);
    expect(central.take()).toEqual([]);
    await pass(1);
    expect(central.take()).toMatchObject(ended(reason));
  });

  test('is the only one between its two addresses', async () => {
    const { linked, pass } = bareRadios();
    const { central, peripheral } = await linked();
    expect(await central.connectTo(peripheral)).toBe(0x0b);
    await central.advertise();
    await peripheral.send('Reset');
    await pass(1);
    await peripheral.connectTo(central);
    await pass(ADVERTISING_MS);
    expect(central.take()).toEqual([]);
    expect(await peripheral.send('ReadRssi')).toBe(0);
    await pass(60);
    expect(await peripheral.send('ReadRssi')).toBe(0x02);
  });

  test('carries at the next event what a lost one did not', async () => {
    const { linked, events } = bareRadios({ loses: () => true });
    const { central, peripheral } = await linked();
    central.sendData(Buffer.of(1));
    await events(1);
    expect(peripheral.take()).toEqual([]);
    await events(1);
    expect(peripheral.take()).toHaveLength(1);
  });

  test("tells the peer's own features, after which a procedure that the peer lacks is refused at once", async () => {
    const { linked, events } = bareRadios();
    const { central } = await linked({}, OLD);
    await central.send('LeReadRemoteFeatures');
    await events();
    expect(central.take()).toMatchObject([{ status: 0, features: Buffer.from('0100000000000000', 'hex') }]);
    expect(await central.send('LeSetPhy', TO_2M)).toBe(0x1a);
  });
});

describe('encryption', () => {
  const key = Buffer.alloc(16, 1);
  const START = { rand: Buffer.alloc(8), ediv: 7, key };

  async function encrypting() {
    const { linked, events, pass } = bareRadios();
    const { central, peripheral } = await linked();
    async function attempt(peerKey) {
      await central.send('LeEnableEncryption', START);
      await events();
      expect(peripheral.take()).toMatchObject([{ name: 'LeLongTermKeyRequest', ediv: 7 }]);
      await peripheral.send(`LeLongTermKeyRequest${peerKey ? '' : 'Negative'}Reply`, { key: peerKey });
      await events();
      return [central.take(), peripheral.take()];
    }
    return { central, peripheral, attempt, events, pass };
  }

  test('starts with the same key, is then refreshed, and never falls back to the clear', async () => {
    const { attempt } = await encrypting();
    expect(await attempt(undefined)).toMatchObject([[{ name: 'EncryptionChange', status: 0x06, encrypted: 0 }], []]);
    expect(await attempt(key)).toMatchObject(Array(2).fill([{ name: 'EncryptionChange', status: 0, encrypted: 1 }]));
    expect(await attempt(key)).toMatchObject(Array(2).fill([{ name: 'EncryptionKeyRefreshComplete', status: 0 }]));
    expect(await attempt(undefined)).toMatchObject([ended(0x06), ended(0x06)]);
  });

  test('with another key ends the link', async () => {
    expect(await (await encrypting()).attempt(Buffer.alloc(16))).toMatchObject([ended(0x3d), ended(0x3d)]);
  });

  test('is not for a peripheral to start, or to answer unasked', async () => {
    const { peripheral } = await encrypting();
    expect(await peripheral.send('LeEnableEncryption', START)).toBe(0x0c);
    expect(await peripheral.send('LeLongTermKeyRequestReply', { key })).toBe(0x0c);
  });

  test('holds data back until it has started', async () => {
    const { central, peripheral, events } = await encrypting();
    await central.send('LeEnableEncryption', START);
    central.sendData(Buffer.of(1));
    await events();
    await peripheral.send('LeLongTermKeyRequestReply', { key });
    await events();
    expect(peripheral.take().map(({ name }) => name)).toEqual(['LeLongTermKeyRequest', 'EncryptionChange', 'Acl']);
  });

  test('ends the link after 40 s without an answer', async () => {
    const { central, pass } = await encrypting();
    await central.send('LeEnableEncryption', START);
    await pass(40_000);
    expect(central.take()).toEqual([]);
    await pass(10);
    expect(central.take()).toMatchObject(ended(0x22));
  });
});

describe('a parameter update', () => {
  const complete = (status, interval) => [{ name: 'LeConnectionUpdateComplete', status, interval }];
  const MASKED = { masked: ['LeRemoteConnectionParameterRequest'] };

  test.each([
    ['peripheral', 'central'],
    ['central', 'peripheral'],
  ])("of the %s is for the %s's host to refuse or accept", async (asker, other) => {
    const { linked, events } = bareRadios();
    const ends = await linked();
    async function attempt(reply) {
      await ends[asker].send('LeConnectionUpdate', SLOWER);
      await events();
      expect(ends[other].take()).toMatchObject([{ name: 'LeRemoteConnectionParameterRequest', minInterval: 16 }]);
      await ends[other].send(`LeRemoteConnectionParameterRequest${reply}`, { ...SLOWER, reason: 0x3b });
      await events();
      return [ends[asker].take(), ends[other].take()];
    }
    expect(await attempt('NegativeReply')).toMatchObject([complete(0x3b, 8), []]);
    expect(await attempt('Reply')).toMatchObject([complete(0, 24), complete(0, 24)]);
  });

  test.each([
    ['masks the request', MASKED, 0],
    ['lacks the procedure', OLD, 0x1a],
  ])('of a peripheral fails where the central %s', async (_, options, secondStatus) => {
    const { linked, events } = bareRadios();
    const { central, peripheral } = await linked(options);
    expect(await peripheral.send('LeConnectionUpdate', SLOWER)).toBe(0);
    await events();
    expect([peripheral.take(), central.take()]).toMatchObject([complete(0x1a, 8), []]);
    expect(await peripheral.send('LeConnectionUpdate', SLOWER)).toBe(secondStatus);
  });

  test('is disallowed to a peripheral that lacks the procedure', async () => {
    const { peripheral } = await bareRadios().linked({}, OLD);
    expect(await peripheral.send('LeConnectionUpdate', SLOWER)).toBe(0x0c);
  });

  test.each([
    [{}, MASKED],
    [{}, OLD],
    [OLD, {}],
  ])('of a central needs no consent that cannot be given, and sets the pace: %o and %o', async (...options) => {
    const { linked, events, pass } = bareRadios();
    const { central, peripheral } = await linked(...options);
    await central.send('LeConnectionUpdate', SLOWER);
    await events(2);
    expect([central.take(), peripheral.take()]).toMatchObject([complete(0, 24), complete(0, 24)]);
    central.sendData(Buffer.of(1));
    await pass(19);
    expect(peripheral.take()).toEqual([]);
    await pass(11);
    expect(peripheral.take()).toHaveLength(1);
  });

  test('that changes nothing is told to nobody', async () => {
    const { linked, events } = bareRadios();
    const { central, peripheral } = await linked();
    expect(await central.send('LeConnectionUpdate', WANTED)).toBe(0);
    await events();
    expect([central.take(), peripheral.take()]).toEqual([[], []]);
  });

  test("of a peripheral collides with the central's PHY update", async () => {
    const { linked, events } = bareRadios();
    const { central, peripheral } = await linked();
    await peripheral.send('LeConnectionUpdate', SLOWER);
    await central.send('LeSetPhy', TO_2M);
    await events();
    expect(peripheral.take()).toMatchObject([...complete(0x2a, 8), { name: 'LePhyUpdateComplete', status: 0 }]);
  });
});

describe('a PHY update', () => {
  const complete = (status, txPhy, rxPhy = txPhy) => [{ name: 'LePhyUpdateComplete', status, txPhy, rxPhy }];

  test.each([
    ['central', 'peripheral'],
    ['peripheral', 'central'],
  ])('of the %s is told to both sides, and one that changes nothing only to the asker', async (asker, other) => {
    const { linked, events } = bareRadios();
    const ends = await linked();
    for (const told of [complete(0, 1, 2), []]) {
      await ends[asker].send('LeSetPhy', { ...TO_2M, rxPhys: 1 });
      await events();
      expect([ends[asker].take(), ends[other].take()]).toMatchObject([complete(0, 2, 1), told]);
    }
    expect(await ends[other].read('LeReadPhy')).toMatchObject({ txPhy: 1, rxPhy: 2 });
  });

  test('gives only what the peer has and prefers', async () => {
    const { radio, connect, events } = bareRadios();
    const [central, peripheral] = [await radio({ features: BLUETOOTH_5 }), await radio()];
    await peripheral.send('LeSetDefaultPhy', { noPreference: 0, txPhys: 1, rxPhys: 1 });
    await connect(central, peripheral);
    expect(await peripheral.send('LeSetPhy', { ...TO_2M, txPhys: 4 })).toBe(0x11);
    await central.send('LeSetPhy', { ...TO_2M, txPhys: 6, rxPhys: 6 });
    await events();
    expect([central.take(), peripheral.take()]).toMatchObject([complete(0, 1), []]);
  });

  test('fails with a peer that lacks the procedure', async () => {
    const { linked, events } = bareRadios();
    const { central } = await linked({}, OLD);
    await central.send('LeSetPhy', TO_2M);
    await events();
    expect(central.take()).toMatchObject(complete(0x1a, 1));
  });
});

describe('the data length', () => {
  const LONGEST = { txOctets: 251, txTime: 17_040 };

  test('is what each side wants and both can do, and is told only when it changes', async () => {
    const { radio, connect, events } = bareRadios();
    const [central, peripheral] = [await radio(), await radio()];
    await peripheral.send('LeWriteSuggestedDataLength', { txOctets: 100, txTime: 912 });
    await connect(central, peripheral);
    expect(await central.send('LeSetDataLength', { ...LONGEST, txOctets: 26 })).toBe(0x12);
    await central.send('LeSetDataLength', LONGEST);
    await central.send('LeSetDataLength', LONGEST);
    await events();
    expect(central.take()).toMatchObject([{ txOctets: 251, txTime: 2120, rxOctets: 100, rxTime: 912 }]);
    expect(peripheral.take()).toMatchObject([{ name: 'LeDataLengthChange', txOctets: 100, rxOctets: 251 }]);
  });

  test('stays, without an event, with a peer that lacks the extension', async () => {
    const { linked, events } = bareRadios();
    const { central } = await linked({}, OLD);
    expect(await central.send('LeSetDataLength', LONGEST)).toBe(0);
    await events();
    expect(central.take()).toEqual([]);
    expect(await central.send('LeSetDataLength', LONGEST)).toBe(0x1a);
  });
});
