// The hardware backend against chips that have a UICR and access ports, in this process and without Playwright.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, onTestFinished, test } from 'vitest';
import { decodeImage, writeModelBuild } from '../lib/backends/virtual/image.js';
import { KITS } from '../lib/backends/virtual/layout.js';
import { SerialConsole } from '../lib/drivers/console/serial.js';
import { hasCode } from '../lib/support/errors.js';
import { readHexFile } from '../lib/support/hex-file.js';
import { hexAt } from './support/builds.js';
import { KEYBOARD, nightBench, PAIR } from './support/night-bench.js';
import { eventually } from './support/programs.js';
import { scratch, writeFiles } from './support/scratch.js';

const FAMILIES = ['nrf52840dk', 'nrf5340dk', 'nrf54l15dk', 'nrf54h20dk'];
const LOCKING = FAMILIES.slice(0, 3);
const [LEFT, RIGHT] = KITS;

const subcommands = (calls) => calls.map((call) => /device (?:--x-ext\S+ \S+ )?(\S+)/.exec(call)[1]);

/** The virtual keyboard's build, with more files in it and more data in its image. */
function buildWith({ rack }, files, moreHex = '') {
  const read = (name) => readFileSync(join(rack.builds[KEYBOARD], name), 'utf8');
  const image = read('zephyr/zephyr.hex');
  return scratch({
    'zephyr/runners.yaml': read('zephyr/runners.yaml'),
    'zephyr/zephyr.hex': moreHex ? image.replace(':00000001FF\n', moreHex) : image,
    'partitions.yml': read('partitions.yml'),
    ...files,
  });
}

describe('the stand-in', () => {
  test("an erased nRF52 has no reset pin until it is enabled, and refuses a subcommand's foreign option", async () => {
    const bench = await nightBench({ board: 'nrf52840dk' });
    await bench.nrfutil(LEFT, 'erase --all');
    await bench.nrfutil(LEFT, 'reset --reset-kind RESET_PIN');
    expect(await bench.isProtected(LEFT)).toBe(false);
    await bench.nrfutil(LEFT, 'pinreset-enable');
    expect(await bench.isProtected(LEFT)).toBe(true);
    await expect(bench.nrfutil(LEFT, 'erase --x-ext-mem-config-file a.json')).rejects.toThrow('unexpected argument');
  });

  test('it lists its devices where west looks for them', async () => {
    const { rack } = await nightBench({ board: 'nrf52840dk' });
    const { stdout } = await execa(rack.nrfutil, ['--json', 'device', 'list'], { lines: true });
    const end = stdout.map((line) => JSON.parse(line)).find(({ type }) => type === 'task_end');
    expect(end.data.data.devices.map(({ serialNumber }) => serialNumber)).toEqual(['009990000001', '009990000002']);
  });
});

describe.each(FAMILIES)('a night on %s', (board) => {
  test.each([[[]], [['reset', 'power']]])('with the lines %j needs nobody', async (lines) => {
    const bench = await nightBench({ board, lines });
    // A test of one kit, which may yet ask for another, blanks the other.
    await bench.use([{ firmware: KEYBOARD, kit: 'left' }], async ([kit]) => {
      await (lines.length > 0 ? kit.powerCycle() : kit.reset());
      await kit.eraseBonds();
    });
    await bench.cutPower();
    expect([await bench.isProtected(LEFT), await bench.isProtected(RIGHT)]).toEqual([false, false]);

    // This one will not, so the other is held if it can be.
    await bench.use([{ firmware: KEYBOARD, kit: 'right' }], undefined, { moreMayFollow: false });
    await bench.cutPower();
    expect(await bench.use(PAIR, bench.pair)).toMatch(/^\d{6}$/);
  });
});

test('a reset line works on an nRF52 that has just been erased', async () => {
  const bench = await nightBench({ board: 'nrf52840dk', lines: ['reset'] });
  await bench.use([{ firmware: KEYBOARD, kit: 'left' }], ([kit]) => kit.reset());
  expect(subcommands(bench.calls(LEFT)).slice(-2)).toEqual(['program', 'pinreset-enable']);
});

