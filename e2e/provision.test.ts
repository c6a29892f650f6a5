import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { strToU8, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { serveAsProgram } from '../lib/backends/virtual/rack/program.js';
import { hexAt } from './support/builds.js';
import { fakeNrf54h20 } from './support/fake-nrf54h20.js';
import { project } from './support/project.js';

const SERIAL = '1051000009';
const version = (major, sequence) => [sequence, 0, 2, major, ...Buffer.from('live'), 0, 0, 0, 0, 0, 0, 0, 0];
const [OLD, NEW] = [version(22, 14), version(23, 19)];
const updateHex = strToU8(hexAt(0x0e10_0000, [...Array(0x60).fill(0), ...NEW]));
const SECRET = 'a1b2c3d4'.repeat(8);
const slot = (id = '00200040', value = `0x${SECRET}`) => ({
  metadata: `0x4241FF0001000000002800000008000600000000${id}00000000`,
  value,
});
const BRING_UP = ['bring-up', '--bicr', 'bicr.hex', '--zip', 'new.zip'];

function bench(state = {}, files = {}) {
  const memory = { '0x2f88fd04': OLD, '0x2f88fd14': OLD, '0x2f88fd24': [3, 0, 0, 0xf0] };
  const kit = { lifecycle: 'ROT', calls: [], offered: NEW, memory, ...state };
  const user = project({
    'bicr.hex': hexAt(0x0fff_87b0),
    'new.zip': zipSync({
      update: {
        'update_application.hex': strToU8(hexAt(0)),
        'ironside_se_update.hex': updateHex,
        'ironside_se_recovery_update.hex': updateHex,
      },
    }),
    'suit.zip': zipSync({ 'sdfw.hex': strToU8(hexAt(0)) }),
    ...files,
  });
  mkdirSync(join(user.folder, 'bin'));
  serveAsProgram(join(user.folder, 'bin/nrfutil'), fakeNrf54h20(kit));
  return async (...args) => {
    const run = await user.call(['provision', ...args, '--serial', SERIAL]);
    const { calls, lifecycle } = structuredClone(kit);
    return {
      ...run,
      calls,
      lifecycle,
      changes: calls.filter((call) => !/^(read|x-adac-discovery|x-boot-status-get)/.test(call)),
    };
  };
}

test('status shows the lifecycle and both versions, and explains a new kit', async () => {
  expect(JSON.parse((await bench()('--json')).stdout)).toEqual({
    serial: SERIAL,
    lifecycle: 'ROT',
    ironside: '22.2.0-live+14',
    recovery: '22.2.0-live+14',
  });
  const fresh = await bench({ lifecycle: 'EMPTY' })();
  expect(fresh.output).toMatch(/EMPTY[\s\S]*bring-up/);
  expect(fresh.changes).toEqual([]);
});

test.each([
  ['without --confirm', BRING_UP, /can never be undone/],
  ['with the wrong serial', [...BRING_UP, '--confirm', '1051000008'], /can never be undone/],
  ['with the SUIT binaries', [...BRING_UP, '--confirm', SERIAL, '--zip', 'suit.zip'], /holds no IronSide SE/],
])('bring-up %s does not touch the kit', async (_, args, message) => {
  const { status, output, calls } = await bench({ lifecycle: 'EMPTY' })(...args);
  expect(output).toMatch(message);
  expect([status, calls]).toEqual([2, []]);
});

test('a confirmed bring-up runs in order, and only on a new kit', async () => {
  const provision = bench({ lifecycle: 'EMPTY' });
  const steps = ['program', 'x-provision-nrf54h', 'x-adac-lcs-change', 'reset RESET_PIN'];
  expect(await provision(...BRING_UP, '--confirm', `00${SERIAL}`)).toMatchObject({
    status: 0,
    changes: steps,
    lifecycle: 'ROT',
  });
  expect(await provision(...BRING_UP, '--confirm', SERIAL)).toMatchObject({ status: 3, changes: steps });
});

test('the permanent step is never tried twice', async () => {
  const { status, changes } = await bench({ lifecycle: 'EMPTY', fails: 'x-adac-lcs-change' })(
    ...BRING_UP,
    '--confirm',
    SERIAL,
  );
  expect([status, changes]).toEqual([3, ['program', 'x-provision-nrf54h', 'x-adac-lcs-change']]);
});

test.each([
  [BRING_UP, `nrfutil device x-adac-lcs-change --serial-number ${SERIAL} --life-cycle rot`],
  [
    ['update', '--zip', 'new.zip'],
    '--options chip_erase_mode=ERASE_NONE --firmware update/ironside_se_recovery_update.hex',
  ],
])('a dry run of %j prints the commands and runs none', async (args, printed) => {
  const { status, output, calls } = await bench()(...args, '--dry-run');
  expect(output).toContain(printed);
  expect([status, calls]).toEqual([0, []]);
});

test('an update ignores the false failure of its reset, verifies both versions, and is not repeated', async () => {
  const provision = bench();
  const oneSlot = ['program', 'reset', 'reset RESET_VIA_SECDOM'];
  const changes = ['recover', 'program', ...oneSlot, ...oneSlot, 'erase'];
  expect(await provision('update', '--zip', 'new.zip')).toMatchObject({
    status: 0,
    changes,
    output: expect.stringMatching(/23.2.0-live\+19\n.*23.2.0-live\+19/),
  });
  expect(await provision('update', '--zip', 'new.zip')).toMatchObject({ status: 0, changes });
});

test('a refused update says why, and still erases its helper application', async () => {
  const { status, output, changes } = await bench({ refusesUpdates: true })('update', '--zip', 'new.zip');
  expect(output).toContain('IronSide SE is still 22.2.0-live+14, not 23.2.0-live+19: the kit refuses a downgrade');
  expect([status, changes.at(-1)]).toEqual([3, 'erase']);
});

test.each([
  ['a sound file', {}, [slot()], 0, /key 0x40002000: type 0x4142, 255 bits/],
  ['a taken slot', { fails: true }, [slot()], 3, /keyslot\(s\) failed/],
  ['one id twice', {}, [slot(), slot()], 2, /stands twice/],
  ['a reserved id', {}, [slot('000000ff')], 2, /neither a user id/],
  ['a short key', {}, [slot(undefined, `0x${SECRET.slice(2)}`)], 2, /too few/],
  ['a value without 0x', {}, [slot(undefined, SECRET)], 2, /keyslots\[0\].value: must be/],
])('keys: %s, and no value is ever shown', async (_, state, keyslots, expected, message) => {
  const { status, output, changes } = await bench(state, { 'keys.json': { version: 0, keyslots } })(
    'keys',
    '--key-file',
    'keys.json',
  );
  expect(output).toMatch(message);
  expect(output).not.toContain('a1b2c3d4');
  expect([status, changes.length]).toEqual([expected, expected === 2 ? 0 : 1]);
});

test('an nrfutil that is too old for IronSide SE is never let near the kit', async () => {
  const { status, output, calls } = await bench({ lifecycle: 'EMPTY', toolVersion: '2.9.0' })(
    ...BRING_UP,
    '--confirm',
    SERIAL,
  );
  expect(output).toContain('nrfutil device is 2.9.0, and 2.14.0 or later is needed');
  expect([status, calls]).toEqual([3, []]);
});
