import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hexAt, sysbuild } from '../../../e2e/support/builds.js';
import { scratch, writeFiles } from '../../../e2e/support/scratch.js';
import { findBoard } from '../../kit/boards.js';
import { readFirmwareFiles } from './firmware-files.js';
import { Flasher } from './flasher.js';
import { Nrfutil } from './nrfutil.js';
import { NrfutilFailure } from './nrfutil-output.js';
import { WestFlasher } from './west.js';

const TWO_CORES = {
  ...sysbuild('/b', { radio: 'zephyr.hex', app: 'zephyr.hex' }),
  'radio/zephyr/zephyr.hex': hexAt(0x0100_0000),
  'app/zephyr/zephyr.hex': hexAt(0),
};
const THREE_IMAGES = {
  ...sysbuild('/b', { app: 'zephyr.hex', radio: 'zephyr.hex', uicr: 'zephyr.hex' }),
  'app/zephyr/zephyr.hex': hexAt(0x0e03_0000),
  'radio/zephyr/zephyr.hex': hexAt(0x0e09_2000),
  'uicr/zephyr/zephyr.hex': hexAt(0x0fff_8000),
};

/** A kit that keeps track of the images in each core, by nrfutil's erase rules. On nRF54H20 the cores share one memory. */
function modelledKit(boardName, files, { locked = false, recover = false, failure } = {}) {
  const [folder, board] = [scratch(files), findBoard(boardName)];
  const kit = { cores: { application: ['old'], network: ['old'] }, calls: [], reports: [] };
  const task = async (_, args) => {
    const value = (name) => (args.includes(name) ? args[args.indexOf(name) + 1] : undefined);
    const core = value('--core')?.toLowerCase() ?? 'application';
    const erase = () =>
      board.family === 'nrf54h' ? (kit.cores = { application: [], network: [] }) : (kit.cores[core] = []);
    kit.calls.push([args[0], value('--core'), value('--reset-kind')].filter(Boolean).join(' '));
    if (args[0] === 'recover') locked = false;
    const problem = locked ? 'core access port is protected (All)' : failure;
    if (problem) throw new NrfutilFailure(args[0], problem, { stderr: '' });
    if (
      args[0] === 'erase' ||
      args[0] === 'recover' ||
      (args[0] === 'program' && !value('--options')?.includes('ERASE_NONE'))
    )
      erase();
    if (args[0] === 'program')
      kit.cores[core].push(
        value('--firmware')
          .slice(folder.length + 1)
          .split('/')[0],
      );
  };
  const flasher = new Flasher({ task }, { serial: '1', board, recover });
  kit.flash = async (source = '.') => {
    await flasher.install(readFirmwareFiles(join(folder, source), board), (text, kind) =>
      kit.reports.push([kind, text]),
    );
    await flasher.reset();
  };
  return kit;
}

test('nRF5340: the network core first, each core erased once, and one pin reset', async () => {
  const kit = modelledKit('nrf5340dk', TWO_CORES);
  await kit.flash();
  expect(kit.calls).toEqual(['program Network', 'program', 'reset RESET_PIN']);
  expect(kit.cores).toEqual({ application: ['app'], network: ['radio'] });
});

test('nRF5340: an application alone leaves the network core as it is, with a warning', async () => {
  const kit = modelledKit('nrf5340dk', TWO_CORES);
  await kit.flash('app/zephyr/zephyr.hex');
  expect(kit.cores.network).toEqual(['old']);
  expect(kit.reports).toContainEqual(['warning', expect.stringContaining('no image for the network core')]);
});

test("nRF54H20: one erase, every image through the application core, the build's keys, one reset", async () => {
  const kit = modelledKit('nrf54h20dk', { ...THREE_IMAGES, 'keyfile.json': '{}' });
  await kit.flash();
  expect(kit.calls).toEqual(['erase', 'program', 'program', 'program', 'x-provision-keys', 'reset RESET_PIN']);
  expect(kit.cores.application).toEqual(['app', 'radio', 'uicr']);
});

test('a protected kit is recovered only where that is allowed, network core first', async () => {
  const forbidden = modelledKit('nrf5340dk', TWO_CORES, { locked: true });
  await expect(forbidden.flash()).rejects.toThrow('"recover": true');
  expect(forbidden.calls).toEqual(['program Network']);

  const allowed = modelledKit('nrf5340dk', TWO_CORES, { locked: true, recover: true });
  await allowed.flash();
  expect(allowed.calls.slice(1, 3)).toEqual(['recover Network', 'recover']);
  expect(allowed.cores).toEqual({ application: ['app'], network: ['radio'] });
});

test.each([
  'Identified device family and target family do not match',
  'SDFW_ADAC_MEM_CFG failed with status ADAC_FAILURE',
])('after "%s" nothing more is tried', async (failure) => {
  const kit = modelledKit('nrf54h20dk', THREE_IMAGES, { recover: true, failure });
  await expect(kit.flash()).rejects.toThrow(failure);
  expect(kit.calls).toHaveLength(1);
});

