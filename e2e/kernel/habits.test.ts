// `like: 'linux'` follows the source of BlueZ 5.87. This holds it to the guest's 5.66, and names every difference.
import { expect, onTestFinished, test } from 'vitest';
import { encodeAdvertisingData } from '../../lib/ble/advertising-data.js';
import { requestToAir } from '../../lib/ble/connection-parameters.js';
import { Gatt, PREFERRED_PARAMETERS } from '../../lib/ble/gatt.js';
import { MOUSE_LAYOUT } from '../../lib/ble/hid-layouts.js';
import { HidService } from '../../lib/host/hid-service.js';
import { LINUX, LiveHost } from '../../lib/host/live-host.js';
import { userFor } from '../../lib/host/pairing.js';
import { LinuxHost } from '../../lib/linux/linux-host.js';
import { LinuxStack } from '../../lib/linux/linux-stack.js';
import { hidBench } from '../support/hid-bench.js';
import { portOf, stackOn } from '../support/peripherals.js';
import { eventually } from '../support/programs.js';
import { sharedGuest } from './guest.js';
import { requestsIn } from './requests.js';

const guest = await sharedGuest();
const PATIENT = { timeout: 120_000 };

/** The virtual keyboard. */
function keyboardOn(bench) {
  const chip = bench.chip();
  chip.halt();
  const start = () => chip.boot();
  const passkey = () => eventually(() => /Passkey for .*: (\d{6})/.exec(chip.printed)[1]);
  const confirmPasskey = async () => [true, false].forEach((pressed) => chip.setButton(1, pressed));
  return { address: chip.address, passkey, confirmPasskey, start, restart: start, leds: [true, false] };
}

/** A mouse, with the attributes of GAP and GATT that the virtual keyboard lacks. */
async function mouseOn(bench) {
  const stack = await stackOn(bench.controller(), 'C0:00:00:00:00:01');
  const { database } = stack.setting;
  const readable = (uuid, value) => ({ uuid, properties: ['read'], value });
  const preferred = requestToAir({ minIntervalMs: 15, maxIntervalMs: 20, latency: 2, supervisionTimeoutMs: 3000 });
  database.entries.length = 0;
  database.add(
    {
      uuid: Gatt.GenericAttribute,
      characteristics: [
        database.serviceChanged,
        { uuid: '2b29', properties: ['read', 'write'], value: Buffer.of(0), onWrite() {} },
        readable(Gatt.DatabaseHash, Buffer.alloc(16, 7)),
      ],
    },
    {
      uuid: Gatt.GenericAccess,
      characteristics: [readable(Gatt.PreferredParameters, PREFERRED_PARAMETERS.build(preferred))],
    },
    new HidService(MOUSE_LAYOUT, {}).definition,
  );
  const advertise = () =>
    stack.advertise({ kind: 'connectable', intervalMs: 100, data: encodeAdvertisingData({ flags: 6 }) });
  let shown;
  const compare = (passkey) => Boolean((shown = passkey));
  stack.on('connection', ({ security }) => (security.user = userFor({ compare })));
  const passkey = () => eventually(() => shown.toString());
  const restart = () => [...stack.connections.values()][0].link.disconnect().then(advertise);
  return { address: stack.address, passkey, confirmPasskey: async () => {}, start: advertise, restart };
}

/** Each host pairs, takes the device back after a restart, and lights caps lock and puts it out. */
async function ofBlueZ(deviceOn) {
  const bench = hidBench({ onTestFinished });
  const stack = new LinuxStack(new LiveHost(bench.context, 'port', { title: LINUX }), guest.bare);
  try {
    await stack.attach(portOf(bench.controller()));
    const [linux, device] = [new LinuxHost(stack), await deviceOn(bench)];
    // Linux drops a report that comes just as its scan begins, and scans again only 15 s later.
    const scanning = eventually(() => expect(stack.live.evidence()).toContain('Discovering: yes'));
    await Promise.all([linux.pairWith(device, PATIENT), scanning.then(device.start)]);
    await device.restart();
    await linux.reconnected(PATIENT);
    for (const capsLock of device.leds ?? []) await linux.setLeds({ capsLock });
    return requestsIn(bench.context.timeline.follow(LINUX, 'hci')());
  } finally {
    await stack.close();
  }
}

async function ofImitation(deviceOn) {
  const bench = hidBench({ onTestFinished });
  const [host, device] = [await bench.host({ like: 'linux' }), await deviceOn(bench)];
  const connect = () => host.connect({ address: device.address, ...PATIENT }, PATIENT);
  await device.start();
  const first = await connect();
  await first.hid({ pairing: device });
  await device.restart();
  await first.disconnected(PATIENT);
  const hid = await (await connect()).hid();
  for (const capsLock of device.leds ?? []) await hid.setLeds({ capsLock });
  return requestsIn(bench.context.timeline.follow('host', 'hci')());
}

