// What real firmware and the host remember of each other.
import { type BtShell, expect, type Host, test } from 'hilwright';
import { answerTo, link, unlink } from './shell.steps';

const SLOW = { tag: '@slow' };
const [SERVICE_CHANGED, HEART_RATE] = [0x2a05, 0x2a37];
/** Of the services that `gatt register` adds. */
const VENDOR = '12345678-1234-5678-1234-56789abcdef0';

async function bonded(host: Host, shell: BtShell) {
  await shell.init();
  const made = await link(host, shell);
  await made.pair();
  await expect(shell).toLog('Bonded with');
  return made;
}

test('a subscription outlives the link, until the host ends it', SLOW, async ({ host, shell }) => {
  const first = await bonded(host, shell);
  const [, handle] = /handle 0x(\w+) uuid 2a37/.exec(await answerTo(shell, 'gatt show-db 2a37')) ?? [];
  await first.subscribe(HEART_RATE);
  await unlink(first, shell);

  const second = await link(host, shell);
  await second.encrypt();
  const rate = await second.listen(HEART_RATE);
  await shell.run(`gatt notify ${handle} 0050`);
  await host.waitFor('a notification', () => rate.values()[0]);

  await second.unsubscribe(HEART_RATE);
  expect((await shell.run(`gatt notify ${handle} 0051`, { check: false })).status).toBeLessThan(0);
  await shell.watch(200);
  expect(rate.values()).toEqual([Buffer.of(0, 0x50)]);
});

test('the next indication comes only when the host has confirmed the last', SLOW, async ({ host, shell }) => {
  await shell.init();
  const changed = await (await link(host, shell)).subscribe(SERVICE_CHANGED, { indications: true });
  const rule = host.holdBack('indications');

  await shell.run('gatt register');
  await host.waitFor('an indication', () => changed.values()[0]);
  await shell.run('gatt unregister');
  await shell.watch(1000);
  expect(changed.values()).toHaveLength(1);

  rule.release();
  await host.waitFor('the next indication', () => changed.values()[1]);
});

test('a host with a cache discovers again only after Service Changed', SLOW, async ({ host: first, shell }) => {
  const host = await first.another({ cache: true });
  let made = await bonded(host, shell);
  const uuids = async () => (await made.services()).map(({ uuid }) => uuid.replaceAll('-', ''));
  const comeBack = async (meanwhile?: string) => {
    await unlink(made, shell);
    if (meanwhile) await shell.run(meanwhile);
    made = await link(host, shell);
    await made.encrypt();
  };
  const before = await uuids();

  await comeBack();
  const since = host.mark();
  expect(await uuids()).toEqual(before);
  // A discovery would have put its packets on the timeline.
  expect(host.mark().seq - since.seq).toBeLessThan(before.length);

  await comeBack('gatt register');
  await host.waitFor('Service Changed', () => made.serviceChanges[0]);
  expect(await uuids()).toContain(VENDOR.replaceAll('-', ''));

  await shell.run('gatt unregister');
  await host.waitFor('Service Changed', () => made.serviceChanges[1]);
  expect(await uuids()).toEqual(before);
});

test('the shell learns that a bonded host refuses its key', SLOW, async ({ host, shell }) => {
  await shell.init();
  const first = await link(host, shell, 'peripheral');
  await first.pair();
  await unlink(first, shell);
  const rule = host.refuse('key');

  const second = await link(host, shell, 'peripheral');
  await shell.run('bt security 2');

  await expect(shell).toLog(/Security failed: .* PIN or key missing/);
  expect([rule.count, second.securityLevel]).toEqual([1, 1]);
});

test(
  'the keyboard knows a private host at a new address, but not with a new identity key',
  SLOW,
  async ({ host: first, keyboard }) => {
    const host = await first.another({ privacy: true });
    const connect = async () => {
      await keyboard.advertise();
      return host.connect({ address: keyboard.address });
    };
    const [firstAddress, paired] = [host.address, await connect()];
    await paired.pairWith(keyboard);
    await expect(keyboard).toLog([`Connected ${firstAddress}`, 'Pairing completed']);
    await paired.disconnect();
    await expect(keyboard).toLog('Disconnected from');

    await host.rotateAddress();
    expect(host.address).not.toBe(firstAddress);
    const known = await connect();
    await known.encrypt();
    await known.hid();
    await keyboard.button(1).press();
    await expect(known).toReceiveKeys('h');
    await known.disconnect();
    await expect(keyboard).toLog('Disconnected from');

    await host.rotateAddress({ newIdentityKey: true });
    await expect((await connect()).encrypt()).rejects.toThrow(/KEY_MISSING|key missing/i);
    await expect(keyboard).toLog(`Connected ${host.address}`);
  },
);

test(
  "the mouse's directed advertising reaches a private host at a new address",
  SLOW,
  async ({ host: first, mouse }) => {
    const host = await first.another({ privacy: true });
    const paired = await host.connect({ uuid: 0x1812 });
    await paired.pairWith(mouse);
    await expect(mouse).toLog('Pairing completed');
    await host.rotateAddress();

    await paired.disconnect();
    await expect(mouse).toLog('Direct advertising to');
    const found = await host.find({ address: mouse.address });
    expect(found.directed).toBe(true);
    const back = await host.connect(found);
    await back.encrypt();

    await expect(mouse).toLog(['Connected ', /Security changed: .* level 4/]);
  },
);

for (const hostLike of ['android', 'linux', 'apple', 'windows'] as const) {
  test.describe(() => {
    test.use({ hostLike });

    test(`the keyboard types on a host like ${hostLike}, and again when that comes back`, async ({
      host,
      keyboard,
    }) => {
      for (const key of 'he') {
        await keyboard.advertise();
        const made = await host.connect({ address: keyboard.address });
        await made.hid({ pairing: keyboard });

        await keyboard.button(1).press();

        await expect(made).toReceiveKeys(key);
        await keyboard.watch(200);
        await made.disconnect();
        await expect(keyboard).toLog('Disconnected from');
      }
      expect(keyboard.console.lines().filter(({ text }) => text.includes('Pairing completed'))).toHaveLength(1);
    });
  });
}