test('erasing external flash may outlast the limit of other calls', async () => {
  const folder = scratch({
    nrfutil: `#!/bin/sh\ncase "$*" in *program*) sleep 600;; *) sleep 0.2;; esac\necho '{"type":"task_end","data":{"result":"success"}}'\n`,
  });
  const tool = new Nrfutil({ command: [join(folder, 'nrfutil')], timeoutMs: 1 });
  const finished = [];
  const task = (serial, args, options) => tool.task(serial, args, options).then(() => finished.push(args.join(' ')));
  const flasher = new Flasher({ task }, { serial: '1', board: findBoard('nrf52840dk') });
  const firmware = { settings: 'external', keys: { files: [] }, images: [{ path: 'a.hex', core: 'application' }] };
  await expect(flasher.install(firmware, () => {})).rejects.toThrow('program did not finish');
  expect(finished).toEqual(['erase --all-external']);
});

function west(help, outcome, nrfutil) {
  const folder = scratch({
    ...TWO_CORES,
    west: `#!/bin/sh\nif [ "$2" = --help ]; then echo '${help}'; else echo "$*" > args; ${outcome}; fi\n`,
  });
  const board = findBoard('nrf5340dk');
  const options = {
    command: [join(folder, 'west')],
    workspace: folder,
    runner: 'nrfutil',
    timeoutMs: 60_000,
    exclusively: (_, job) => job(),
  };
  const flasher = new WestFlasher(nrfutil, { serial: '1050000001', board, recover: Boolean(nrfutil) }, options);
  return { folder, flasher, board, flash: () => flasher.install(readFirmwareFiles(folder, board), () => {}) };
}

test.each([
  ['[--skip-rebuild]', '--skip-rebuild'],
  ['[--skip-rebuild | --rebuild | --no-rebuild]', '--no-rebuild'],
])('a west whose help has %s erases, and never rebuilds', async (help, flag) => {
  const { folder, flash } = west(help, 'true');
  await flash();
  expect(readFileSync(join(folder, 'args'), 'utf8')).toBe(
    `flash -d ${folder} ${flag} -r nrfutil --dev-id 1050000001 --erase\n`,
  );
});

test("west's failure leads with the reason, not with the status, even when west exits 0", async () => {
  const output =
    "echo ' * 1050000001: Device error: Identified device family and target family do not match'; echo 'FATAL ERROR: command exited with status 27' >&2";
  await expect(west('', `${output}; exit 27`).flash()).rejects.toThrow(/^Device error: Identified/);
  await expect(west('', output).flash()).rejects.toThrow(/^Device error: Identified/);
});

test('a kit that west calls protected is recovered, where that is allowed', async () => {
  const refusal =
    "[ -e recovered ] || { echo 'ERROR: Flashing failed because the target must be recovered.'; exit 24; }";
  const calls = [];
  const nrfutil = { task: async (_, args) => (calls.push(args.join(' ')), writeFiles(folder, { recovered: '' })) };
  const { folder, flash } = west('', refusal, nrfutil);
  await flash();
  expect(calls).toEqual(['recover --core Network', 'recover']);
});

test.each([
  ['zephyr/.config', 'SB_CONFIG_MCUBOOT_SIGNATURE_USING_KMU=y', 'SB_CONFIG_MCUBOOT_GENERATE'],
  ['mcuboot/zephyr/.config', 'CONFIG_BOOT_SIGNATURE_USING_KMU=y', 'SB_CONFIG_MCUBOOT_GENERATE'],
  ['zephyr/.config', 'SB_CONFIG_SECURE_BOOT_SIGNATURE_TYPE_ED25519=y', 'SB_CONFIG_SECURE_BOOT_GENERATE'],
  ['b0/zephyr/.config', 'CONFIG_SB_CRYPTO_PSA_ED25519=y', 'SB_CONFIG_SECURE_BOOT_GENERATE'],
])('nRF54L: a build whose %s has %s needs a key file, and so does its merged.hex', (file, line, option) => {
  const board = findBoard('nrf54l15dk');
  const folder = scratch({ ...TWO_CORES, 'merged.hex': hexAt(0), 'prot_ram_inv_slots.json': '{}' });
  const check =
    (source, flasher = new Flasher({}, { board })) =>
    () =>
      flasher.checkInstall(readFirmwareFiles(join(folder, source), board));
  writeFiles(folder, { [file]: `# ${line.slice(0, -2)} is not set\n` });
  expect(check('.')).not.toThrow();
  writeFiles(folder, { [file]: `${line}\n` });
  for (const source of ['.', 'merged.hex']) expect(check(source)).toThrow(`${option}_DEFAULT_KMU_KEYFILE=y`);
  writeFiles(folder, { 'keyfile.json': '{}' });
  for (const source of ['.', 'merged.hex']) expect(check(source)).not.toThrow();
  expect(check('.', new WestFlasher({}, { board }, { runner: 'jlink' }))).toThrow('Use the nrfutil runner');
});

test("an nRF52's hex file is not given the keys of its folder", () => {
  const folder = scratch({ 'a.hex': hexAt(0), 'keyfile.json': '{}' });
  expect(readFirmwareFiles(join(folder, 'a.hex'), findBoard('nrf52840dk')).keys.files).toEqual([]);
});

test('west is not given a bare hex file', () => {
  const { folder, flasher, board } = west('', 'true');
  expect(() => flasher.check(readFirmwareFiles(join(folder, 'app/zephyr/zephyr.hex'), board))).toThrow(
    'west flashes build folders',
  );
});