describe.each(LOCKING)('%s, when it has locked itself', (board) => {
  test('is recovered if a flash of ours left it empty', async () => {
    const bench = await nightBench({ board, lines: ['power'] });
    const request = [{ firmware: KEYBOARD, kit: 'left' }];
    bench.intercept(`*program*) $nrfutil device erase --serial-number ${LEFT.serial} >&2; exit 1;;`);
    await expect(bench.use(request)).rejects.toMatchObject({ name: 'RackError' });
    bench.intercept('');
    await bench.cutPower();
    expect(await bench.isProtected(LEFT)).toBe(true);
    await bench.use(request);
    expect((await bench.record()).erased).toEqual([RIGHT.serial]);
  });
});

test('a kit that an earlier release blanked is recovered, and one that somebody else locked never is', async () => {
  const bench = await nightBench({ board: 'nrf54l15dk' });
  for (const kit of KITS) await bench.nrfutil(kit, 'erase --all');
  await bench.cutPower();
  await bench.update((record) => (record.holds = { left: null }));

  // Not even after a try that could not reach it.
  bench.intercept(`*${RIGHT.serial}*) exit 1;;`);
  await expect(bench.use([{ firmware: KEYBOARD, kit: 'left' }])).rejects.toThrow('kit right: ');
  bench.intercept('');
  for (const requests of [[{ firmware: KEYBOARD, kit: 'left' }], PAIR])
    await expect(bench.use(requests)).rejects.toThrow(/kit right: .*protected[^]*"recover": true/);
  expect([await bench.isProtected(LEFT), await bench.isProtected(RIGHT)]).toEqual([false, true]);
});

test('the core is stopped before its settings are erased, and after a rack fault it is programmed afresh', async () => {
  const bench = await nightBench({ board: 'nrf54l15dk', lines: ['reset'] });
  const callsOfOneUse = async () => {
    const before = bench.calls(LEFT).length;
    await bench.use([{ firmware: KEYBOARD, kit: 'left' }], undefined, { moreMayFollow: false });
    return subcommands(bench.calls(LEFT).slice(before));
  };
  await callsOfOneUse();
  expect(await callsOfOneUse()).toEqual(['fw-verify', 'halt', 'erase']);
  await bench.update((record) => record.faults.push({ at: '', problem: 'the console stayed silent' }));
  expect(await callsOfOneUse()).toEqual(['protection-get', 'program']);
});

describe('a build', () => {
  const install = (bench, build) => {
    bench.boards.firmware = { [KEYBOARD]: build };
    return bench.use([{ firmware: KEYBOARD, kit: 'left' }]);
  };
  const holds = (bench, address, core = '') =>
    bench.nrfutil(LEFT, `fw-verify --firmware ${join(scratch({ 'a.hex': hexAt(address) }), 'a.hex')} ${core}`);

  test('with code and settings in external flash keeps its code', async () => {
    const bench = await nightBench({ board: 'nrf5340dk' });
    const config = join(scratch({ 'qspi.json': '{}' }), 'qspi.json');
    const runners = `config:\n  hex_file: zephyr.hex\nargs:\n  nrfutil:\n    - --ext-mem-config-file=${config}\n`;
    const build = buildWith(bench, { 'zephyr/runners.yaml': runners }, hexAt(0x1000_0000));
    await install(bench, build);
    // The second time there is old code to erase.
    writeFiles(build, { 'partitions.yml': 'app:\n  address: 0x0\n' });
    await install(bench, build);
    writeFiles(build, { 'partitions.yml': 'settings_storage:\n  region: external_flash\n' });
    await install(bench, build);

    await holds(bench, 0x1000_0000);
    const withConfig = bench.calls(LEFT).filter((call) => call.includes(`device --x-ext-mem-config-file ${config} `));
    expect(subcommands(withConfig)).toEqual(['fw-verify', 'program', 'program', 'erase', 'program']);
  });

  test('with a child image has both cores programmed from its one file, and verified the next time', async () => {
    const bench = await nightBench({ board: 'nrf5340dk' });
    const runners = 'config:\n  hex_file: C:/work/app/build/zephyr/zephyr.hex\n';
    const build = buildWith(bench, { 'zephyr/runners.yaml': runners }, hexAt(0x0100_0000));
    await install(bench, build);
    await install(bench, build);
    await holds(bench, 0x0100_0000, '--core network');
    const programs = bench.calls(LEFT).filter((call) => call.includes(' program '));
    expect(programs.map((call) => call.includes('--core Network'))).toEqual([true, false]);
  });

  test('has its key files provisioned after every erase, by a tool that knows only --x-family', async () => {
    const bench = await nightBench({ board: 'nrf54l15dk' });
    bench.intercept('*" --family "*) exit 2;;');
    const keys = (metadata) => ({ keyslots: [{ metadata }] });
    await install(bench, buildWith(bench, { 'keyfile.json': keys('a'), 'prot_ram_inv_slots.json': keys('b') }));
    const provisioned = bench.calls(LEFT).flatMap((call) => /--key-file .*\/(.+)/.exec(call)?.[1] ?? []);
    expect(provisioned).toEqual(['prot_ram_inv_slots.json', 'keyfile.json']);
  });
});

