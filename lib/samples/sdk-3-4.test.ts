import { expect, test } from 'vitest';
import { quickKit } from '../../e2e/support/scripted-kits.js';
import { expect as kitExpect } from '../../fixtures/matchers.js';
import { HidsCentral } from './hids-central.js';

const [DOWN, UP] = ['b', '0'].map(
  (key) => `Peripheral 0: Notification, id: 0, size: 8, data: 0x0 0x0 0x${key} 0x0 0x0 0x0 0x0 0x0`,
);
const HIDES = 'Continuous report receiving enabled due to short time interval between notifications.';
const RESUMES = 'Continuous report receiving disabled due to prolonged inactivity';

async function central(options) {
  const script = await quickKit(options);
  return { ...script, script, central: new HidsCentral(script.kit) };
}

test.each([
  ['HID device not ready', 'no link'],
  ['No HID device ready', 'no link'],
  ['HID device does not have Keyboard OUT report', 'no output report'],
  ['No HID device with keyboard OUT report', 'no output report'],
  ['Peripheral 1: HID device missing keyboard OUT report', 'no output report'],
  ['This function works only in BOOT Report mode', 'not in boot mode'],
])('"%s" means %s', async (line, refusal) => {
  const { script, central: kit } = await central();
  script.onButton = (_, pressed) => pressed && script.say(line, 'ERROR: HIDS client preparation failed!');
  expect(await kit.refusalOf(1)).toBe(refusal);
});

test.each([
  [['Caps lock send (val: 0x2)', 'Caps lock sent'], { value: 2, withResponse: false }],
  [['Caps lock sent, val: 0x2', 'Caps lock sent'], { value: 2, withResponse: false }],
  [
    ['Caps lock send using write with response (val: 0x0)', 'Received data (size: 1, data[0]: 0x0)'],
    { value: 0, withResponse: true, readBack: 0 },
  ],
  [
    ['Caps lock send using write with response, val: 0x2', 'Received data (size: 1, data[0]: 0x0)'],
    { value: 2, withResponse: true, readBack: 0 },
  ],
])('%j is one write, and its first line alone does not finish it', async (lines, write) => {
  const { script, central: kit } = await central();
  script.onButton = (_, pressed) => pressed && script.say(...lines);
  await kit.toggleCapsLock();
  expect(kit.capsLockWrites()).toEqual([write]);
  lines.pop();
  await expect(kit.toggleCapsLock()).rejects.toThrow('timed out');
});

test.each([
  (kit) => kitExpect(kit).toReceiveKeys('hh'),
  (kit) => kitExpect(kit).toReceiveKeys('h'),
  (kit) => kitExpect(kit).not.toReceiveKeys('e'),
  (kit) => kitExpect(kit).not.toReceiveReport({ keys: ['e'] }),
  (kit) => kitExpect(kit).not.toLog('0x8'),
  (kit) => kitExpect(kit).toLog('0x28'),
  async (kit) => kit.reports(),
])('once the central has stopped printing notifications, this is undecided: %s', async (assertion) => {
  for (const after of [[], [RESUMES]]) {
    const { say, central: kit } = await central();
    say(DOWN, UP, HIDES, ...after);
    await expect(assertion(kit)).rejects.toMatchObject({
      name: 'UndecidedError',
      message: expect.stringContaining('CONTINUOUS_REPORT_RX=n'),
    });
  }
});

test('after the pause a window is whole again, and a key whose release went unprinted is typed anew', async () => {
  const { say, central: kit } = await central();
  say(DOWN, HIDES, RESUMES);
  const since = kit.mark();
  say(DOWN, UP);
  await kitExpect(kit).toReceiveKeys('h', { since });
});

test.each([
  ['v3.5.0-0123', true],
  ['v3.4.99-0123', true],
  ['v4.0.0', true],
  ['v3.4.1-0123', false],
  ['v3.5.99-ncs1', false],
])('a timeout on SDK %s says that it is newer than any that we know: %s', async (version, newer) => {
  const { central: kit } = await central({
    boot: `*** Booting My App v9.0.0 ***\r\n*** Using nRF Connect SDK ${version} ***\r\n`,
  });
  const { message } = await kit.passkey().catch((error) => error);
  expect(message.includes("knows the samples' lines up to 3.4")).toBe(newer);
});
