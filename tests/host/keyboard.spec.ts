import { expect, type HidsKeyboard, type Host, test } from 'hilwright';

async function connect(host: Host, keyboard: HidsKeyboard) {
  await keyboard.advertise();
  return host.connect({ address: keyboard.address });
}

test('the keyboard advertises as a HID keyboard, with its name in the scan response', async ({ host, keyboard }) => {
  await keyboard.advertise();

  const found = await host.find({ address: keyboard.address });

  expect(found.advertisement.toString('hex')).toBe('0319c103020106050312180f18');
  expect(found).toMatchObject({
    connectable: true,
    appearance: 0x03c1,
    uuids: ['1812', '180f'],
    name: 'Nordic_HIDS_keyboard',
  });
});

test('its services can be discovered without pairing, but its HID values not read', async ({
  host,
  hostLike,
  keyboard,
}) => {
  const link = await connect(host, keyboard);

  const hid = (await link.services()).find(({ uuid }) => uuid === '1812');

  const layout = hid?.characteristics.map(({ uuid, properties, descriptors }) =>
    [uuid, ...properties, ...descriptors].join(' '),
  );
  expect(layout).toEqual([
    '2a4e read writeWithoutResponse',
    '2a4d read notify 2902 2908',
    '2a4d read writeWithoutResponse write 2908',
    '2a4b read',
    '2a22 read notify 2902',
    '2a32 read writeWithoutResponse write',
    '2a4a read',
    '2a4c writeWithoutResponse',
  ]);
  await expect(link.read(0x2a4b)).rejects.toThrow(/INSUFFICIENT_(AUTHENTICATION|ENCRYPTION)/);
  // Other kinds of host pair by themselves.
  if (!hostLike) await expect(link.hid()).rejects.toThrow(/INSUFFICIENT_(AUTHENTICATION|ENCRYPTION)/);
});

test('it tells who made it, and its battery runs down', async ({ host, keyboard }) => {
  const link = await connect(host, keyboard);

  expect(await link.deviceInformation()).toMatchObject({
    manufacturer: 'NordicSemiconductor',
    pnpId: { vendor: 0x1915, product: 0xeeef },
  });
  const before = await link.batteryLevel();
  const battery = await link.subscribe(0x2a19);
  const level = await host.waitFor('a battery notification', () => battery.values()[0]);
  expect(level[0]).toBeLessThan(before);
});

test('after numeric comparison its keys arrive, as its report map describes them', async ({ host, keyboard }) => {
  const link = await connect(host, keyboard);
  await link.pairWith(keyboard);
  const hid = await link.hid();

  await keyboard.button(1).press();
  await keyboard.button(2).down();
  await keyboard.button(1).press();
  await keyboard.button(2).up();

  await expect(keyboard).toLog(/Security changed: .* level 4/);
  await expect(link).toReceiveKeys('hE');
  // Up to SDK 2.4 the map has a report id, in two places.
  expect(hid.reportMap.toString('hex').replaceAll('8501', '')).toBe(
    '05010906a101050719e029e71500250175019508810295017508810195067508150025650507190029658100950575010508190129059102950175039101c0',
  );
});

test('the host sets caps lock in both protocol modes', async ({ host, keyboard }) => {
  const link = await connect(host, keyboard);
  await link.pairWith(keyboard);
  const hid = await link.hid();

  await hid.setLeds({ capsLock: true });
  await expect(keyboard).toLog(/^Output report has been received/);
  await expect(keyboard.capsLockLed).toBeLit();

  await hid.setProtocolMode('boot');
  await hid.setLeds({ capsLock: false, numLock: true });
  await keyboard.button(1).press();
  await expect(keyboard).toLog(['Boot mode entered', 'Boot Keyboard Output report has been received']);
  await expect(link).toReceiveReport({ protocol: 'boot', keys: ['h'] });
  await expect(keyboard.capsLockLed).not.toBeLit({ timeout: 300 });
});

test('a passkey that the host rejects leaves the link unsecured', async ({ host, keyboard }) => {
  const link = await connect(host, keyboard);

  await expect(link.pair({ compare: () => false })).rejects.toThrow('NUMERIC_COMPARISON_FAILED');

  await expect(keyboard).toLog('Security failed');
  await expect(link.read(0x2a4b)).rejects.toThrow('INSUFFICIENT_');
});

test('a bonded host comes back without a passkey', async ({ host, keyboard }) => {
  const first = await connect(host, keyboard);
  await first.pairWith(keyboard);
  await expect(keyboard).toLog('Pairing completed');

  await first.disconnect();
  await expect(keyboard).toLog(/Disconnected from .*reason (0x13|19)\b/);
  await expect(keyboard.connectionLed).not.toBeLit({ timeout: 300 });
  const link = await connect(host, keyboard);
  await link.encrypt();
  await link.hid();
  await keyboard.button(1).press();

  await expect(link).toReceiveKeys('h');
});

test('the host and the central receive the same keys at the same time', async ({ host, central, keyboard }) => {
  await central.pairWith(keyboard);
  const link = await connect(host, keyboard);
  await link.pairWith(keyboard);
  await link.hid();

  await keyboard.button(1).press();

  await expect(link).toReceiveKeys('h');
  await expect(central).toReceiveKeys('h');
});

test('the connection LED is lit for as long as any host is connected', { tag: '@slow' }, async ({ host, keyboard }) => {
  const links = [];
  for (const one of [host, await host.another()]) {
    await keyboard.advertise();
    links.push(await one.connect({ name: 'Nordic_HIDS_keyboard' }));
  }
  await expect(keyboard.advertisingLed).not.toBeLit({ timeout: 2500 });

  await links[0]?.disconnect();
  await expect(keyboard).toLog('Disconnected from');
  await keyboard.watch(200);
  await expect(keyboard.connectionLed).toBeLit();

  await links[1]?.disconnect();
  await expect(keyboard.connectionLed).not.toBeLit({ timeout: 500 });
});

test('it can wake its host, and is made for no country', { tag: '@slow' }, async ({ host, keyboard }) => {
  const link = await connect(host, keyboard);
  await link.pairWith(keyboard);

  const [, , country, flags = 0] = await link.read(0x2a4a);

  expect({ country, remoteWake: flags & 1 }).toEqual({ country: 0, remoteWake: 1 });
});

test('its battery is full again when it has run down', { tag: '@slow' }, async ({ host, keyboard }) => {
  test.slow();
  const battery = await (await connect(host, keyboard)).subscribe(0x2a19);
  const levels = () => battery.values().map(([level]) => level);

  await host.waitFor('the level after 1%', () => levels().at(-2) === 1, { timeout: 110_000 });

  expect(levels().at(-1)).toBe(100);
});
