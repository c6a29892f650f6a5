import { expect, test } from 'hilwright';

// A kit learns that its peer has gone when the supervision timeout runs out, after up to 4 s.
const LINK_LOSS = { timeout: 10_000 };

test(
  'a bonded keyboard reconnects after its reset, without a passkey',
  { tag: '@hids-reconnect' },
  async ({ central, keyboard }) => {
    await central.pairWith(keyboard);
    await keyboard.button(1).press();
    await expect(central).toReceiveKeys('h');

    await keyboard.reset();
    await central.reconnectTo(keyboard);
    await keyboard.button(1).press();

    await expect(central).toLog([/Disconnected: .*reason (0x08|8)\b/, 'Connected: ', /Security changed: .* level 4/]);
    await expect(central).toReceiveKeys('h');
  },
);

test(
  'a bonded central reconnects after its reset, without a passkey',
  { tag: '@hids-reconnect' },
  async ({ central, keyboard }) => {
    await central.pairWith(keyboard);
    // Once a link is 5 s old its supervision timeout is short, so the keyboard drops it before the next is in use.
    await expect(keyboard).not.toLog('Disconnected', { timeout: 5500 });

    await central.reset();
    await expect(keyboard).toLog(/Disconnected from .*reason (0x08|8)\b/, LINK_LOSS);
    await central.reconnectTo(keyboard);
    await keyboard.button(1).press();

    await expect(central).toReceiveKeys('h');
  },
);

test(
  'keys keep flowing when a central is reset early in a link',
  { tag: '@hids-reconnect' },
  async ({ central, keyboard }) => {
    await central.pairWith(keyboard);

    await central.reset();
    await central.connectTo(keyboard);
    await expect(central).toLog('Subscribe to boot keyboard report', LINK_LOSS);
    await expect(keyboard).toLog('Disconnected from', LINK_LOSS);
    await expect(central).not.toLog('Disconnected', { timeout: 400 });

    const since = keyboard.mark();
    await keyboard.button(1).press();
    // Marked only for this symptom, so that any other failure still counts, and a mended firmware simply passes.
    test.fail(
      keyboard.console.lines({ since }).some(({ text }) => text.includes('Key report send error: -13')),
      'stock keyboard: when the old link times out, it takes the subscriptions of the new link with it',
    );
    await expect(central).toReceiveKeys('h', { timeout: 1000 });
  },
);

test(
  'a keyboard that has lost its bond is refused by the central',
  { tag: '@hids-bond-loss' },
  async ({ central, keyboard }) => {
    await central.pairWith(keyboard);

    await keyboard.eraseBonds();
    await central.connectTo(keyboard);

    await expect(central).toLog(/Security failed: .* err 2\b/);
    await keyboard.button(1).press();
    await expect(keyboard).toLog('Key report send error: -13');
    await expect(central).not.toLog('Notification', { timeout: 300 });

    // Both kits still run, so the silence was no hang.
    await keyboard.button(1).press();
    await expect(keyboard).toLog('Key report send error: -13');
    await keyboard.reset();
    await expect(central).toLog('Disconnected', LINK_LOSS);
  },
);

test('a central that has lost its bond pairs anew', { tag: '@hids-bond-loss' }, async ({ central, keyboard }) => {
  await central.pairWith(keyboard);

  await central.eraseBonds();
  await expect(keyboard).toLog('Disconnected from', LINK_LOSS);
  await central.pairWith(keyboard);
  await keyboard.button(1).press();

  await expect(central).toReceiveKeys('h');
});
