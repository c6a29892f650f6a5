import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually, freePort, needProgram, serve } from '../../../e2e/support/programs.js';
import { scratch } from '../../../e2e/support/scratch.js';
import { Pty } from '../../support/pty.js';
import { NetworkConsole } from './network.js';
import { escape, Rfc2217 } from './rfc2217.js';
import { SerialConsole } from './serial.js';

const EVERY_BYTE = Buffer.from([...Array(256).keys(), 0xff, 0xff, 0x0d, 0x00, 0x0d, 0x0a]);

function kitPort() {
  const received = [];
  const pty = new Pty((bytes) => received.push(bytes));
  onTestFinished(() => pty.close());
  return { pty, received };
}

async function behindSer2net(context, scheme, path) {
  const port = await freePort();
  const accepter = `${scheme === 'rfc2217' ? 'telnet(rfc2217),' : ''}tcp,127.0.0.1,${port}`;
  const folder = scratch({
    'ser2net.yaml': `connection: &kit\n  accepter: ${accepter}\n  connector: serialdev,${path},115200n81,local\n`,
  });
  serve(needProgram(context, 'ser2net'), ['-n', '-u', '-c', join(folder, 'ser2net.yaml'), '-P', join(folder, 'pid')]);
  await eventually(() =>
    expect(readFileSync('/proc/net/tcp', 'utf8')).toContain(
      `0100007F:${port.toString(16).toUpperCase()} 00000000:0000 0A`,
    ),
  );
  return () => new NetworkConsole(`${scheme}://127.0.0.1:${port}`, 115_200);
}

const DRIVERS = {
  serial: async (_, path) => () => new SerialConsole(() => path, 115_200),
  tcp: (context, path) => behindSer2net(context, 'tcp', path),
  rfc2217: (context, path) => behindSer2net(context, 'rfc2217', path),
};

async function listen(port) {
  const heard = { port, chunks: [], lost: [] };
  onTestFinished(() => port.close());
  await port.open({ onData: (bytes) => heard.chunks.push(bytes), onLost: (error) => heard.lost.push(error) });
  return heard;
}

describe.each(Object.keys(DRIVERS))('%s', (name) => {
  test('carries every byte value, both ways, from the moment that it is open', async (context) => {
    const { pty, received } = kitPort();
    const { port, chunks } = await listen((await DRIVERS[name](context, pty.path))());
    pty.write(EVERY_BYTE);
    await port.write(EVERY_BYTE);
    await eventually(() => expect(Buffer.concat(chunks)).toEqual(EVERY_BYTE));
    await eventually(() => expect(Buffer.concat(received)).toEqual(EVERY_BYTE));
  });

  test('reports a hang-up just after data as a rack fault, once', async (context) => {
    const { pty } = kitPort();
    const { lost, chunks } = await listen((await DRIVERS[name](context, pty.path))());
    pty.write('last words');
    // ser2net can keep its connection open if the port hangs up while it is passing data on.
    if (name !== 'serial') await eventually(() => expect(Buffer.concat(chunks).toString()).toBe('last words'));
    pty.close();
    await eventually(() => expect(lost).toEqual([expect.objectContaining({ name: 'RackError' })]));
  });

  test('refuses a second user, naming the port, and is free again after a close', async (context) => {
    const { pty } = kitPort();
    const make = await DRIVERS[name](context, pty.path);
    const first = await listen(make());
    await expect(listen(make())).rejects.toMatchObject({
      name: 'RackError',
      message: expect.stringContaining(first.port.name),
    });
    await first.port.close();
    const { chunks } = await listen(make());
    pty.write('again');
    await eventually(() => expect(Buffer.concat(chunks).toString()).toBe('again'));
    expect(first.lost).toEqual([]);
  });
});

test('a silent serial port can be opened and closed fifty times', async () => {
  const port = new SerialConsole(() => pty.path, 115_200);
  const { pty } = kitPort();
  const lost = [];
  for (let round = 0; round < 50; round++) {
    await port.open({ onData: () => {}, onLost: (error) => lost.push(error) });
    await port.close();
  }
  expect(lost).toEqual([]);
});

test('a serial port that comes late is waited for', async () => {
  const { pty } = kitPort();
  const path = join(scratch(), 'ttyACM9');
  let asked = 0;
  const { port } = await listen(new SerialConsole(() => (++asked === 3 && symlinkSync(pty.path, path), path), 115_200));
  expect([port.name, asked]).toEqual([path, 3]);
});

test('RFC 2217 data is the same however it is chunked, with notices among it', () => {
  const notice = [0xff, 0xfa, 0x2c, 0x6b, 0xff, 0xff, 0xff, 0xf0];
  const data = fc.array(fc.constantFrom(0xff, 0xfa, 0xf0, 0xfb, 0x41));
  fc.assert(
    fc.property(data, data, fc.integer({ min: 1, max: 9 }), (before, after, size) => {
      const wire = Buffer.from([...escape(before), ...notice, 0xff, 0xfb, 0x01, ...escape(after)]);
      const protocol = new Rfc2217(115_200, () => {});
      const chunks = Array.from({ length: Math.ceil(wire.length / size) }, (_, index) =>
        protocol.receive(wire.subarray(index * size, (index + 1) * size)),
      );
      expect(Buffer.concat(chunks)).toEqual(Buffer.from([...before, ...after]));
    }),
    { seed: 1 },
  );
});
