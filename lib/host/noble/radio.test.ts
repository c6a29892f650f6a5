// The kernel's own socket is in e2e/kernel.
import { EventEmitter } from 'node:events';
import Module, { createRequire } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { hostOn, peripheralOn, refuseCommands, refusing } from '../../../e2e/support/peripherals.js';
import { testContext } from '../../../e2e/support/scripted-kits.js';
import { BLUETOOTH_4, BLUETOOTH_5, Controller } from '../../backends/virtual/radio/controller.js';
import { Commands } from '../../ble/hci-commands.js';
import { mediaKeyboardLayout } from '../../ble/hid-layouts.js';
import { batteryService, uartService } from '../device-services.js';
import { HidService } from '../hid-service.js';
import { Host } from '../host.js';
import { LiveHost } from '../live-host.js';

// noble listens for the process's exit, once for each adapter.
process.setMaxListeners(30);

const devices = [];
const loadNativePart = vi.fn();

class Socket extends EventEmitter {
  native = loadNativePart();
  bindRaw = (number) => (this.device = devices[number]);
  setFilter() {}
  isDevUp = () => this.device.up;
  start = () => this.device.controller.on('data', (packet) => this.emit('data', packet));
  stop() {}
  write = (packet) => this.device.up && this.device.controller.write(packet);
}
const require = createRequire(import.meta.url);
const path = require.resolve('@abandonware/bluetooth-hci-socket');
require.cache[path] = Object.assign(new Module(path), { exports: Socket, loaded: true });

function plugIn({ adapter = devices.length, features } = {}) {
  const air = { controllers: new Set(), speed: 10 };
  const controller = new Controller(air, Buffer.of(1, 2, 3, 4, 5, 6), { features });
  // As Linux does when it starts an adapter.
  controller.write(Commands.build({ name: 'LeReadNumberOfAdvertisingSets' }));
  const device = (devices[adapter] = { controller, up: true });
  const unplug = () => ((device.up = false), controller.powerOff());
  onTestFinished(unplug);
  async function open() {
    const context = testContext();
    return { context, host: await Host.open(new LiveHost(context, `hci${adapter}`), { driver: 'noble', adapter }) };
  }
  return { air, adapter, controller, open, unplug };
}

test("noble's own binding scans, reads, writes and subscribes, and names what it cannot do", async () => {
  const interrupts = process.listenerCount('SIGINT');
  const { air, open } = plugIn();
  const { host, context } = await open();
  const echo = uartService((data) => echo.send(peer.connection, data));
  const peer = await peripheralOn(air, 'peer', [
    echo.definition,
    new HidService(mediaKeyboardLayout(), {}).definition,
    batteryService().definition,
  ]);
  const gone = await peripheralOn(air, 'gone');
  const found = await host.find({ name: 'gone' });
  gone.powerOff();
  await expect(host.connect(found, { timeout: 200 })).rejects.toThrow('timed out');

  const link = await host.connect({ name: 'peer' });
  const uart = await link.uart();
  await uart.send('ping');

  expect(await uart.received(4)).toBe('ping');
  expect(await link.batteryLevel()).toBe(100);
  await expect(link.pair()).rejects.toThrow('skipped: needs LE Secure Connections');
  await expect(link.read(0x2a4d, { index: 0 })).rejects.toThrow('skipped: needs access to the repeated UUID 2a4d');
  await expect(host.emulateMouse()).rejects.toThrow('skipped: needs the peripheral role');
  expect(
    new Set(
      context.timeline
        .follow('host', 'hci')()
        .map(({ direction }) => direction),
    ).size,
  ).toBe(2);
  expect(process.listenerCount('SIGINT')).toBe(interrupts);
  await host.close();
  expect(link.peripheral.state).toBe('disconnected');
});

test.each([
  ['Bluetooth 4', BLUETOOTH_4],
  ['Bluetooth 5', BLUETOOTH_5],
  ['Bluetooth 5 without the coded PHY', BLUETOOTH_5.filter((feature) => feature !== 'the coded PHY')],
])('an adapter of %s hears all that a device advertises, and connects', async (_, features) => {
  const { air, open } = plugIn({ features });
  const keyboard = await (await hostOn(air)).emulateKeyboard({ name: 'keys' });
  const { host } = await open();

  const found = await host.find({ name: 'keys' });

  expect(found).toMatchObject({ address: keyboard.address, uuids: ['1812', '180f'], connectable: true });
  expect(found.txPower).toBeUndefined();
  expect(await (await host.connect(found)).batteryLevel()).toBe(100);
});

