import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'jsonc-parser';
import { expect, test } from 'vitest';
import { localBench } from './support/local-rack.js';
import { eventually } from './support/programs.js';
import { EXAMPLE, project } from './support/project.js';
import { simulatedBoards } from './support/shared-run.js';
import { standIn } from './support/stand-in.js';

const failures = ({ stdout }) => JSON.parse(stdout).findings.filter(({ status }) => status === 'failed');

test('discover adds the attached kits to boards.json once, and keeps what is there', async () => {
  const { rack } = await localBench();
  const user = project({
    'bin/nrfutil': `#!/bin/sh\nexec ${rack.nrfutil} "$@"\n`,
    'boards.json': '// my rack\n{ "version": 1, "stations": { "bench-1": { "backend": "virtual" } } }\n',
  });
  expect((await user.call(['discover'])).status).toBe(0);
  expect((await user.call(['discover'])).output).toContain('already lists every kit');
  expect(user.read('boards.json')).toMatch(/^\/\/ my rack/);
  expect(parse(user.read('boards.json')).stations).toMatchObject({
    'bench-1': { backend: 'virtual' },
    'bench-2': {
      kits: { left: { board: 'nrf52840dk/nrf52840', serial: '9990000001' }, right: { serial: '9990000002' } },
    },
  });
});

test('a Twister map gives one kit a serial, with its zeros dropped and no octal', async () => {
  const entry = (id, platform, serial, more = '') =>
    `- connected: true\n  id: ${id}\n  platform: ${platform}\n  product: J-Link\n  runner: jlink\n  serial: ${serial}\n${more}`;
  const map = [
    entry('001050012345', 'unknown', '/dev/ttyACM1'),
    entry('001050012345', 'nrf52840dk_nrf52840', '/dev/ttyACM0', '  baud: 1000000\n'),
    entry('001050000002', '[nrf5340dk/nrf5340/cpuapp]', '/dev/ttyACM2'),
    entry('001050000002', 'nrf5340dk/nrf5340/cpuapp', '/dev/ttyACM3'),
    entry('001050000003', 'nrf52dk/nrf52832', 'null'),
    entry('0240ABC', 'frdm_k64f', '/dev/ttyACM4'),
  ].join('');
  const { stdout, output } = await project({ 'map.yaml': map }).call([
    'discover',
    '--from-twister',
    'map.yaml',
    '--json',
  ]);
  const kits = Object.values(JSON.parse(stdout).stations).flatMap((station) => Object.values(station.kits));
  expect(kits.map(({ serial, console }) => [serial, console])).toEqual([
    ['1050012345', { port: '/dev/ttyACM0', baudRate: 1_000_000 }],
    ['1050000002', undefined],
    ['1050000003', undefined],
  ]);
  expect(output).toContain('left out 240ABC: frdm_k64f is not a known board');
});

test('a mistake in boards.json exits 2 before anything is switched or flashed', async () => {
  const { boards, station, calls } = await localBench();
  station.kits.right.buttons[0] = 'relay:0';
  const user = project({ 'boards.json': boards, 'tests/a.spec.ts': EXAMPLE });
  for (const name of ['test', 'doctor']) {
    expect(await user.call([name])).toMatchObject({
      status: 2,
      output: expect.stringMatching(/boards.json:\d+:\d+: .*relay:0 is used twice/),
    });
  }
  expect(calls()).toEqual([]);
});

test('doctor names every missing thing at once, each with a remedy', async () => {
  const { boards, station } = await localBench();
  station.io.relay.port = '/dev/no-such-relay';
  Object.assign(station.kits.right, { serial: '123', console: '/dev/no-such-console' });
  const run = await project({ 'boards.json': boards }).call(['doctor', '--json']);
  expect(failures(run).map(({ subject }) => subject)).toEqual(['io relay', 'right', 'right: console']);
  expect(failures(run).filter(({ remedy }) => !remedy)).toEqual([]);
  expect(run.status).toBe(3);
});

test('doctor names swapped, inverted and dead lines', async () => {
  const { boards, station } = await localBench({ nfc: true });
  station.kits.left.buttons = ['relay:1', 'relay:0', 'relay:6', 'relay:3'];
  station.kits.left.leds = ['relay:1', 'relay:0'];
  station.kits.right.buttons = ['relay:4', '!relay:5', 'relay:15', 'relay:7'];
  station.kits.right.leds = ['relay:15', '!relay:5'];
  const run = await project({ 'boards.json': boards }).call(['doctor', '--json']);
  expect(failures(run).map(({ subject, message }) => `${subject}: ${message}`)).toEqual([
    'left: button 1: swapped: relay:1 presses button 2',
    'left: button 2: swapped: relay:0 presses button 1',
    'left: button 3: swapped: relay:6 presses a button of right',
    'right: button 2: inverted: !relay:5 presses the button when it should release it',
    'right: button 3: the firmware did not react to relay:15',
    'left: LED 1: swapped: relay:1 shows LED 2 (connection)',
    'left: LED 2: swapped: relay:0 shows LED 1 (advertising)',
    'right: LED 1: relay:15 did not follow the advertising LED',
    'right: LED 2: inverted: !relay:5 reads lit when the LED is dark',
  ]);
  expect(run.status).toBe(3);
});

test("doctor proves a station of SDK 3.4, and decode reads its central's log", async () => {
  const user = standIn(project({ 'boards.json': simulatedBoards({ sdk: '3.4' }), 'tests/a.spec.ts': EXAMPLE }));
  expect(await user.call(['doctor'])).toMatchObject({ status: 0, output: expect.not.stringContaining('not proved') });
  await user.test();
  const log = readdirSync(join(user.folder, 'test-results'), { recursive: true }).find((name) =>
    name.endsWith('central_hids-console.log'),
  );
  expect((await user.call(['decode', `test-results/${log}`])).output).toMatch(/SDK v3\.4[\s\S]*caps lock on sent/);
});

test('console shows the kits live and presses their buttons, while status names it as the holder', async () => {
  const user = project({});
  const child = user.start(['console']);
  let screen = '';
  child.stdout.on('data', (text) => (screen += text));
  await eventually(() => expect(screen).toContain('NFC configuration done'));
  expect((await user.call(['status'])).output).toMatch(
    /virtual \(virtual\): healthy, held by .*pid \d+.*hilwright console/,
  );
  child.stdin.write('\t4');
  await eventually(() => expect(screen).toMatch(/right +button 4 down[\s\S]*left +\| Passkey for/));
  child.stdin.write('q');
  expect((await child).exitCode).toBe(0);
  expect(screen.match(/button 4 down/g)).toHaveLength(1);
  expect((await user.call(['status'])).output).toContain('healthy, free');
});
