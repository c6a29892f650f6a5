import { expect, test } from 'vitest';
import { ADVERTISING, bareRadios, SCAN, WANTED } from '../../../../e2e/support/bare-radios.js';
import { BLUETOOTH_4, BLUETOOTH_5 } from './controller.js';

const command = (opcode, hex = '') => Buffer.of(1, opcode, opcode >> 8, hex.length / 2, ...Buffer.from(hex, 'hex'));

test.each([
  ['a command that nobody has', 0x20ff, '', 0x01],
  ['a command of a feature that it lacks', 0x203a, '', 0x01],
  ['parameters of the wrong length', 0x2005, '0102', 0x12],
  ['a link that is not there', 0x0406, '400013', 0x02],
  ['advertising data of 32 bytes', 0x2008, '20'.padEnd(64, '0'), 0x12],
  ['a scan window that is longer than its interval', 0x200b, '00100020000000', 0x12],
  ['cancelling a connection that was not asked for', 0x200e, '', 0x0c],
])('it refuses %s', async (_, opcode, parameters, status) => {
  const one = await bareRadios().radio();
  expect(await one.write(command(opcode, parameters))).toMatchObject({ opcode, status });
});

test.each([
  ['Bluetooth 4', BLUETOOTH_4, '0100', '0000000000', 0x01],
  ['the default', undefined, 'ab01', 'f001780000', 0],
  ['Bluetooth 5', BLUETOOTH_5, 'ab19', 'f00178fee3', 0],
])('with %s it announces the features and commands that it has', async (_, features, bits, commands, status) => {
  const one = await bareRadios().radio({ features });
  expect((await one.read('LeReadLocalFeatures')).features.toString('hex')).toBe(bits.padEnd(16, '0'));
  expect((await one.read('ReadLocalSupportedCommands')).commands.toString('hex', 33, 38)).toBe(commands);
  expect(await one.send('LeReadMaximumDataLength')).toBe(status);
});

test('it keeps its address while it scans', async () => {
  const one = await bareRadios().radio();
  const address = { address: 'C6:05:04:03:02:01' };
  await one.scan();
  expect(await one.send('LeSetRandomAddress', address)).toBe(0x0c);
  await one.send('Reset');
  expect(await one.send('LeSetRandomAddress', address)).toBe(0);
});

test("it encrypts the example of FIPS 197, with HCI's order of bytes", async () => {
  const reversed = (hex) => Buffer.from(hex, 'hex').reverse().toString('hex');
  const [key, text] = ['000102030405060708090a0b0c0d0e0f', '00112233445566778899aabbccddeeff'];
  const { result } = await (await bareRadios().radio()).write(command(0x2017, reversed(key) + reversed(text)));
  expect(result.toString('hex')).toBe(reversed('69c4e0d86a7b0430d8cdb78070b4c55a'));
});

test("its random numbers are the air's", async () => {
  const one = await bareRadios({ random: (length) => Buffer.alloc(length, 7) }).radio();
  expect(await one.read('LeRand')).toEqual({ random: Buffer.alloc(8, 7) });
});

test('after a reset every LE event is masked', async () => {
  const { radio, pass } = bareRadios();
  const [scanner, advertiser] = [await radio(), await radio()];
  await scanner.send('Reset');
  await scanner.scan({ active: 0 });
  await advertiser.advertise();
  await pass(20);
  expect(scanner.take()).toEqual([]);
  await scanner.send('SetEventMask', { mask: Buffer.from('0000000000000020', 'hex') });
  await pass(20);
  expect(scanner.take()).toMatchObject([{ name: 'LeAdvertisingReport' }]);
});

test('it takes legacy commands or extended ones, until a reset', async () => {
  const one = await bareRadios().radio({ features: BLUETOOTH_5 });
  expect(await one.send('LeSetAdvertisingParameters', ADVERTISING)).toBe(0);
  expect(await one.send('LeReadNumberOfAdvertisingSets')).toBe(0x0c);
  await one.send('Reset');
  expect(await one.send('LeReadNumberOfAdvertisingSets')).toBe(0);
  expect(await one.send('LeCreateConnection', { ...SCAN, ...one.asPeer, ...WANTED })).toBe(0x0c);
});

test('it answers a command before it tells what the command caused, and never inside the write', async () => {
  const one = await bareRadios().radio();
  await one.connectTo(one);
  const packets = [];
  one.controller.on('data', (packet) => packets.push(packet.toString('hex', 0, 5)));
  const answered = one.write(command(0x200e));
  expect(packets).toEqual([]);
  await answered;
  expect(packets).toEqual(['040e04010e', '043e130102']);
});

test('its accept list cannot change while it is in use', async () => {
  const one = await bareRadios().radio();
  await one.scan({ filter: 1 });
  expect(await one.send('LeAddToAcceptList', one.asPeer)).toBe(0x0c);
});

test('data beyond its buffers overflows, and a completed packet frees a buffer', async () => {
  const { linked, events } = bareRadios();
  const { central, peripheral } = await linked();
  const { aclSize, aclBuffers } = await central.read('LeReadBufferSize');
  expect(aclSize).toBe(27);
  for (let count = 0; count <= aclBuffers; count++) central.sendData(Buffer.alloc(aclSize));
  await events(1);
  const completed = { name: 'NumberOfCompletedPackets', links: [{ handle: 0, packets: 1 }] };
  expect(central.take()).toEqual([{ name: 'DataBufferOverflow', linkType: 1 }, ...Array(aclBuffers).fill(completed)]);
  expect(peripheral.take()).toHaveLength(aclBuffers);
  central.sendData(Buffer.of(1));
  await events(1);
  expect(peripheral.take()).toMatchObject([{ name: 'Acl', data: Buffer.of(1) }]);
});

test.each([
  ['is too long', `0200001c00${'00'.repeat(28)}`],
  ['may be flushed', '020020010000'],
  ['is shorter than its header says', '020000020000'],
  ['is for no link', '020700010000'],
])('it drops without a word a packet that %s', async (_, hex) => {
  const { linked, events } = bareRadios();
  const { central, peripheral } = await linked();
  central.controller.write(Buffer.from(hex, 'hex'));
  await events();
  expect([...central.take(), ...peripheral.take()]).toEqual([]);
});
