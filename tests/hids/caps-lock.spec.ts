import { expect, test } from 'hilwright';

const WATCH = { timeout: 500 };

test(
  'caps lock without response switches the LED on and off in boot protocol',
  { tag: '@hids-caps-lock' },
  async ({ central, keyboard }) => {
    await central.pairWith(keyboard);
    await central.setProtocolMode('boot');
    await expect(keyboard.capsLockLed).not.toBeLit({ timeout: 100 });

    await central.toggleCapsLock();
    await expect(central).toLog(['Caps lock send (val: 0x2)', 'Caps lock sent']);
    await expect(keyboard).toLog('Boot Keyboard Output report has been received');
    await expect(keyboard.capsLockLed).toBeLit();

    await central.toggleCapsLock();
    await expect(central).toLog(['Caps lock send (val: 0x0)', 'Caps lock sent']);
    await expect(keyboard.capsLockLed).not.toBeLit(WATCH);
  },
);

test(
  'caps lock without response is refused in report protocol',
  { tag: '@hids-caps-lock' },
  async ({ central, keyboard }) => {
    await central.pairWith(keyboard);

    await central.button(1).press();

    await expect(central).toLog('This function works only in BOOT Report mode');
    await expect(keyboard.capsLockLed).not.toBeLit(WATCH);
    await expect(keyboard).not.toLog('Output report has been received', { timeout: 100 });
  },
);

for (const mode of ['report', 'boot'] as const) {
  test(
    `caps lock with response is written, read back and shown in ${mode} protocol`,
    { tag: '@hids-caps-lock' },
    async ({ central, keyboard }) => {
      await central.pairWith(keyboard);
      await central.setProtocolMode(mode);

      await central.toggleCapsLock({ withResponse: true });
      await expect(central).toLog(['with response (val: 0x2)', 'Capslock write result: 0', 'data[0]: 0x2)']);
      await expect(keyboard).toLog(['Boot Keyboard Output report has been received', 'Output report read']);
      await expect(keyboard.capsLockLed).toBeLit();

      await central.toggleCapsLock({ withResponse: true });
      await expect(central).toLog(['with response (val: 0x0)', 'Capslock write result: 0', 'data[0]: 0x0)']);
      await expect(keyboard.capsLockLed).not.toBeLit(WATCH);
    },
  );
}
