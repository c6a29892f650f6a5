// The table of docs/any-host.md, row by row, as the packets show it.
import { describe, expect, test } from 'vitest';
import { linkedHost } from '../../e2e/support/simulated-air.js';
import { BLUETOOTH_4 } from '../backends/virtual/radio/controller.js';
import { isResolvable } from '../ble/address.js';
import { CCC, CccBit, PREFERRED_PARAMETERS } from '../ble/gatt.js';
import { mediaKeyboardLayout, MOUSE_LAYOUT } from '../ble/hid-layouts.js';
import { deviceInformationService } from './device-services.js';
import { HidService } from './hid-service.js';

const KINDS = [undefined, 'android', 'linux', 'apple', 'windows'];
const FAST = { minIntervalMs: 7.5, maxIntervalMs: 7.5, latency: 0, supervisionTimeoutMs: 1000 };
const PREFERRED = PREFERRED_PARAMETERS.build({ minInterval: 6, maxInterval: 6, latency: 0, timeout: 100 });

async function device(like, { layout = mediaKeyboardLayout(), ledsTake, peer, hash } = {}) {
  const { definition } = new HidService(layout, {});
  if (ledsTake) definition.characteristics.find(({ maxLength }) => maxLength).properties = ledsTake;
  const preferred = { uuid: 0x1800, characteristics: [{ uuid: 0x2a04, properties: ['read'], value: PREFERRED }] };
  if (hash) preferred.characteristics.push({ uuid: 0x2b2a, properties: ['read'], value: Buffer.alloc(16, 1) });
  const services = [definition, deviceInformationService('maker', 1, 2), preferred];
  const linked = await linkedHost({ host: { like }, services, peer });
  const { wire, link, again } = linked;
  const uuidAt = (handle) => linked.peer.stack.setting.database.entries.find((one) => one.handle === handle).uuid;
  const uuids = (name) => wire.sentOf(name).map(({ handle }) => uuidAt(handle));
  const hid = (on = link) => on.hid({ pairing: {} });
  /** Sets the device up on one link, forgets the packets, and does so on another. */
  const later = async () => {
    await hid();
    wire.sent = [];
    await hid(await again());
  };
  return { ...linked, uuids, hid, later, did: (name) => wire.sentOf(name).length > 0 };
}

const timing = ({ minInterval, maxInterval, timeout }) => [minInterval * 1.25, maxInterval * 1.25, timeout * 10].join();

async function writesLeds({ hid, wire }) {
  const client = await hid();
  wire.sent = [];
  return client.setLeds({ capsLock: true }).then(
    () => wire.sentOf('Write.*')[0].name.slice(5),
    (error) => error.details.code,
  );
}

async function writesAgain({ later, wire }, bits) {
  await later();
  return wire.sentOf('WriteRequest').some(({ value }) => value.equals(CCC.build({ bits })));
}

const subscribesAgain = (linked) => writesAgain(linked, CccBit.notifications);
const listsAgain = async ({ later, did }) => (await later(), did('ReadByGroupTypeRequest'));

async function readsHash({ link, wire }, version) {
  wire.alterEvent = (event) => event.name === 'ReadRemoteVersionComplete' && { ...event, version };
  await link.services();
  return wire.sentOf('ReadByTypeRequest').some(({ type }) => type === '2b2a');
}

