import { expect, test } from 'hilwright';

test('the central logs what an emulated keyboard types, and its media keys', async ({ host, central }) => {
  const keyboard = await host.emulateKeyboard();

  await keyboard.type('Hi!');
  await expect(central).toLog('Notification, id: 1, size: 8, data: 0x2 0x0 0xb 0x0 0x0 0x0 0x0 0x0');
  await expect(central).toReceiveKeys('Hi!');

  await keyboard.pressMediaKey('VolumeUp');
  await expect(central).toReceiveReport([
    { id: 2, bytes: [0xe9, 0] },
    { id: 2, bytes: [0, 0] },
  ]);
});

test('the central writes boot mode, and then caps lock on and off', async ({ host, central }) => {
  const keyboard = await host.emulateKeyboard();
  await keyboard.subscribed();
  expect(keyboard.protocolMode).toBe('report');

  await central.setProtocolMode('boot');
  await central.toggleCapsLock();
  await central.toggleCapsLock();

  await host.waitFor('three writes', () => keyboard.writes.length >= 3);
  expect(keyboard.writes).toEqual([
    { to: 'protocol mode', value: 0x00 },
    { to: 'boot output report', value: 0x02 },
    { to: 'boot output report', value: 0x00 },
  ]);
  await keyboard.type('a');
  await expect(central).toReceiveReport({ protocol: 'boot', keys: ['a'] });
});

test('the central logs the movement of an emulated mouse', async ({ host, central }) => {
  const mouse = await host.emulateMouse();

  await mouse.move(-300, 2);

  await expect(central).toReceiveReport([{ id: 2, bytes: [0xd4, 0x2e, 0x00] }]);
});
