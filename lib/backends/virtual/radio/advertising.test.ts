import { expect, test } from 'vitest';
import { ADVERTISING_MS, bareRadios, NOBODY, SCAN, WANTED } from '../../../../e2e/support/bare-radios.js';
import { BLUETOOTH_5 } from './controller.js';

const FIVE = { features: BLUETOOTH_5 };
const PRIVATE = { peerType: 1, peer: '4A:00:00:00:00:01' };
const SET = { set: 3, minInterval: 32, maxInterval: 32, channels: 7, ownType: 0, ...NOBODY, filter: 0, power: 127 };
const SET_PHYS = { primaryPhy: 1, secondarySkip: 0, secondaryPhy: 2, sid: 5, notifyOfScans: 0 };

const makeSet = (one, fields) => one.send('LeSetExtendedAdvertisingParameters', { ...SET, ...SET_PHYS, ...fields });
const setData = (one, data, operation = 3) =>
  one.send('LeSetExtendedAdvertisingData', { set: 3, operation, fragmentPreference: 1, data });
const enableSet = (one, limits = {}) =>
  one.send('LeSetExtendedAdvertisingEnable', { enable: 1, sets: [{ set: 3, duration: 0, mostEvents: 0, ...limits }] });

async function scanExtended(one, { filter = 0, phys = 1, duration = 0 } = {}) {
  await one.send('LeSetExtendedScanParameters', { ownType: 0, filter, phys, perPhy: [SCAN] });
  await one.send('LeSetExtendedScanEnable', { enable: 1, filterDuplicates: 0, duration, period: 0 });
}

const reportsOf = (one) => one.take().flatMap(({ reports }) => reports);

test('legacy advertising is heard by both kinds of scanner, and duplicates can be left out', async () => {
  const { radio, pass } = bareRadios();
  const [advertiser, legacy, extended] = [await radio(), await radio(), await radio(FIVE)];
  await advertiser.send('LeSetScanResponseData', { data: Buffer.of(9) });
  await advertiser.advertise();
  await legacy.scan({}, 1);
  await scanExtended(extended);
  await pass(2 * ADVERTISING_MS);
  expect(reportsOf(legacy)).toMatchObject([
    { kind: 0, ...advertiser.asPeer },
    { kind: 4, data: Buffer.of(9) },
  ]);
  expect(reportsOf(extended).map(({ properties }) => properties)).toEqual([0x13, 0x1b, 0x13, 0x1b]);
});

test('extended PDUs are heard only by an extended scanner on their PHY, and long data comes in parts', async () => {
  const { radio, pass } = bareRadios();
  const [advertiser, legacy, near, far] = [await radio(FIVE), await radio(FIVE), await radio(FIVE), await radio(FIVE)];
  await makeSet(advertiser, { properties: 0 });
  await setData(advertiser, Buffer.alloc(200, 1), 1);
  expect(await enableSet(advertiser)).toBe(0x0c);
  await setData(advertiser, Buffer.alloc(100, 1), 2);
  await enableSet(advertiser);
  await legacy.scan();
  await scanExtended(near);
  await scanExtended(far, { phys: 4 });
  await pass(ADVERTISING_MS);
  expect(reportsOf(near)).toMatchObject([
    { properties: 0x20, sid: 5, secondaryPhy: 2, data: Buffer.alloc(229, 1) },
    { properties: 0, data: Buffer.alloc(71, 1) },
  ]);
  expect([...legacy.take(), ...far.take()]).toEqual([]);
});

test('it refuses what a set cannot do', async () => {
  const one = await bareRadios().radio(FIVE);
  expect(await setData(one, Buffer.of(1))).toBe(0x42);
  expect(await makeSet(one, { properties: 0x03 })).toBe(0x12);
  expect(await makeSet(one, { properties: 0x13, ownType: 1 })).toBe(0);
  expect(await makeSet(one, { properties: 0x13, set: 4 })).toBe(0x07);
  expect(await setData(one, Buffer.alloc(32))).toBe(0x12);
  await one.send('LeSetRandomAddress', { address: PRIVATE.peer });
  expect(await enableSet(one)).toBe(0x12);
  await one.send('LeSetAdvertisingSetRandomAddress', { set: 3, address: PRIVATE.peer });
  expect(await enableSet(one)).toBe(0);
  expect(await makeSet(one, { properties: 0x13 })).toBe(0x0c);
  expect(await one.send('LeRemoveAdvertisingSet', { set: 3 })).toBe(0x0c);
});

