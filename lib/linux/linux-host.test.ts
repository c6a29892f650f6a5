// Real BlueZ is in e2e/kernel. It meets these moments only by chance, so here its part is scripted.
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { testContext } from '../../e2e/support/scripted-kits.js';
import { Events } from '../ble/hci-events.js';
import { LINUX, LiveHost } from '../host/live-host.js';
import { LinuxHost } from './linux-host.js';

const address = 'C0:DE:00:00:00:01';

test('a passkey is confirmed only after discovery, and a HID profile that did not start is not laid to the firmware', async () => {
  const [live, typed] = [new LiveHost(testContext(), 'port', { title: LINUX }), []];
  const answers = {
    devices: `[NEW] Device ${address} keys`,
    pair: 'Confirm passkey 123456',
    yes: 'Pairing successful',
    trust: 'trust succeeded',
  };
  let print;
  async function control(_, onOutput) {
    (print = (line) => onOutput(`${line}\n`))('Agent registered');
    return { type: async (line) => (typed.push(line), print(answers[line.split(/\s/)[0]])), end: async () => {} };
  }
  const stack = { live, call: (body) => body({ control }), catchUp: async () => {}, hasInputDevice: false };
  const kit = { address, passkey: async () => '123456', confirmPasskey: vi.fn() };

  const outcome = new LinuxHost(stack).pairWith(kit).catch((error) => error);
  await vi.waitFor(() => expect(kit.confirmPasskey).toHaveBeenCalled(), { timeout: 10_000 });
  await delay(50);
  expect(typed).not.toContain('yes');

  stack.hasHidProfileFailed = true;
  live.packet('received', Events.build({ name: 'EncryptionChange', status: 0, handle: 0, encrypted: 1 }));
  print(`[CHG] Device ${address} ServicesResolved: yes`);
  expect(await outcome).toMatchObject({ name: 'UndecidedError', details: { code: 'bluez' } });
  expect(typed).toContain('yes');
});
