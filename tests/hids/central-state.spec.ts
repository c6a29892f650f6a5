import { expect, test } from 'hilwright';

const STATE = { tag: ['@hids-central-state', '@slow'] };
const ACCESS = { tag: ['@hids-central-access', '@slow'] };
const LINK_LOSS = { timeout: 10_000 };

test('the central begins each link in report protocol', STATE, async ({ central, keyboard }) => {
  await central.pairWith(keyboard);
  await central.setProtocolMode('boot');

  await keyboard.reset();
  await central.reconnectTo(keyboard);

  expect(await central.refusalOf(1)).toBe('not in boot mode');
  await central.setProtocolMode('boot');
  await keyboard.button(1).press();
  await expect(central).toReceiveReport({ protocol: 'boot', keys: ['h'] });
});

test('both ways to write caps lock share one state', STATE, async ({ central, keyboard }) => {
  await central.pairWith(keyboard);
  await central.setProtocolMode('boot');

  for (const withResponse of [false, true, true, false, false, false]) await central.toggleCapsLock({ withResponse });

  expect(central.capsLockWrites().map(({ value }) => value)).toEqual([2, 0, 2, 0, 2, 0]);
  await expect(keyboard.capsLockLed).not.toBeLit({ timeout: 500 });
});

test('a button of the central acts once, whatever else is held or released', STATE, async ({ central, keyboard }) => {
  await central.pairWith(keyboard);

  await central.button(2).down();
  await expect(keyboard).toLog('Boot mode entered');
  await central.toggleCapsLock();
  await central.button(2).up();

  await expect(keyboard.capsLockLed).toBeLit();
  await expect(keyboard).not.toLog('Report mode entered', { timeout: 500 });
  expect(central.capsLockWrites()).toEqual([{ value: 0x02, withResponse: false }]);

  // A central that had hung at the release would have been as quiet.
  await central.toggleCapsLock();
  await expect(keyboard.capsLockLed).not.toBeLit({ timeout: 500 });
});

test('the bond works after both kits are reset', STATE, async ({ central, keyboard }) => {
  await central.pairWith(keyboard);

  await Promise.all([central.reset(), keyboard.reset()]);
  await central.reconnectTo(keyboard);
  await keyboard.button(1).press();

  await expect(central).toReceiveKeys('h');
});

test('the bond works after the central is programmed again', STATE, async ({ central, keyboard, station }) => {
  await central.pairWith(keyboard);

  await station.upgrade(central, { firmware: 'central_hids' });
  await keyboard.reset();
  await central.reconnectTo(keyboard);
  await keyboard.button(1).press();

  await expect(central).toReceiveKeys('h');
});

test('a keyboard that vanishes at the prompt can pair afterwards', STATE, async ({ central, keyboard }) => {
  await central.connectTo(keyboard);
  await central.passkey();

  await keyboard.reset();
  await expect(central).toLog('Disconnected: ', LINK_LOSS);
  await central.pairWith(keyboard);
  await keyboard.button(1).press();

  await expect(central).toReceiveKeys('h');
});

test("the central's third button does not answer its prompt", ACCESS, async ({ central, keyboard }) => {
  await central.connectTo(keyboard);
  await keyboard.confirmPasskey();
  await central.passkey();

  await central.button(3).press();
  await expect(central).not.toLog(/Numeric|Security|Pairing/, { timeout: 500 });

  await central.confirmPasskey();
  await expect(central).toLog(/Security changed: .* level 4/);
});

test("the central's rejection counts after the keyboard has confirmed", ACCESS, async ({ central, keyboard }) => {
  await central.connectTo(keyboard);
  await keyboard.confirmPasskey();

  await central.rejectPasskey();

  for (const kit of [central, keyboard]) await expect(kit).not.toLog('Security changed', { timeout: 500 });
});
