import { expect, test } from 'hilwright';

const HID = 0x1812;

test('the central ignores a decoy without the HID UUID', async ({ host, central }) => {
  const looksLikeOne = { flags: 6, appearance: 0x03c1, serviceData: { '1812': [1] } };
  const decoy = await host.advertise({
    data: { ...looksLikeOne, uuids: [0x180f] },
    scanResponse: { name: 'Nordic_HIDS_keyboard' },
  });
  await expect(central).not.toLog(decoy.address, { timeout: 1000 });

  // The same radio with the UUID is heard, so the silence was the central's choice.
  await decoy.stop();
  // Until a reset, its controller drops the packets of an address that it has heard before.
  await central.reset();
  await host.advertise({ data: { ...looksLikeOne, uuids: [HID] } });
  await expect(central).toLog(`Connected: ${decoy.address}`);
});

test('the central finds the UUID in a scan response', async ({ host, central }) => {
  const { address } = await host.advertise({ data: { flags: 6 }, scanResponse: { uuids: [HID] } });

  await expect(central).toLog(['Filters matched on UUID 0x1812', `Address: ${address}`, `Connected: ${address}`]);
});

test('the central finds the UUID in the middle of a list', async ({ host, central }) => {
  const { address } = await host.advertise({ data: { flags: 6, uuids: [0x180a, HID, 0x180f] } });

  await expect(central).toLog([`Address: ${address} (random) connectable: yes`, `Connected: ${address}`]);
});

test('the central scans again after a disconnect', async ({ host, central }) => {
  const first = await host.advertise({ data: { flags: 6, uuids: [HID] } });
  await expect(central).toLog('Security changed');

  await first.stop();
  await host.advertise({ data: { flags: 6, uuids: [HID] } });

  await expect(central).toLog([/Disconnected: .*reason (0x13|19)\b/, 'Filters matched', `Connected: ${first.address}`]);
});

test('the central answers directed advertising', async ({ host, central }) => {
  // Its address is private, so only a connection tells it.
  const first = await host.advertise({ data: { flags: 6, uuids: [HID] } });
  const directedTo = await first.connected();
  await expect(central).toLog('Connected: ');

  await first.stop();
  await host.advertise({ directedTo });

  await expect(central).toLog([`Direct advertising received from ${first.address}`, `Connected: ${first.address}`]);
});
