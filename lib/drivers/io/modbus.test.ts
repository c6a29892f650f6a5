import fc from 'fast-check';
import ModbusRtu from 'modbus-serial';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RelayBoard } from '../../backends/virtual/rack/relay-board.js';
import { Pty } from '../../support/pty.js';
import { openModbus } from './modbus.js';
import { findReply, readInputs, writeCoil } from './modbus-frames.js';

const bytes = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

test("frames are those of the Waveshare boards' documentation", () => {
  expect(writeCoil(1, 0, true)).toEqual(bytes('01 05 00 00 FF 00 8C 3A'));
  expect(writeCoil(1, 0, false)).toEqual(bytes('01 05 00 00 00 00 CD CA'));
  expect(readInputs(1, 8)).toEqual(bytes('01 02 00 00 00 08 79 CC'));
  expect(findReply(readInputs(1, 8), bytes('01 02 01 00 A1 88'))).toEqual({ data: bytes('00') });
  expect(findReply(writeCoil(1, 0, true), bytes('01 85 03 02 91'))).toEqual({ exception: 3 });
});

test('a partial, damaged or foreign reply is no reply, and noise before a good one does no harm', () => {
  const request = writeCoil(1, 0, true);
  for (const received of [
    request.subarray(0, 7),
    bytes('01 05 00 00 FF 00 8C 3B'),
    writeCoil(1, 0, false),
    writeCoil(2, 0, true),
  ]) {
    expect(findReply(request, received)).toBeUndefined();
  }
  fc.assert(
    fc.property(fc.uint8Array(), (noise) => findReply(request, Buffer.concat([noise, request])) !== undefined),
    { seed: 1 },
  );
});

test('the driver works with the server of the modbus-serial package', async () => {
  const ours = new Pty((data) => theirs.write(data));
  const theirs = new Pty((data) => ours.write(data));
  const coils = [];
  const vector = { setCoil: (address, on) => void (coils[address] = on), getDiscreteInput: (address) => address === 9 };
  const server = new ModbusRtu.ServerSerial(vector, { port: theirs.path, baudRate: 9600, unitID: 7 });
  await new Promise((resolve) => server.on('initialized', resolve));
  const board = await openModbus({ port: ours.path, baudRate: 9600, unit: 7 }, { onFault: vi.fn() });
  onTestFinished(async () => {
    await board.close();
    await new Promise((resolve) => server.close(resolve));
    [ours, theirs].forEach((pty) => pty.close());
  });

  await board.output(3, false).set(true);
  const levels = {};
  for (const channel of [8, 9]) await board.input(channel).watch((level) => (levels[channel] = level));
  expect(coils[3]).toBe(true);
  expect(levels).toEqual({ 8: false, 9: true });
});

test('the virtual relay board works with the client of the modbus-serial package', async () => {
  const board = new RelayBoard({ switched: () => {}, input: (channel) => channel === 9 });
  const pty = new Pty((data) => board.receive(data).forEach((reply) => pty.write(reply)));
  const client = new ModbusRtu();
  await client.connectRTUBuffered(pty.path, { baudRate: 9600 });
  onTestFinished(() => new Promise((resolve) => client.close(resolve)).then(() => pty.close()));

  await client.writeCoil(6, true);
  expect((await client.readCoils(0, 8)).data.indexOf(true)).toBe(6);
  expect((await client.readDiscreteInputs(0, 16)).data.indexOf(true)).toBe(9);
  await expect(client.writeCoil(16, true)).rejects.toThrow('Illegal data address');
});
