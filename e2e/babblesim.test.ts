import { existsSync, readdirSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { showsNoButtons } from '../lib/backends/babblesim/symbols.js';
import { eventually } from './support/programs.js';
import { project, spec } from './support/project.js';
import { descendantsOf, isRunning } from './support/scratch.js';
import { endings } from './support/shared-run.js';
import { installation, standIn } from './support/simulated-station.js';
import { standIn as withoutPlaywright } from './support/stand-in.js';

function simulated(tests, { station = {}, files = {}, firmware = 'build' } = {}) {
  const user = project({
    'boards.json': {
      version: 1,
      firmware: { app: firmware },
      stations: { sim: { backend: 'babblesim', boots: 8, ...station } },
    },
    ...installation(),
    'build/zephyr/zephyr.exe': standIn('fake-bsim-device.cjs'),
    'tests/a.spec.ts': spec(`const app = (station) => station.kit({ firmware: 'app' });\n${tests}`),
    ...files,
  });
  const env = { BSIM_OUT_PATH: join(user.folder, 'bsim'), TMPDIR: user.folder };
  return {
    user,
    env,
    async run(more = {}) {
      const ran = await withoutPlaywright(user).run(['test', '--no-report'], { env: { ...env, ...more } });
      return { ...ran, outcomes: () => endings(user).map(({ outcome }) => outcome) };
    },
  };
}

const PRESS = `test('press', async ({ station }) => {
  const kit = await app(station);
  await kit.button(1).press({ holdMs: 300 });
  const [down, up] = kit.console.lines().flatMap(({ text }) => /pin 11 went . at (\\d+)/.exec(text)?.[1] ?? []).map(Number);
  expect(up - down).toBe(300_000);
  await expect(kit).toLog('tick 1', { timeout: 1000 });
});`;

test('console, buttons, LEDs, flash and resets work as on hardware, in two simulations at once', async () => {
  const { user, env } = simulated(`
    test('console, buttons and LEDs', async ({ station }) => {
      const kit = await app(station);
      await kit.console.write('hello\\n');
      await expect(kit).toLog('heard hello');
      await kit.button(1).down();
      await expect(kit.led(3)).toBeLit();
      await kit.button(1).up();
      await expect(kit.led(3)).not.toBeLit();
      await expect(kit.led(1)).toBlink({ periodMs: 2000 });
    });
    test('one of three kits restarts while the others run on', async ({ station }) => {
      const [kit, ...others] = await Promise.all([app(station), app(station), app(station)]);
      await kit.reset();
      await expect(kit).toLog('boot 2,');
      await kit.powerCycle();
      await expect(kit).toLog('boot 3,');
      await kit.eraseBonds();
      await expect(kit).toLog('boot 1,');
      for (const other of others) {
        await expect(other).toLog(['boot 1,', 'tick 1', 'tick 2', 'tick 3'], { since: { seq: 0 } });
      }
    });`);
  const { output, status } = await user.run(['test', '--no-report', '--workers=2'], { env });
  expect(output).toMatch(/2 passed.*\s+Backend: babblesim/);
  expect(status).toBe(0);
});

test.each([
  ['in lock-step', {}, ''],
  ['in real time', { pace: 'real-time' }, ''],
  ['in real time, when the simulation cannot keep up', { pace: 'real-time' }, '--slow'],
])('presses and timeouts count in simulated time %s', async (_, station, flags) => {
  const { outcomes, output } = await simulated(PRESS, {
    station,
    files: { 'build/zephyr/zephyr.exe': standIn('fake-bsim-device.cjs', flags) },
  }).run();
  expect(outcomes(), output).toEqual(['passed']);
});

test('pins can be set', async () => {
  const tests = `test('pins', async ({ station }) => { const kit = await app(station); await kit.button(2).down(); await expect(kit.led(1)).toBeLit(); });`;
  const { outcomes, output } = await simulated(tests, {
    station: { buttons: [null, '!P0.11'], leds: ['!P0.15'] },
  }).run();
  expect(outcomes(), output).toEqual(['passed']);
});

test('an executable that dies is a crash, with its output, unless the test expects one', async () => {
  const { outcomes, output, status } = await simulated(`
    test('dies', async ({ station }) => (await app(station)).button(2).press());
    test('expects it', async ({ station }) => {
      const kit = await app(station);
      kit.expectCrash();
      await kit.button(2).press();
      await kit.reset();
      await expect(kit).toLog('boot 2');
    });`).run();
  expect(output).toMatch(
    /FirmwareError: kit kit1: crashed: its executable exited with status 255[\s\S]*the stand-in gives up/,
  );
  expect(outcomes()).toEqual(['failed', 'passed']);
  expect(status).toBe(1);
});

const exe = (content) => ({ files: { 'build/zephyr/zephyr.exe': content } });

test.each([
  ['no BSIM_OUT_PATH', {}, { BSIM_OUT_PATH: '' }, 2, /BSIM_OUT_PATH is not set/],
  ['no phy', {}, { BSIM_OUT_PATH: '/no/such/folder' }, 2, /phy is missing/],
  [
    'a phy that ends',
    { files: { 'bsim/bin/bs_2G4_phy_v1': '#!/bin/sh\necho cannot load the channel; exit 255\n' } },
    {},
    3,
    /phy ended: cannot load the channel/,
  ],
  ['no 32-bit loader', exe('#!/lib/no-such-loader.so\n'), {}, 3, /32-bit libraries are missing/],
  [
    'a missing library',
    exe('#!/bin/sh\necho "x: error while loading shared libraries: libc.so.6" >&2; exit 127\n'),
    {},
    3,
    /32-bit libraries are missing: libc.so.6/,
  ],
  ['no UART console', exe(standIn('fake-bsim-device.cjs', '--no-uart')), {}, 2, /has no UART console/],
  [
    'a hex file',
    { firmware: 'app.hex', files: { 'app.hex': ':00000001FF\n' } },
    {},
    2,
    /not an executable built for nrf52_bsim/,
  ],
  [
    'death before the first step',
    exe('#!/bin/sh\necho no luck; exit 3\n'),
    {},
    1,
    /crashed: its executable exited with status 3[\s\S]*no luck/,
  ],
  ['too many boots', { station: { boots: 1 } }, {}, 2, /used all 1 boots/],
])('%s gets an error that says so', async (_, options, env, expected, message) => {
  const { output, status } = await simulated(
    `test('boots', async ({ station }) => (await app(station)).reset());`,
    options,
  ).run(env);
  expect(output).toMatch(message);
  expect(status).toBe(expected);
});

test('symbols show an executable to have no buttons, and a stripped one is not judged', () => {
  const sample = { z_cstart: 1, gpio_nrfx_init: 1, dk_buttons_init: 1, buttons: 32 };
  const judged = (symbols) => showsNoButtons(new Map(Object.entries(symbols)));
  expect(
    [sample, { ...sample, buttons: 0 }, { z_cstart: 1 }, { z_cstart: 1, gpio_nrfx_init: 1 }, {}].map(judged),
  ).toEqual([false, true, true, false, false]);
});

test('a killed run leaves no process and no file of its simulation', async () => {
  const { user, env } = simulated(
    `test('waits', async ({ station }) => { await app(station); console.log('pid', process.pid); await new Promise(() => {}); });`,
  );
  const run = user.start(['test'], { env, detached: true });
  let output = '';
  run.stdout.on('data', (text) => (output += text));
  const worker = await eventually(() => /pid \D*(\d+)/.exec(output.replaceAll('\x1b[33m', ''))[1]);
  const fifos = `/tmp/bs_${userInfo().username}`;
  const leftovers = () => [
    ...(existsSync(fifos) ? readdirSync(fifos) : []).filter((name) => name.startsWith(`hilwright_${worker}_`)),
    ...readdirSync(user.folder).filter((name) => name.startsWith('hilwright-') && name !== 'hilwright-runs'),
  ];
  const processes = descendantsOf(run.pid);
  expect(leftovers()).toHaveLength(2);

  process.kill(-run.pid, 'SIGKILL');
  await eventually(() => expect([...processes.filter(isRunning), ...leftovers()]).toEqual([]));
});