test.each([
  ['LeSetScanParameters', 'LE Set Scan Parameters', BLUETOOTH_4],
  ['LeSetScanEnable', 'LE Set Scan Enable', BLUETOOTH_4],
  ['LeSetExtendedScanEnable', 'LE Set Extended Scan Enable', BLUETOOTH_5],
  ['LeExtendedCreateConnection', 'LE Extended Create Connection', BLUETOOTH_5],
])('an adapter that refuses %s is a rack fault', async (name, title, features) => {
  const { air, controller, open } = plugIn({ features });
  await peripheralOn(air, 'peer');
  refuseCommands(controller, (command) => command.name === name && command.enable !== 0);

  await expect((await open()).host.connect({ name: 'peer' })).rejects.toMatchObject({
    name: 'RackError',
    details: { code: 'host-radio' },
    message: expect.stringContaining(`the controller refused ${title}`),
  });
});

test('an adapter that refuses only to end a scan that it has not begun still scans', async () => {
  const { air, controller, open } = plugIn();
  await peripheralOn(air, 'peer');
  let isScanning = false;
  refuseCommands(controller, ({ name, enable }) => {
    if (name !== 'LeSetScanEnable') return false;
    const isNeedless = isScanning === Boolean(enable);
    isScanning = Boolean(enable);
    return isNeedless;
  });
  expect(await (await open()).host.find({ name: 'peer' })).toMatchObject({ name: 'peer' });
});

test('an adapter that is off is a rack fault, with a remedy that names it', async () => {
  const { open, unplug } = plugIn({ adapter: 77 });
  unplug();
  await expect(open()).rejects.toThrow(/adapter is poweredOff[^]*hciconfig hci77 up[^]*rack's keeper/);
});

test('an adapter that is unplugged ends a wait as a rack fault, and serves the next test when it is back', async () => {
  const { adapter, open, unplug } = plugIn();
  const { host } = await open();
  const finding = host.find({ name: 'nobody' });
  unplug();
  await expect(finding).rejects.toMatchObject({ name: 'RackError', message: expect.stringContaining('unplugged') });
  await host.close();

  await peripheralOn(plugIn({ adapter }).air, 'peer');
  expect(await (await open()).host.find({ name: 'peer' })).toMatchObject({ name: 'peer' });
});

test('a refused request has its ATT error by name, starts no pairing, and leaves the link usable', async () => {
  const { air, open } = plugIn();
  const characteristics = [
    { uuid: 0xaaa1, properties: ['read'], readPerm: 'encrypted', value: Buffer.of(1) },
    { uuid: 0xaaa2, properties: ['read'], onRead: refusing(0x80) },
    { uuid: 0xaaa3, properties: ['write'], onWrite: refusing(0x0d) },
  ];
  const peer = await peripheralOn(air, 'peer', [{ uuid: 0xaaa0, characteristics }, batteryService().definition]);
  const link = await (await open()).host.connect({ name: 'peer' });

  await expect(link.read(0xaaa1)).rejects.toThrow(/ATT error 0x0. INSUFFICIENT_/);
  await expect(link.read(0xaaa2)).rejects.toThrow('ATT error 0x80');
  await expect(link.write(0xaaa3, [1])).rejects.toThrow('ATT error 0x0d INVALID_ATTRIBUTE_VALUE_LENGTH');
  expect(await link.batteryLevel()).toBe(100);
  expect(peer.connection.security.isEncrypted).toBe(false);
});

// e2e/kernel/set-up.sh builds it with that command.
test.each([
  ['MODULE_NOT_FOUND', /`npm run install --prefix ".*\/@abandonware\/bluetooth-hci-socket"`/],
  ['EAFNOSUPPORT', /This kernel or container has no Bluetooth/],
])('a native part that fails with %s has its own remedy', async (code, remedy) => {
  loadNativePart.mockImplementationOnce(() => {
    throw Object.assign(new Error(code), { code });
  });
  await expect(plugIn().open()).rejects.toThrow(remedy);
});
