import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually } from './support/programs.js';
import { project, spec } from './support/project.js';
import { descendantsOf, isRunning } from './support/scratch.js';
import { endings } from './support/shared-run.js';
import { standIn } from './support/stand-in.js';

const FAKE = join(import.meta.dirname, 'support/fake-native-sim.cjs');

const native = (tests, station = {}, files = {}) =>
  project({
    'boards.json': { version: 1, firmware: { app: 'build' }, stations: { pc: { backend: 'native', ...station } } },
    'build/zephyr/zephyr.exe': `#!/bin/sh\nexec ${process.execPath} ${FAKE} "$@"\n`,
    'tests/a.spec.ts': spec(`const app = (station) => station.kit({ firmware: 'app' });\n${tests}`),
    ...files,
  });

async function runNative(...given) {
  const user = standIn(native(...given));
  const [ran, ended] = [await user.test(), endings(user)];
  return { ...ran, ended, outcomes: ended.map(({ outcome }) => outcome) };
}

const ADVERTISE = `
  const name = '05' + '0409' + Buffer.from('pin').toString('hex');
  await kit.console.write('hci 01082020' + name.padEnd(64, '0') + '010a200101\\n');`;

test('a native kit has a console, a flash and a controller that the host hears, but no button', async () => {
  const { outcomes, output, status } = await runNative(`
    test('flash', async ({ station }) => {
      const kit = await app(station);
      await kit.reset();
      await expect(kit).toLog('boot 2');
      await kit.powerCycle();
      await expect(kit).toLog('boot 3');
      await kit.eraseBonds();
      await expect(kit).toLog('boot 1');
      kit.expectCrash();
      await kit.console.write('reboot\\n');
      await expect(kit).toLog('boot 2');
    });
    test('radio', async ({ station, host }) => {
      const kit = await app(station);
      ${ADVERTISE}
      expect(await host.find({ name: 'pin' })).toMatchObject({ address: '00:00:5E:00:53:01' });
      await kit.reset();
      await kit.watch(500);
      expect(await host.scan({ timeout: 2000 })).toEqual([]);
    });
    test('button', async ({ station }) => (await app(station)).button(1).press());`);
  expect(outcomes, output).toEqual(['passed', 'passed', 'unserved']);
  expect(output).toMatch(/Skipped: .*button 1/);
  expect(output).toContain('Backend: native');
  expect(status).toBe(0);
});

test('its end is a crash, and what its controller refuses is not held against it', async () => {
  const { ended, status } = await runNative(`
    const after = (line, body = (kit) => kit.watch(30_000)) => async ({ station }) => {
      const kit = await app(station);
      await kit.console.write(line + '\\n');
      await body(kit);
    };
    test('exits', after('exit 0'));
    test('is killed', after('signal SIGSEGV'));
    test('asks for flow control', after('hci 01330c0700000000000000'));
    test('needs what the controller lacks', after('hci 013b2000', async (kit) => {
      await expect(kit).toLog('answer 040e04013b2001');
      await expect(kit).toLog('advertising', { timeout: 100 });
    }));
    test('restarts', after('reboot'));`);
  const [exits, killed, flowControl, lacks, restarts] = ended.map(({ outcome, message }) => `${outcome}: ${message}`);
  expect(exits).toMatch(/^failed: FirmwareError: .*status 0/);
  expect(killed).toMatch(/^failed: FirmwareError: .*SIGSEGV/);
  expect(flowControl).toMatch(/^config: ConfigError: .*opcode 0x0c33[^]*CONFIG_BT_HCI_ACL_FLOW_CONTROL=n/);
  expect(lacks).toMatch(/^undecided: UndecidedError: .*lacked HCI command 0x203b/);
  expect(restarts).toMatch(/^failed: FirmwareError: .*asked for a reset/);
  expect(status).toBe(1);
});

test('an emulator is given the image, the controller and the flash, and may start HCI with a zero', async () => {
  const command = [process.execPath, '{image}', '--bt-dev={hci}', '--flash={flash}'];
  const { outcomes, output, status } = await runNative(
    `test('radio', async ({ station, host }) => {
      const kit = await app(station);
      await kit.console.write('hci 00\\n');
      ${ADVERTISE}
      await host.find({ name: 'pin' });
      await kit.reset();
      await expect(kit).toLog('boot 2');
    });`,
    { board: 'qemu_cortex_m3', command },
    { 'build/zephyr/zephyr.elf': `require('${FAKE}');` },
  );
  expect(outcomes, output).toEqual(['passed']);
  expect(status).toBe(0);
});

test('a killed run leaves no process and no file', async () => {
  const user = native(`test('waits', async ({ station }) => {
    const kit = await app(station);
    console.log('running');
    await kit.watch(200_000);
  });`);
  const leftovers = () => readdirSync(user.folder).filter((name) => name.startsWith('hilwright-native-'));
  const run = user.start(['test', '--no-report', '--timeout=0'], { env: { TMPDIR: user.folder } });
  let output = '';
  run.all.on('data', (text) => (output += text));
  await eventually(() => expect(output).toContain('running'));
  const commandOf = (pid) => (isRunning(pid) ? readFileSync(`/proc/${pid}/cmdline`, 'utf8') : '');
  const running = (word) => descendantsOf(run.pid).filter((pid) => commandOf(pid).includes(word));
  const [programs, runners] = [running(FAKE), running('playwright/lib/')];
  expect([programs.length, leftovers().length]).toEqual([1, 1]);

  for (const pid of runners) process.kill(pid, 'SIGKILL');
  run.kill('SIGKILL');

  await eventually(() => expect([programs.filter(isRunning), leftovers()]).toEqual([[], []]));
});

test('doctor boots every firmware, and asks for no wiring', async () => {
  const firmware = { app: 'build', other: 'other.exe' };
  const boards = { version: 1, firmware, stations: { pc: { backend: 'native' } } };
  const { output, status } = await native('', {}, { 'boards.json': boards, 'other.exe': '#!/bin/sh\n' }).call([
    'doctor',
  ]);
  expect(output).toMatch(/app boots[^]*other.exe is not a native_sim executable/);
  expect(output).not.toContain('buttons');
  expect(status).not.toBe(0);
});
