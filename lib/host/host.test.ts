import { expect, test } from 'vitest';
import { hostOn, peripheralOn } from '../../e2e/support/peripherals.js';
import { testContext } from '../../e2e/support/scripted-kits.js';
import { instantClock } from '../../e2e/support/scripted-station.js';
import { expect as expectOf } from '../../fixtures/matchers.js';
import { mediaKeyboardLayout } from '../ble/hid-layouts.js';
import { uartService } from './device-services.js';
import { HidService } from './hid-service.js';
import { Host } from './host.js';
import { LiveHost } from './live-host.js';

const newAir = () => ({ controllers: new Set(), speed: 10 });
const failure = (code, reasons) => ({ name: 'FirmwareError', details: { code }, reasons });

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
  expect((await link.services()).map(({ uuid }) => uuid)).toContain('1800');
});

test('a scan after a connection still asks for scan responses', async () => {
  const air = newAir();
  const host = await hostOn(air);
  await peripheralOn(air, 'first');
  await host.connect({ name: 'first' });
  const { address } = await (await hostOn(air)).advertise({ data: { flags: 6 }, scanResponse: { name: 'second' } });

  expect(await host.find({ address })).toMatchObject({ name: 'second' });
});

test('a port that speaks no HCI is a rack fault', async () => {
  const port = {
    open: async ({ onData }) => onData(Buffer.from('uart:~$ ')),
    write: async () => {},
    close: async () => {},
  };
  await expect(Host.open(new LiveHost(testContext(instantClock()), 'port'), { driver: 'hci', port })).rejects.toThrow(
    /did not answer an HCI reset[^]*hci_uart[^]*rack's keeper/,
  );
});

test('a request ends with its ATT error by name, or with the link', async () => {
  const air = newAir();
  const characteristics = [
    { uuid: 0xaaa1, properties: ['write'], maxLength: 0 },
    { uuid: 0xaaa2, properties: ['read'], onRead: () => (peer.powerOff(), Buffer.of(0)) },
  ];
  const peer = await peripheralOn(air, 'peer', [{ uuid: 0xaaa0, characteristics }]);
  const link = await (await hostOn(air)).connect({ name: 'peer' });

  await expect(link.write(0xaaa1, [1])).rejects.toThrow('ATT error 0x0d INVALID_ATTRIBUTE_VALUE_LENGTH');
  await expect(link.write(0xaaa1, [1])).rejects.toMatchObject(failure('att-refused', { attError: 0x0d }));
  await expect(link.read(0xbbbb)).rejects.toThrow('has no characteristic bbbb');
  await expect(link.read(0xaaa2)).rejects.toThrow('disconnected with reason 0x08 (supervision timeout');
  await expect(link.read(0xaaa2)).rejects.toMatchObject(failure('link-ended', { hciReason: 0x08 }));
  expect(await link.disconnected()).toBe(0x08);
});

test('a value is read and written by its handle', async () => {
  const air = newAir();
  const characteristics = [{ uuid: 0xaaa1, properties: ['read', 'write'], value: Buffer.of(1) }];
  await peripheralOn(air, 'peer', [{ uuid: 0xaaa0, startHandle: 0x40, characteristics }]);
  const link = await (await hostOn(air)).connect({ name: 'peer' });

  await link.writeHandle(0x42, [7]);
  expect([await link.read(0xaaa1), await link.readHandle(0x42)]).toEqual([Buffer.of(7), Buffer.of(7)]);
  await expect(link.readHandle(0x50)).rejects.toThrow('has no value or descriptor with handle 0x0050');
});

test('Just Works does not pass for numeric comparison', async () => {
  const air = newAir();
  await peripheralOn(air, 'peer');
  const link = await (await hostOn(air)).connect({ name: 'peer' });
  await expect(link.pair({ compare: () => true })).rejects.toThrow(
    /without comparing passkeys|AUTHENTICATION_REQUIREMENTS/,
  );
});

/** One host emulates a keyboard that pairs as `theirs` says, and another connects to it. */
async function linkToKeyboard(theirs) {
  const air = newAir();
  await (await hostOn(air)).emulateKeyboard({ name: 'keys', pairing: theirs });
  return (await hostOn(air)).connect({ name: 'keys' });
}

function passkeyEntry(mistype = (digits) => digits) {
  let show;
  const shown = new Promise((resolve) => (show = resolve));
  return { shows: { show }, enters: { enter: () => shown.then(mistype) } };
}

test.for([
  ['enters', 'shows', false, 4],
  ['shows', 'enters', false, 4],
  ['enters', 'shows', true, 3],
  ['shows', 'enters', true, 3],
])('the host %s a passkey that the peer %s (legacy: %s), for level %i', async ([ours, theirs, legacy, level]) => {
  const entry = passkeyEntry();
  const link = await linkToKeyboard(entry[theirs]);
  expect(link.securityLevel).toBe(1);
  await link.pair({ ...entry[ours], legacy });
  expect(link.securityLevel).toBe(level);
});

test('a mistyped passkey leaves the link open', async () => {
  const { enters, shows } = passkeyEntry((digits) => (digits === '123456' ? '654321' : '123456'));
  const link = await linkToKeyboard(shows);
  const pairing = link.pair(enters);
  await expect(pairing).rejects.toThrow('CONFIRM_VALUE_FAILED');
  await expect(pairing).rejects.toMatchObject(failure('smp-refused', { smpReason: 0x04 }));
  expect(link.securityLevel).toBe(1);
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

test('the controller is set up under a deadline, without which simulated time would not pass', async () => {
  const instant = instantClock();
  const [deadlines, whenAsked] = [new Set(), []];
  function after(ms, callback, { background = false } = {}) {
    const cancel = instant.after(ms, callback);
    // The stack sets such a timer for each command.
    if (background) queueMicrotask(() => whenAsked.push(deadlines.size));
    else if (ms < Infinity) deadlines.add(cancel);
    return () => (deadlines.delete(cancel), cancel());
  }
  const air = { ...newAir(), clock: instant };
  await hostOn(air, testContext({ now: instant.now, after }));
  expect(whenAsked.length).toBeGreaterThan(5);
  expect(whenAsked).not.toContain(0);
});
