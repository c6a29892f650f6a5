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
    expect(central.capsLockWrites()).toEqual([{ value: 0x02, withResponse: false }]);
    await expect(keyboard).toLog('Boot Keyboard Output report has been received');
    await expect(keyboard.capsLockLed).toBeLit();

    await central.toggleCapsLock();
    expect(central.capsLockWrites().slice(1)).toEqual([{ value: 0x00, withResponse: false }]);
    await expect(keyboard.capsLockLed).not.toBeLit(WATCH);
  },
);

test(
  'caps lock without response is refused in report protocol',
  { tag: '@hids-caps-lock' },
  async ({ central, keyboard }) => {
    await central.pairWith(keyboard);

    expect(await central.refusalOf(1)).toBe('not in boot mode');

    await expect(keyboard.capsLockLed).not.toBeLit(WATCH);
    await expect(keyboard).not.toLog('Output report has been received', { timeout: 100 });

    await central.setProtocolMode('boot');
    await expect(keyboard).toLog('Boot mode entered');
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
      expect(central.capsLockWrites()).toEqual([{ value: 0x02, withResponse: true, readBack: 0x02 }]);
      await expect(keyboard).toLog(['Boot Keyboard Output report has been received', 'Output report read']);
      await expect(keyboard.capsLockLed).toBeLit();

      await central.toggleCapsLock({ withResponse: true });
      expect(central.capsLockWrites().slice(1)).toEqual([{ value: 0x00, withResponse: true, readBack: 0x00 }]);
      await expect(keyboard.capsLockLed).not.toBeLit(WATCH);
    },
  );
}