describe('an nRF54L whose bootloader verifies with the KMU', () => {
  const KEYS = { keyslots: [{ metadata: 'a' }] };
  const MCUBOOT = { 'mcuboot/zephyr/.config': 'CONFIG_BOOT_SIGNATURE_USING_KMU=y\n' };

  /** Its left kit has been programmed and given its keys by hand, as the SDK's guide says. */
  async function provisioned(files) {
    const [bench, build] = [await nightBench({ board: 'nrf54l15dk' }), scratch(files)];
    const model = decodeImage(readHexFile(join(bench.rack.builds[KEYBOARD], 'zephyr/zephyr.hex')));
    writeModelBuild(build, { ...model, kmu: true });
    const [hexFile, keyFile] = [join(build, 'zephyr/zephyr.hex'), join(scratch({ 'a.json': KEYS }), 'a.json')];
    const provision = () => bench.nrfutil(LEFT, `x-provision-keys --key-file ${keyFile}`);
    await bench.nrfutil(LEFT, `program --firmware ${hexFile}`);
    await provision();
    const boot = (source, job) => {
      bench.boards.firmware = { [KEYBOARD]: source, next: build };
      return bench.use([{ firmware: KEYBOARD, kit: 'left' }], job);
    };
    return { ...bench, build, hexFile, provision, boot };
  }

  test('is not erased for a build that brings no keys, and nor is the kit beside it', async () => {
    const { boot, build, calls, provision } = await provisioned(MCUBOOT);
    const error = await boot(build).catch((thrown) => thrown);
    expect(hasCode(error, 'no-key-file')).toBe(true);
    expect(error.details.remedy).toContain('SB_CONFIG_MCUBOOT_GENERATE_DEFAULT_KMU_KEYFILE=y');
    expect([...calls(LEFT), ...calls(RIGHT)]).toEqual([]);
    // A slot that is taken cannot be written.
    await expect(provision()).rejects.toThrow('failed to be provisioned');
  });

  test('refuses a hex file without keys, which the remedy explains, and boots it with a key file', async () => {
    const { boot, build, hexFile } = await provisioned({});
    const error = await boot(hexFile).catch((thrown) => thrown);
    expect(error.problem).toContain('its bootloader refused the image');
    expect(error.details.remedy).toMatch(/KMU.*zephyr\.keyfile\.json/);
    writeFiles(build, { 'zephyr/zephyr.keyfile.json': KEYS });
    await boot(hexFile);
  });

  test('gets the keys that are added to a build which it holds already, and only once', async () => {
    const { boot, build, calls, nrfutil, hexFile } = await provisioned({ ...MCUBOOT, 'keyfile.json': KEYS });
    await nrfutil(LEFT, `program --firmware ${hexFile}`);
    await boot(build);
    await boot(build);
    expect(subcommands(calls(LEFT)).filter((name) => name === 'x-provision-keys')).toHaveLength(1);
  });

  test('is upgraded to a build that brings no keys, since that erases none', async () => {
    const { boot, build, hexFile } = await provisioned(MCUBOOT);
    writeFiles(build, { 'zephyr/keyfile.json': KEYS });
    const held = await boot(hexFile, async (_, leased) => {
      await leased.upgrade(leased.kits[0], { firmware: 'next' });
      return leased.kits[0].firmware.name;
    });
    expect(held).toBe('next');
  });
});

