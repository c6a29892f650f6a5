import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { BLUETOOTH_4, BLUETOOTH_5 } from '../../lib/backends/virtual/radio/controller.js';
import { batteryService, uartService } from '../../lib/host/device-services.js';
import { peripheralOn } from '../support/peripherals.js';
import { eventually } from '../support/programs.js';
import { plugInAdapter } from './adapter.js';
import { sharedGuest } from './guest.js';

const guest = await sharedGuest();
const { openHost } = await guest.load('host');
const air = { controllers: new Set(), speed: 1 };
// Linux starts it with an extended command, after which it refuses the legacy ones.
let adapter = await plugInAdapter(guest, air, { features: BLUETOOTH_5 });
afterAll(() => adapter.unplug());

/** Each connection starts Node, which is slow in the guest. */
const PATIENT = { timeout: 120_000 };
/** Linux ends a link that nothing holds after 2 s. */
const PAST_IDLE_LIMIT_MS = 3000;

async function newHost() {
  const host = await openHost(adapter.number);
  onTestFinished(() => host.close());
  return host;
}

const connect = async (host, name) => host.connect(await host.find({ name, ...PATIENT }), PATIENT);
const kernelLinks = async () => (await guest.sh(`hcitool -i hci${adapter.number} con`)).match(/LE \S+/g) ?? [];

test('a link reads, writes and is notified, outlasts a refused request and an idle time, and ends with its test', async () => {
  const echo = uartService((data) => echo.send(peer.connection, data));
  const secret = { uuid: 0xaaa1, properties: ['read'], readPerm: 'encrypted', value: Buffer.of(1) };
  const peer = await peripheralOn(air, 'peer', [
    echo.definition,
    batteryService().definition,
    { uuid: 0xaaa0, characteristics: [secret] },
  ]);
  const host = await newHost();
  const link = await connect(host, 'peer');

  await expect(link.read(0xaaa1)).rejects.toThrow(/ATT error 0x0. INSUFFICIENT_/);
  await delay(PAST_IDLE_LIMIT_MS);
  const uart = await link.uart();
  await uart.send('ping');

  expect(await uart.received(4)).toBe('ping');
  expect(await link.batteryLevel()).toBe(100);
  expect(peer.connection.security.isEncrypted).toBe(false);
  expect(new Set((await host.packets()).map(({ direction }) => direction)).size).toBe(2);
  await host.close();
  await eventually(async () => expect(await kernelLinks()).toEqual([]));
});

test('a connection to a peer that has gone stops neither the worker nor another link, and the next one works', async () => {
  const gone = await peripheralOn(air, 'gone');
  for (const name of ['near', 'next']) await peripheralOn(air, name, [batteryService().definition]);
  const host = await newHost();
  const began = performance.now();
  const near = await connect(host, 'near');
  // Long enough for the attempt to reach the kernel, however slow this machine is.
  const timeout = Math.ceil(15_000 + 4 * (performance.now() - began));
  const found = await host.find({ name: 'gone', ...PATIENT });
  gone.powerOff();

  const attempt = host.connect(found, { timeout }).catch((error) => error.message);
  // The kernel lists the attempt only while connect() blocks, so a worker that was stopped could never tell us.
  await eventually(async () => expect(await kernelLinks()).toContain(`LE ${found.address}`));
  expect(await near.batteryLevel()).toBe(100);
  expect(await attempt).toContain(`timed out after ${timeout} ms waiting for a connection to ${found.address}`);

  expect(await (await connect(host, 'next')).batteryLevel()).toBe(100);
  expect(await near.batteryLevel()).toBe(100);
  expect(await kernelLinks()).not.toContain(`LE ${found.address}`);
});

test('an adapter that is unplugged is a rack fault, and a Bluetooth 4 one in its place serves the next test', async () => {
  await peripheralOn(air, 'other', [batteryService().definition]);
  const waiting = (await newHost()).find({ name: 'nobody', ...PATIENT }).catch((error) => error);
  await adapter.unplug();
  expect(await waiting).toMatchObject({ name: 'RackError', message: expect.stringContaining('was unplugged') });
  adapter = await plugInAdapter(guest, air, { features: BLUETOOTH_4 });
  const link = await connect(await newHost(), 'other');
  await delay(PAST_IDLE_LIMIT_MS);
  expect(await link.batteryLevel()).toBe(100);
});

test('an adapter that is not there is named in the remedy', async () => {
  await expect(openHost(7)).rejects.toThrow(/Check that hci7 is plugged in[^]*rack's keeper/);
});
