import { test, expect } from 'hilwright';

test('the central sets caps lock on the keyboard', async ({ central, keyboard }) => {
  await central.pairWith(keyboard);

  await keyboard.button(1).press();
  await expect(central).toReceiveKeys('h');

  await central.setProtocolMode('boot');
  await central.toggleCapsLock();
  await expect(central).toLog(['Caps lock send (val: 0x2)', 'Caps lock sent']);
  await expect(keyboard.capsLockLed).toBeLit();
});