describe('a console that is a command', () => {
  /** A viewer that needs the probe to itself and the firmware's ELF file. A terminal buffers for it, as RTT does. */
  async function withViewer(options) {
    const bench = await nightBench(options);
    const port = bench.rack.consoles.left;
    await execa('stty', ['-F', port, 'raw', '-echo']);
    writeFiles(bench.folder, { viewer: `#!/bin/sh\necho "$*" >> starts\nexec flock --no-fork probe cat ${port}\n` });
    bench.intercept(`*${LEFT.serial}*) flock -n ${join(bench.folder, 'probe')} true || exit 1;;`);
    bench.station.kits.left.console = { command: ['./viewer', '{serial}', '{elf}'] };
    const build = buildWith(bench, { 'zephyr/zephyr.elf': '' });
    bench.boards.firmware = { ...bench.boards.firmware, [KEYBOARD]: build };
    return { ...bench, build, starts: () => readFileSync(join(bench.folder, 'starts'), 'utf8').trim().split('\n') };
  }
  const ON_LEFT = [{ firmware: KEYBOARD, kit: 'left' }];

  test.each([[[]], [['reset', 'power']]])(
    'with the lines %j runs only from a boot to the next flash',
    async (lines) => {
      const bench = await withViewer({ board: 'nrf54l15dk', lines });
      const passkey = await bench.use(ON_LEFT, async ([keyboard], leased) => {
        await keyboard.eraseBonds();
        await (lines.length > 0 ? keyboard.powerCycle() : keyboard.reset());
        const [central] = await leased.provision([PAIR[0]]);
        return bench.pair([central, keyboard]);
      });
      expect(passkey).toMatch(/^\d{6}$/);
      expect(new Set(bench.starts())).toEqual(new Set([`${LEFT.serial} ${bench.build}/zephyr/zephyr.elf`]));
    },
  );

  test('that fails at a boot is the fault of the rack, whatever it has printed', async () => {
    const bench = await withViewer({ board: 'nrf54l15dk' });
    writeFiles(bench.folder, { viewer: '#!/bin/sh\necho Control block not found\nexit 1\n' });
    await expect(bench.use(ON_LEFT)).rejects.toMatchObject({
      name: 'RackError',
      problem: 'the console command viewer exited with status 1',
    });
  });

  test('is not given a build whose RTT buffer outlives a reset', async () => {
    const bench = await withViewer({ board: 'nrf54l15dk' });
    writeFiles(bench.build, { 'zephyr/.config': 'CONFIG_SEGGER_RTT_INIT_MODE_STRONG_CHECK=y\n' });
    await expect(bench.use(ON_LEFT)).rejects.toThrow('CONFIG_SEGGER_RTT_INIT_MODE_ALWAYS=y');
    expect(bench.calls(LEFT)).toEqual([]);
  });

  test('that needs no probe is started once', async () => {
    const bench = await withViewer({ board: 'nrf54l15dk' });
    bench.intercept('');
    bench.station.kits.left.console.usesProbe = false;
    await bench.use(ON_LEFT, ([kit]) => kit.eraseBonds());
    expect(bench.starts()).toHaveLength(1);
  });
});

test('a test does not end well on a bridge that has lost its port and shows that only when written to', async () => {
  const bench = await nightBench({ board: 'nrf54l15dk' });
  const port = new SerialConsole(() => bench.rack.consoles.left, 115_200);
  let client;
  await port.open({ onData: (bytes) => client?.write(bytes), onLost: () => {} });
  const bridge = createServer((socket) => (client = socket.on('data', () => socket.destroy()).on('error', () => {})));
  await once(bridge.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (bridge.close(), port.close()));
  bench.station.kits.left.console = `tcp://127.0.0.1:${bridge.address().port}`;
  await bench.use([{ firmware: KEYBOARD, kit: 'left' }], (_, leased) =>
    eventually(() => expect(leased.conclude({ passedSoFar: true })).rejects.toThrow('the bridge hung up')),
  );
});