test.each([
  [{ duration: 5 }, 0x3c],
  [{ mostEvents: 2 }, 0x43],
])('a set ends at its limit %o', async (limits, status) => {
  const { radio, pass } = bareRadios();
  const one = await radio(FIVE);
  await makeSet(one, { properties: 0x10 });
  await enableSet(one, limits);
  await pass(200);
  expect(one.take()).toMatchObject([{ name: 'LeAdvertisingSetTerminated', status, set: 3, events: 2 }]);
});

test('an extended scan ends at its duration', async () => {
  const { radio, pass } = bareRadios();
  const [scanner, advertiser] = [await radio(FIVE), await radio()];
  await scanExtended(scanner, { duration: 1 });
  await advertiser.advertise();
  await pass(100);
  expect(scanner.take()).toEqual([{ name: 'LeScanTimeout' }]);
});

test('a connection ends its set, begins on the secondary PHY, and is enhanced unless that is masked', async () => {
  const { radio, pass } = bareRadios();
  const [peripheral, central] = [await radio(FIVE), await radio({ ...FIVE, masked: ['LeEnhancedConnectionComplete'] })];
  await makeSet(peripheral, { properties: 0x01 });
  await enableSet(peripheral);
  const perPhy = [{ ...SCAN, ...WANTED }];
  await central.send('LeExtendedCreateConnection', { filter: 0, ownType: 0, ...peripheral.asPeer, phys: 1, perPhy });
  await pass(100);
  expect(peripheral.take()).toMatchObject([
    { name: 'LeEnhancedConnectionComplete', status: 0, role: 1, ...central.asPeer },
    { name: 'LeAdvertisingSetTerminated', status: 0, set: 3, handle: 0 },
  ]);
  expect(central.take()).toMatchObject([{ name: 'LeConnectionComplete', status: 0, role: 0, interval: 8 }]);
  expect(await central.read('LeReadPhy')).toMatchObject({ txPhy: 2, rxPhy: 2 });
});

test('a burst of directed advertising ends after 1.28 s', async () => {
  const { radio, pass } = bareRadios();
  const one = await radio();
  await one.advertise({ kind: 1, ...PRIVATE });
  await pass(1279);
  expect(one.take()).toEqual([]);
  await pass(1);
  expect(one.take()).toMatchObject([{ name: 'LeConnectionComplete', status: 0x3c }]);
});

test.each([
  ['a resolvable address', PRIVATE, true],
  ['a static address', { peerType: 1, peer: 'CA:00:00:00:00:01' }, false],
])('advertising directed at %s reaches only scanners that ask for private targets', async (_, target, isReported) => {
  const { radio, pass } = bareRadios();
  const [advertiser, plain, legacy, extended] = [await radio(), await radio(), await radio(), await radio(FIVE)];
  await advertiser.advertise({ kind: 4, ...target });
  await plain.scan();
  await legacy.scan({ filter: 2 });
  await scanExtended(extended, { filter: 2 });
  await pass(ADVERTISING_MS);
  const reports = [
    { name: 'LeDirectedAdvertisingReport', reports: [{ kind: 1, targetType: 1, target: target.peer }] },
    { name: 'LeExtendedAdvertisingReport', reports: [{ properties: 0x15, targetType: 0xfe, target: target.peer }] },
  ];
  expect([plain, legacy, extended].flatMap((one) => one.take())).toMatchObject(isReported ? reports : []);
});

test('it does not connect while it scans', async () => {
  const one = await bareRadios().radio();
  await one.scan();
  expect(await one.connectTo(one)).toBe(0x0c);
});
