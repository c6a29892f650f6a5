import { BtShell, expect, test as base } from 'hilwright';

const NAME = 'hil-peer';
const KEYS = { key: '000102030405060708090a0b0c0d0e0f', iv: '1011121314151617' };

const test = base.extend<{ peer: BtShell }>({
  async peer({ station, shell }, use) {
    const peer = new BtShell(await station.kit({ firmware: 'bt_shell' }));
    await Promise.all([shell.init(), peer.init({ name: NAME })]);
    await use(peer);
  },
});
test.use({ needs: { kits: [{ firmware: 'bt_shell' }] } });

test('only an active scan hears the name of a legacy advertiser', async ({ shell, peer }) => {
  const [{ address }] = await peer.identities();
  await peer.advertise({ identity: true });

  const passive = await shell.scan({ active: false, address });
  const active = await shell.scan({ address, until: ({ scanResponse }) => scanResponse });

  expect(passive[0]).toMatchObject({ address, connectable: true, extended: false });
  expect(passive.filter(({ name }) => name !== '')).toEqual([]);
  expect(active.map(({ name }) => name)).toContain(NAME);
});

test('the name filter matches any part of a name, and combines with the RSSI filter', async ({ shell, peer }) => {
  await peer.advertise();

  expect(await shell.scan({ name: 'no such name' })).toEqual([]);
  expect((await shell.scan({ name: 'L-PEE' }))[0]).toMatchObject({ name: NAME });
  expect(await shell.scan({ name: NAME, rssi: 20 })).toEqual([]);
  await peer.stopAdvertising();
  expect(await shell.scan({ name: NAME })).toEqual([]);
});

test('an extended advertisement is heard as one', async ({ shell, peer }) => {
  const [{ address }] = await peer.identities();

  await peer.advertiseExtended({ data: { name: 'extended set' } });
  expect((await shell.scan({ address }))[0]).toMatchObject({
    name: 'extended set',
    extended: true,
    connectable: false,
  });

  await peer.stopExtendedAdvertising();
  expect(await shell.scan({ address })).toEqual([]);
});

test('encrypted advertising data is read only with its keys', async ({ shell, peer }) => {
  const [{ address }] = await peer.identities();
  await peer.advertiseExtended({ data: { name: 'open' }, encrypted: { ...KEYS, data: { shortName: 'secret' } } });

  await shell.decryptScans({ ...KEYS, key: 'ff'.repeat(16) });
  await shell.scan({ address, until: () => true });
  await expect(shell).toLog('Error during decryption');
  await expect(shell).not.toLog('secret', { timeout: 100 });

  await shell.decryptScans(KEYS);
  await shell.scan({ address, until: () => true });
  await expect(shell).toLog(['START DECRYPTED DATA', 'secret']);
});

test('the filter accept list decides whom a scan hears and a connection reaches', async ({ shell, peer }) => {
  const [identity] = await peer.identities();
  await peer.advertise({ identity: true });

  await shell.addToAcceptList({ address: 'C0:11:22:33:44:55', addressType: 'random' });
  expect(await shell.scan({ acceptList: true })).toEqual([]);

  await shell.clearAcceptList();
  await shell.addToAcceptList(identity);
  expect((await shell.scan({ acceptList: true }))[0]).toMatchObject(identity);
  expect(await shell.connect('accept-list')).toEqual(identity);
});

test('Just Works reaches level 2, and its bond can be cleared', async ({ shell, peer }) => {
  const [identity] = await peer.identities();
  await peer.advertise();
  await shell.connect({ name: NAME });

  expect(await shell.raiseSecurity(2)).toBe(2);
  await expect(shell).toLog('Bonded with');
  expect(await shell.bonds()).toEqual([identity]);

  await shell.clearBonds();
  await expect(peer).toLog('Disconnected');
  expect(await shell.bonds()).toEqual([]);
});

test('numeric comparison reaches level 4, and directed advertising brings the bond back', async ({ shell, peer }) => {
  const [[own], [identity]] = [await shell.identities(), await peer.identities()];
  await Promise.all([shell.enablePasskeys(), peer.enablePasskeys()]);
  await peer.advertise({ identity: true });
  await shell.connect(identity);
  await shell.pairWith(peer);
  await expect(peer).toLog(/Security changed: .* level 4/);

  await shell.disconnect();
  await expect(peer).toLog('Disconnected');
  await peer.advertiseTo(own, { privateAddress: true });
  await shell.connect(identity);

  expect(await shell.raiseSecurity(4)).toBe(4);
  await expect(shell).not.toLog('Confirm passkey', { timeout: 100 });
});