/** BlueZ runs these parts side by side, so only the order within each is compared. */
const PARTS = {
  link: /^(connect|pair|encrypt)/,
  gatt: /MTU|services|discover|Features|Hash|Service Changed/,
  hid: /Report|Protocol Mode|HID/,
  profiles: /./,
};

function inParts(steps) {
  const partOf = (step) => Object.keys(PARTS).find((part) => PARTS[part].test(step));
  return Object.fromEntries(Object.keys(PARTS).map((part) => [part, steps.filter((step) => partOf(step) === part)]));
}

/** Each link's steps in order. One that is only one host's is marked so, and must be seen there and not at the other. */
async function compare(deviceOn, ...links) {
  const seen = { ours: await ofImitation(deviceOn), real: await ofBlueZ(deviceOn) };
  for (const host of ['real', 'ours']) {
    const expected = links.map((steps) =>
      steps.flatMap((step) => (typeof step === 'string' ? step : (step[host] ?? []))),
    );
    expect(seen[host].map(inParts), host).toEqual(expected.map(inParts));
  }
  return seen;
}

const onlyBlueZ = (...steps) => ({ real: steps });
const onlyOurs = (...steps) => ({ ours: steps });

const CONNECT = 'connect at 30 to 50 ms, latency 0, timeout 420 ms';
const GREETING = ['offer an MTU of 517', 'read Server Supported Features'];
const FIRST_LINK = [CONNECT, 'pair', 'encrypt', ...GREETING, 'list the services', 'discover what they hold'];
const HEAR_CHANGES = 'write 0200 to CCC of Service Changed';

test('with the virtual keyboard', async () => {
  // We imitate only the HID profile, and not those for the name, the battery and the device's information.
  const otherProfiles = onlyBlueZ(
    'read Device Name',
    'read Battery Level',
    'read PnP ID',
    'read PnP ID',
    'write 0100 to CCC of Battery Level',
  );
  const { ours, real } = await compare(
    keyboardOn,
    [
      ...FIRST_LINK,
      HEAR_CHANGES,
      otherProfiles,
      'read Protocol Mode',
      'read Report 1',
      'read Report Reference of Report 1',
      'read Report 2',
      'read Report Reference of Report 2',
      'read HID Information',
      'read CCC of Report 1',
      'write 0100 to CCC of Report 1',
      'read Report Map',
    ],
    [
      CONNECT,
      'encrypt',
      ...GREETING,
      'list the services',
      HEAR_CHANGES,
      otherProfiles,
      // 5.66 sets a keyboard up again as it does a mouse. 5.87 keeps its input device.
      onlyBlueZ(
        'read Protocol Mode',
        'read Report Reference of Report 1',
        'read Report Reference of Report 2',
        'read HID Information',
        'read CCC of Report 1',
        'write 0100 to CCC of Report 1',
      ),
      // BlueZ loses this one: see "Caps lock and BlueZ" in docs/linux-host.md.
      onlyOurs('write 02 to Report 2'),
      'write 00 to Report 2',
    ],
  );
  // Our `connect` leaves encryption to the test, or to `hid()`.
  expect(real[1].slice(1, 3)).toEqual(['encrypt', GREETING[0]]);
  expect(ours[1].slice(1, 3)).toEqual([GREETING[0], 'encrypt']);
});

test('with a mouse that has a database hash and preferred parameters', async () => {
  const each = (step) => [1, 2, 3].flatMap((number) => step(`Report ${number}`));
  const subscribing = [...each((one) => `read CCC of ${one}`), ...each((one) => `write 0100 to CCC of ${one}`)];
  // Robust caching, and several notifications in one packet. Our client has neither.
  const features = onlyBlueZ('write 05 to Client Supported Features');
  await compare(
    mouseOn,
    [
      ...FIRST_LINK,
      'read Database Hash',
      features,
      HEAR_CHANGES,
      // 5.87 reads them, and 5.66 does not.
      onlyOurs('read Preferred Connection Parameters'),
      'read Protocol Mode',
      ...each((one) => [`read ${one}`, `read Report Reference of ${one}`]),
      'read HID Information',
      ...subscribing,
      'read Report Map',
    ],
    [
      onlyBlueZ(CONNECT),
      onlyOurs('connect at 15 to 20 ms, latency 2, timeout 3000 ms'),
      'encrypt',
      ...GREETING,
      'read Database Hash',
      features,
      HEAR_CHANGES,
      'read Protocol Mode',
      ...each((one) => `read Report Reference of ${one}`),
      'read HID Information',
      ...subscribing,
    ],
  );
});