const [no, yes] = [false, true];
const ROWS = {
  'first parameters': [
    ['30,30,5000', '30,50,5000', '30,50,420', '30,30,720', '15,15,2000'],
    ({ wire }) => timing(wire.sentOf('LeCreateConnection')[0]),
  ],
  'exchanges the MTU': [[517, undefined, 517, 517, 517], ({ wire }) => wire.sentOf('ExchangeMtuRequest')[0]?.mtu],
  'has a private address': [[no, yes, no, yes, no], ({ peer }) => isResolvable(peer.connection.link.peer.address)],
  'minutes until a new address': [
    ['never', '7 to 15', 'never', '15', 'never'],
    async ({ air, wire }) => {
      const minutes = async () => (await air.sleep(60_000), wire.sentOf('LeSetRandomAddress').length);
      const counts = [];
      while (counts.length < 300) counts.push(await minutes());
      const spans = [...new Set(counts)].slice(1, -1).map((count) => counts.filter((one) => one === count).length);
      const [least, most] = [Math.min(...spans), Math.max(...spans)];
      return spans.length === 0 ? 'never' : least === most ? `${most}` : least >= 7 && most <= 15 && '7 to 15';
    },
  ],
  'hid() pairs by itself': [
    ['never', 'first', 'first', 'when refused', 'never'],
    async ({ link, wire }) => {
      await link.hid().catch(() => {});
      const [first] = wire.sentOf('PairingRequest|ReadRequest');
      return link.securityLevel === 1 ? 'never' : first.name === 'PairingRequest' ? 'first' : 'when refused';
    },
  ],
  'order of reading': [
    ['2a4b 2908', '2a50 2908 2a4b 2a4a 2a04', '2a04 2a4e 2a4d 2908 2a4a 2902 2a4b', '2a4b 2908', '2a4b 2908'],
    async ({ hid, uuids }) => (await hid(), [...new Set(uuids('ReadRequest'))].join(' ')),
  ],
  'discovers again': [
    [yes, no, no, yes, yes],
    async ({ later, did }) => (await later(), did('FindInformationRequest')),
  ],
  'lists the services again, where there is no hash': [[yes, no, yes, yes, yes], listsAgain],
  'lists the services again, where there is one': [[yes, no, no, yes, yes], listsAgain, { hash: true }],
  'finds a service that was added without a word': [
    [yes, no, yes, yes, yes],
    async ({ hid, again, peer }) => {
      await hid();
      peer.stack.setting.database.removeAllListeners('change').add({ uuid: 0xaaa0, characteristics: [] });
      return (await (await again()).services()).some(({ uuid }) => uuid === 'aaa0');
    },
  ],
  'subscribes again to Service Changed': [[no, no, yes, no, no], (linked) => writesAgain(linked, CccBit.indications)],
  'reads the hash of a 5.1 device that has none': [[no, yes, no, no, no], (linked) => readsHash(linked, 10)],
  'reads the hash of a 5.0 device': [[no, no, yes, no, no], (linked) => readsHash(linked, 9), { hash: true }],
  'reads the hash of a 5.1 device': [[no, yes, yes, no, no], (linked) => readsHash(linked, 10), { hash: true }],
  'reads the report map again': [
    [yes, no, no, no, no],
    async ({ later, uuids }) => (await later(), uuids('ReadRequest').includes('2a4b')),
  ],
  'subscribes again to a keyboard': [[yes, no, no, yes, no], subscribesAgain],
  'subscribes again to a mouse': [[yes, no, yes, yes, no], subscribesAgain, { layout: MOUSE_LAYOUT }],
  'interval with preferred parameters, on this link and the next': [
    ['30 30', '11.25 50', '50 7.5', '30 30', '15 15'],
    async ({ air, link, hid, again }) => {
      await hid();
      await air.sleep(500);
      return `${link.parameters.intervalMs} ${(await again()).parameters.intervalMs}`;
    },
  ],
  'interval for a request of 7.5 ms by L2CAP': [
    [7.5, 11.25, 7.5, 7.5, 7.5],
    async ({ air, link, peer }) => {
      peer.connection.parameters.update(FAST).catch(() => {});
      return (await air.sleep(500), link.parameters.intervalMs);
    },
    { peer: { features: BLUETOOTH_4 } },
  ],
  'refuses link-layer requests during discovery, and after it': [
    [no, yes, no, no, no].map((during) => [during, no]),
    async ({ link, peer }) => {
      const isRefused = (latency) =>
        peer.connection.parameters.update({ ...FAST, latency }).then(
          () => no,
          () => yes,
        );
      const [, during] = await Promise.all([link.services(), isRefused(1)]);
      return [during, await isRefused(2)];
    },
  ],
  'writes LEDs that take either': [['Request', 'Command', 'Request', 'Request', 'Command'], writesLeds],
  'writes LEDs that take only requests': [
    ['Request', 'Request', 'Request', 'Request', 'missing-attribute'],
    writesLeds,
    { ledsTake: ['read', 'write'] },
  ],
  'writes LEDs that take only commands': [
    ['Request', 'Command', 'Command', 'Request', 'Command'],
    writesLeds,
    { ledsTake: ['read', 'writeWithoutResponse'] },
  ],
};

describe('our own host, android, linux, apple and windows', () => {
  test.for(Object.keys(ROWS))('%s', async (row) => {
    const [expected, observe, options] = ROWS[row];
    const seen = [];
    for (const like of KINDS) seen.push(await observe(await device(like, options)));
    expect(seen).toEqual(expected);
  });
});

test.for(KINDS)('a host like %s subscribes again to a device that has paired anew', async (like) => {
  const { hid, again, peer, wire, uuids } = await device(like);
  await hid();
  peer.stack.setting.bonds.clear();
  const second = await again();
  await second.pair();
  wire.sent = [];
  await hid(second);
  expect(uuids('WriteRequest').length).toBeGreaterThanOrEqual(2);
});
