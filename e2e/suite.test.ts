import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { localBench } from './support/local-rack.js';
import { needProgram } from './support/programs.js';
import { EXAMPLE, project, spec, shared } from './support/project.js';
import { scratch } from './support/scratch.js';
import { endings, projectOfStations, simulatedBoards } from './support/shared-run.js';
import { HOST_TYPES, PAIRINGS_GREP, pairingsIn } from './support/specs.js';
import { standIn } from './support/stand-in.js';

const withExample = (files) => standIn(project({ ...files, 'tests/a.spec.ts': EXAMPLE }));

test('the suites and the starter test pass on the models of SDK 3.4', async () => {
  const user = project({ 'boards.json': simulatedBoards({ sdk: '3.4' }), 'tests/a.spec.ts': EXAMPLE });
  for (const suite of ['hids', 'mouse', 'host', 'scanning']) user.addSuite(suite);
  const { output, status } = await user.test();
  expect(output).not.toContain('skipped');
  expect(status, output).toBe(0);
});

describe('in one run on several stations', () => {
  const VARIANTS = {
    a: { sdk: '2.4', nfc: true },
    b: { sdk: '2.6', nfc: false },
    c: { sdk: '2.9', nfc: true, board: 'nrf54l15dk/nrf54l15/cpuapp' },
    d: { sdk: '3.1', nfc: false },
  };
  const run = shared(async () => {
    const user = projectOfStations(
      { ...VARIANTS, plain: {} },
      Object.assign({}, ...Object.keys(VARIANTS).map((name) => pairingsIn(`tests/${name}`)), {
        'tests/plain/masked.spec.ts': spec(`test('captured', ${HOST_TYPES});`),
        'tests/plain/shown.spec.ts': spec(`test.use({ captureKeys: true }); test('captured', ${HOST_TYPES});`),
      }),
    );
    const { output } = await user.test(`${PAIRINGS_GREP}|captured`);
    const ended = endings(user);
    const capture = (name) => readFileSync(join(user.folder, `test-results/plain-${name}-captured/host.btsnoop`));
    return {
      output,
      outcomesOn: (name) => ended.flatMap(({ station, outcome }) => (station === name ? outcome : [])),
      captures: { masked: capture('masked'), shown: capture('shown') },
      files: readdirSync(user.folder),
    };
  });

  test.each(Object.entries(VARIANTS))('the page objects need not be told that station %s is %j', async (name) => {
    const { outcomesOn, output } = await run();
    expect(outcomesOn(name), output).toEqual(['passed', 'passed', 'passed']);
  });

  test('tshark reads the capture, whose link key is there only when asked for', async (context) => {
    const tshark = needProgram(context, 'tshark');
    const { outcomesOn, output, captures, files } = await run();
    expect(outcomesOn('plain'), output).toEqual(['passed', 'passed']);
    const FIELDS = {
      time: 'frame.time_epoch',
      malformed: '_ws.malformed',
      name: 'btcommon.eir_ad.entry.device_name',
      att: 'btatt.opcode',
      direction: 'hci_h4.direction',
      opcode: 'bthci_cmd.opcode',
      key: 'bthci_cmd.le_long_term_key',
    };
    async function framesOf(capture) {
      const path = join(scratch({ capture }), 'capture');
      const shown = Object.values(FIELDS).flatMap((field) => ['-e', field]);
      const { stdout } = await execa(tshark, ['-r', path, '-T', 'fields', ...shown], { lines: true });
      return stdout.map((line) =>
        Object.fromEntries(line.split('\t').map((text, at) => [Object.keys(FIELDS)[at], text])),
      );
    }
    const keysIn = (frames) =>
      frames.flatMap(({ opcode, key }) => (opcode === '0x2019' ? key.replaceAll(':', '') : []));
    const [masked, shown] = [await framesOf(captures.masked), await framesOf(captures.shown)];

    expect(masked.filter(({ malformed }) => malformed)).toEqual([]);
    expect(masked.map(({ name }) => name)).toContain('Nordic_HIDS_keyboard');
    expect(masked.flatMap(({ att, direction }) => (att === '0x1b' ? direction : []))).toEqual(['0x01', '0x01']);
    expect(Math.abs(masked[0].time * 1000 - Date.now())).toBeLessThan(3_600_000);
    expect(keysIn(masked)).toEqual(['0'.repeat(32)]);
    expect(keysIn(shown)).toEqual([expect.stringMatching(/^(?!0{32})[0-9a-f]{32}$/)]);
    expect(files.filter((name) => name.startsWith('NodeBle'))).toEqual([]);
  });
});

test('it works under a plain `playwright test`, with a page object of the user and roles from a hook', async () => {
  const { output, status } = await project({
    'boards.json': simulatedBoards(),
    'tests/a.spec.ts': spec(`
      class Scanner extends Kit {
        refuse() {
          return this.step('refuse', async () => {
            await this.waitFor('scanning', () => this.console.lines().some(({ text }) => text.startsWith('Scanning')));
            await this.button(1).press();
          });
        }
      }
      test('own page object', async ({ station }) => {
        const scanner = new Scanner(await station.kit({ firmware: 'central_hids' }));
        await scanner.refuse();
        await expect(scanner).toLog('HID device not ready');
        await scanner.powerCycle();
        await expect(scanner).toLog('Booting');
      });
      test.describe(() => {
        test.beforeEach(({ central, keyboard }) => central.pairWith(keyboard));
        test('hook', async ({ keyboard }) => expect(keyboard.connectionLed).toBeLit());
      });`),
  }).playwright();
  expect(output).toMatch(/2 passed/);
  expect(status).toBe(0);
});

test('a kit that holds the image is not programmed again, but always loses its bonds', async () => {
  const { boards, calls } = await localBench();
  const user = withExample({ 'boards.json': boards });
  expect((await user.test()).status).toBe(0);
  expect(calls('program')).toHaveLength(2);

  // The example compares passkeys, so it passes again only if both bonds are gone.
  expect((await user.test()).status).toBe(0);
  expect(calls('program')).toHaveLength(2);
  expect(calls('erase').filter((call) => call.endsWith('--pages 0xfe000-0x100000'))).toHaveLength(2);
});

test('a bare hex file, which does not say where the bonds are, is erased and programmed every time', async () => {
  const { boards, calls } = await localBench();
  boards.firmware = Object.fromEntries(
    Object.entries(boards.firmware).map(([name, build]) => [name, join(build, 'zephyr/zephyr.hex')]),
  );
  expect((await withExample({ 'boards.json': boards }).test('--repeat-each=2')).status).toBe(0);
  expect(calls('program').filter((call) => call.includes('chip_erase_mode=ERASE_ALL'))).toHaveLength(4);
});

test('the kits of a station are programmed at the same time', async () => {
  const { boards, station, rack } = await localBench();
  station.flasher = { command: './nrfutil', timeoutMs: 30_000 };
  // Neither call can finish until both have begun.
  const nrfutil = `#!/bin/sh
case "$*" in *program*) echo >> begun; until [ $(wc -l < begun) -ge 2 ]; do sleep 0.05; done;; esac
exec ${rack.nrfutil} "$@"
`;
  expect((await withExample({ 'boards.json': boards, nrfutil }).test()).status).toBe(0);
});
