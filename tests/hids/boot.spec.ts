import { expect, HidsCentral, test } from 'hilwright';

test('the central boots and scans', { tag: '@hids-boot' }, async ({ central }) => {
  await expect(central).toLog([
    /Starting Bluetooth Central HIDS (sample|example)/,
    'Bluetooth initialized',
    'Scanning successfully started',
  ]);
});

test('the keyboard boots and advertises', { tag: '@hids-boot' }, async ({ keyboard }) => {
  await keyboard.advertise();

  await expect(keyboard).toLog([
    /Starting Bluetooth Peripheral HIDS keyboard (sample|example)/,
    'Bluetooth initialized',
    'Advertising successfully started',
  ]);
});

test('the advertising LED blinks while the connection LED stays dark', { tag: '@hids-boot' }, async ({ keyboard }) => {
  await keyboard.advertise();

  await expect(keyboard.advertisingLed).toBlink({ periodMs: 2000 });
  await expect(keyboard.connectionLed).not.toBeLit({ timeout: 1200 });
});

test("the central's buttons are refused before there is a link", { tag: '@hids-no-link' }, async ({ central }) => {
  for (const button of [1, 2, 3]) expect(await central.refusalOf(button)).toBe('no link');
});

test(
  'keys pressed before there is a link are lost, and the text moves on',
  { tag: '@hids-no-link' },
  async ({ keyboard, station }) => {
    await keyboard.button(1).press();
    await keyboard.button(1).press();

    const central = new HidsCentral(await station.kit({ firmware: 'central_hids' }));
    await central.pairWith(keyboard);
    await keyboard.button(1).press();

    await expect(central).toReceiveKeys('l');
  },
);
