import { expect, onTestFinished, test } from 'vitest';
import { nightBench } from '../../e2e/support/night-bench.js';
import { peripheralOn, refuseCommands } from '../../e2e/support/peripherals.js';
import { project } from '../../e2e/support/project.js';
import { scratch } from '../../e2e/support/scratch.js';
import { testContext } from '../../e2e/support/scripted-kits.js';
import { Controller } from '../backends/virtual/radio/controller.js';
import { hciPort } from '../backends/virtual/rack/hci-port.js';
import { findBoard } from '../kit/boards.js';
import { examine } from './doctor.js';
import { CheckResults } from './findings.js';
import { checkHostRadio } from './host-radio.js';
import { LedTrace } from './leds.js';
import { checkPlatform } from './platform.js';
import { checkTools } from './tools.js';

async function found(check) {
  const findings = new CheckResults('bench', () => {});
  await check(findings);
  return findings.all.map(({ status, subject, message }) => `${status} ${subject}: ${message}`);
}

test.each([
  ['2.8.7', 'nrf52840dk', 'failed nrfutil: nrfutil device is 2.8.7, and 2.8.8 or later is needed'],
  ['2.10.1', 'nrf52840dk', 'ok nrfutil device: version 2.10.1'],
  ['2.10.1', 'nrf54h20dk', 'failed nrfutil: nrfutil device is 2.10.1, and 2.14.0 or later is needed'],
  ['nightly', 'nrf52840dk', 'warning nrfutil device: it does not say its version'],
])('nrfutil-device %s for an %s', async (version, board, finding) => {
  const flasher = { nrfutil: ['sh', '-c', `echo nrfutil-device ${version}`], timeoutMs: 60_000 };
  const kits = [{ board: findBoard(board), buttons: [], leds: [] }];
  expect((await found((findings) => checkTools({ flasher, kits }, findings)))[0]).toBe(finding);
});

test('an old west is named, and nrfutil is not asked for where it is not needed', async () => {
  const west = { command: ['sh', '-c', 'echo West version: v0.9.0'], runner: 'pyocd', workspace: scratch() };
  const kits = [{ buttons: [], leds: [], reset: { device: {} }, console: { port: '/dev/ttyACM0' } }];
  expect(await found((findings) => checkTools({ flasher: { west, timeoutMs: 60_000 }, kits }, findings))).toEqual([
    'failed west: west is 0.9.0, and 0.14.0 or later is needed',
  ]);
});

test.each([
  ['linux', 'arm64', 'v20.0.0', /^ok platform: [^\n]*$/],
  ['linux', 'arm', 'v22.1.0', /^failed platform: linux arm has no build/],
  ['win32', 'x64', 'v22.1.0', /^warning platform: .*decode, the reports, and hardware stations/],
  ['darwin', 'arm64', 'v18.20.4', /failed Node: v18.20.4 is too old/],
])('the platform %s %s with Node %s', async (platform, arch, version, finding) => {
  expect((await found((findings) => checkPlatform(findings, { platform, arch, version }))).join('\n')).toMatch(finding);
});

test('on a 32-bit system the command line starts, and says what it needs', async () => {
  const user = project({ 'arm.cjs': "Object.defineProperty(process, 'arch', { value: 'arm' });" });
  // serialport does have a 32-bit build, so it is left to load this computer's.
  const env = { NODE_OPTIONS: '--require ./arm.cjs', npm_config_arch: process.arch };
  for (const command of ['doctor', 'console']) {
    expect(await user.run([command], { env })).toMatchObject({
      status: 3,
      output: expect.stringContaining('Remedy: hilwright needs a 64-bit system'),
    });
  }
});

test('the host radio is switched on, and a dead one fails the doctor but keeps no station in quarantine', async () => {
  const bench = await nightBench({ board: 'nrf54l15dk' });
  delete bench.boards.firmware.central_hids;
  const radioFinding = async (port) => {
    bench.station.host = { driver: 'hci', port };
    const findings = await bench.leasing((rack, held) => examine(rack, held, testContext().runner, () => {}));
    return findings.find(({ subject }) => subject === 'host radio');
  };
  expect(await radioFinding(bench.rack.hci)).toMatchObject({ status: 'ok' });

  await bench.update((record) => (record.faults = Array.from({ length: 3 }, () => ({ at: '', problem: 'broken' }))));
  expect(await radioFinding('/dev/no-such-radio')).toMatchObject({
    status: 'failed',
    message: expect.stringContaining('cannot open serial port /dev/no-such-radio'),
  });
  expect((await bench.record()).faults).toEqual([]);
});

test.each([
  ['scans', undefined, /^ok host radio: .* comes on and scans: it heard 1 device$/],
  ['refuses to scan', 'LeSetScanEnable', /^failed host radio: .*the controller refused LE Set Scan Enable/],
])('a host radio that comes on and %s', async (_, refused, finding) => {
  const air = { controllers: new Set(), speed: 10 };
  await peripheralOn(air, 'near');
  const controller = new Controller(air);
  onTestFinished(() => controller.powerOff());
  refuseCommands(controller, ({ name }) => name === refused);
  const station = { name: 'bench', hosts: [{ driver: 'hci', port: hciPort(controller), baudRate: 115_200 }] };
  expect(await found((findings) => checkHostRadio(station, testContext().runner, findings))).toEqual([
    expect.stringMatching(finding),
  ]);
});

test.each([
  ['is judged where the firmware holds it dark', { seq: 25 }, /^ok /],
  ['is only doubted where it floats', undefined, /^warning .*may be inverted/],
])('an advertising LED that reads lit until its pin is set up %s', async (_, darkAt, finding) => {
  const levels = [true, false, true].map((lit, index) => ({ lit, seq: index * 20 }));
  const keyboard = { lastBoot: { seq: 10 }, mark: () => ({ seq: 30 }), led: () => ({ levels: () => levels }) };
  const trace = new LedTrace('left', new Map([[1, 'pi:5']]));
  await trace.observe(keyboard, 1, async () => {}, darkAt);
  expect(await found((findings) => trace.judge(findings))).toEqual([expect.stringMatching(finding)]);
});
