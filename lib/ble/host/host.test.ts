import { EventEmitter } from 'node:events';
import Module, { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { testContext } from '../../../e2e/support/scripted-kits.js';
import { expect as expectOf } from '../../../fixtures/matchers.js';
import { Controller } from '../../backends/virtual/radio/controller.js';
import { RackError } from '../../support/errors.js';
import { encodeAdvertisingData } from '../advertising-data.js';
import { batteryService, uartService } from '../device-services.js';
import { mediaKeyboardLayout } from '../hid-layouts.js';
import { HidService } from '../hid-service.js';
import { startHostStack } from '../host-stack.js';
import { openAdapterRadio } from './adapter-radio.js';
import { Host } from './host.js';
import { JUST_WORKS } from './pairing.js';
import { HostSession } from './session.js';

const newAir = () => ({ controllers: new Set(), speed: 10 });

async function hostOn(air, context = testContext()) {
  const controller = new Controller(air);
  onTestFinished(() => controller.powerOff());
  const port = {
    open: async ({ onData }) => void controller.on('data', onData),
    write: async (packet) => controller.write(packet),
    close: async () => {},
  };
  return Host.open(new HostSession(context, 'port'), { driver: 'hci', port });
}

async function peripheralOn(air, name, services = []) {
  const controller = new Controller(air);
  onTestFinished(() => controller.powerOff());
  const stack = await startHostStack(controller, `C0:00:00:00:00:${air.controllers.size}0`, new Map());
  const peer = { powerOff: () => controller.powerOff() };
  stack.gattDb.addServices(services);
  stack.setAdvertisingData(encodeAdvertisingData({ name }));
  stack.startAdvertising({}, (_, connection) => {
    peer.connection = connection;
    connection.smp.on('pairingRequest', (_request, answer) => answer(JUST_WORKS));
  });
  return peer;
}

test('a peer that vanishes between scan and connect costs one deadline, and the next connect works', async () => {
  const air = newAir();
  const [host, gone] = [await hostOn(air), await peripheralOn(air, 'gone')];
  await peripheralOn(air, 'here');
  const [first, second] = [await host.find({ name: 'gone' }), await host.find({ name: 'here' })];
  gone.powerOff();

  await expect(host.connect(first, { timeout: 200 })).rejects.toThrow(
    `timed out after 200 ms waiting for a connection to ${first.address}`,
  );

  const link = await host.connect(second);
  expect(link.peripheral.state).toBe('connected');
  expect((await link.services()).map(({ uuid }) => uuid)).toContain('1800');
});

test('an adapter that only ever reports poweredOff is a rack fault with a remedy', async () => {
  const binding = Object.assign(new EventEmitter(), { init: () => binding.emit('stateChange', 'poweredOff') });
  const opening = openAdapterRadio(new HostSession(testContext(), 'hci0'), binding);
  await expect(opening).rejects.toThrow(RackError);
  await expect(opening).rejects.toThrow(/adapter is poweredOff[^]*Switch the adapter on/);
});

test('a port that speaks no HCI is a rack fault', async () => {
  const port = {
    open: async ({ onData }) => onData(Buffer.from('uart:~$ ')),
    write: async () => {},
    close: async () => {},
  };
  await expect(Host.open(new HostSession(testContext(), 'port'), { driver: 'hci', port })).rejects.toThrow(
    /did not answer an HCI reset[^]*hci_uart[^]*rack's keeper/,
  );
});

test('a request ends with its ATT error by name, or with the link', async () => {
  const air = newAir();
  const characteristics = [
    { uuid: 0xaaa1, properties: ['write'], onWrite: (_link, _needed, _value, done) => done(0x0d) },
    { uuid: 0xaaa2, properties: ['read'], onRead: () => peer.powerOff() },
  ];
  const peer = await peripheralOn(air, 'peer', [{ uuid: 0xaaa0, characteristics }]);
  const link = await (await hostOn(air)).connect({ name: 'peer' });

  await expect(link.write(0xaaa1, [1])).rejects.toThrow('ATT error 0x0d INVALID_ATTRIBUTE_VALUE_LENGTH');
  await expect(link.read(0xbbbb)).rejects.toThrow('has no characteristic bbbb');
  await expect(link.read(0xaaa2)).rejects.toThrow('disconnected with reason 0x08 (supervision timeout');
  expect(await link.disconnected()).toBe(0x08);
});

test('Just Works does not pass for numeric comparison', async () => {
  const air = newAir();
  await peripheralOn(air, 'peer');
  const link = await (await hostOn(air)).connect({ name: 'peer' });
  await expect(link.pair({ compare: () => true })).rejects.toThrow(
    /without comparing passkeys|AUTHENTICATION_REQUIREMENTS/,
  );
});

test('HID and UART work on one link, and a media key must be released', async () => {
  const air = newAir();
  const packets = [];
  const [hid, uart] = [new HidService(mediaKeyboardLayout(), {}), uartService((data) => packets.push(data.length))];
  const peer = await peripheralOn(air, 'both', [hid.definition, uart.definition]);
  const link = await (await hostOn(air)).connect({ name: 'both' });
  await link.pair();
  await link.hid();
  const client = await link.uart();
  await expect(link.read(0x2a4d)).rejects.toThrow('has 3 characteristics 2a4d');

  await client.send('x'.repeat(600));
  uart.send(peer.connection, Buffer.from('pong'));
  hid.send(peer.connection, 2, Buffer.of(0xcd, 0));
  hid.send(peer.connection, 1, Buffer.alloc(8));

  expect(packets).toEqual([512, 88]);
  expect(await client.received(4)).toBe('pong');
  await expectOf(link).toReceiveReport({ id: 1, keys: [] });
  await expect(expectOf(link).toReceiveKeys('{PlayPause}', { timeout: 100 })).rejects.toThrow(
    'PlayPause was never released',
  );
  hid.send(peer.connection, 2, Buffer.of(0, 0));
  await expectOf(link).toReceiveKeys('{PlayPause}');
});

/** Stands in for the kernel's HCI socket. It adds the commands of a dual-mode adapter that noble asks for. */
function installHciSocket(controller) {
  const answers = { 0x1001: [9, 0, 0, 9, 0, 0, 0, 0], 0x1009: [1, 2, 3, 4, 5, 6] };
  class Socket extends EventEmitter {
    bindRaw() {}
    setFilter() {}
    isDevUp = () => true;
    start = () => controller.on('data', (packet) => this.emit('data', packet));
    write(packet) {
      const answer = packet[0] === 1 && answers[packet.readUInt16LE(1)];
      if (!answer) return controller.write(packet);
      setImmediate(() =>
        this.emit('data', Buffer.of(4, 0x0e, answer.length + 4, 1, packet[1], packet[2], 0, ...answer)),
      );
    }
  }
  const require = createRequire(import.meta.url);
  const path = require.resolve('@abandonware/bluetooth-hci-socket');
  require.cache[path] = Object.assign(new Module(path), { exports: Socket, loaded: true });
}

test("noble's own binding scans, reads, writes and subscribes, and names what it cannot do", async () => {
  const [air, context] = [newAir(), testContext()];
  const controller = new Controller(air);
  onTestFinished(() => controller.powerOff());
  installHciSocket(controller);
  const interrupts = process.listenerCount('SIGINT');
  const host = await Host.open(new HostSession(context, 'hci0'), { driver: 'noble', adapter: 0 });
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
