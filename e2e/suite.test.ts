import { join } from 'node:path';
import { expect, test } from 'vitest';
import { benchAsHardware, EXAMPLE, project, spec, virtualBoards } from './support/project.js';

const SECOND_PROMPT = spec(`test('pairs at the second prompt', async ({ central, keyboard }) => {
  await central.connectTo(keyboard);
  await central.rejectPasskey();
  await central.pairWith(keyboard);
  await keyboard.button(1).press();
  await expect(central).toReceiveKeys('h');
});`);

test('the whole suite passes on a hardware station with no reset lines, SDK 1.9 and no NFC', async () => {
  const { boards } = await benchAsHardware({ sdk: '1.9' });
  const user = project({ 'boards.json': boards });
  user.addSuite('hids');
  const { output, status } = await user.test();
  expect(output).toMatch(/\n +2\d passed[\s\S]*Backend: hardware/);
  expect(output).not.toContain('skipped');
  expect(status).toBe(0);
});

test.each([
  { sdk: '2.4', nfc: true },
  { sdk: '2.6', nfc: false },
  { sdk: '2.9', nfc: true, board: 'nrf54l15dk/nrf54l15/cpuapp' },
  { sdk: '3.1', nfc: false, timing: 'recorded' },
])('the page objects need not be told of %j', async (options) => {
  const user = project({
    'boards.json': virtualBoards(options),
    'tests/a.spec.ts': EXAMPLE,
    'tests/b.spec.ts': SECOND_PROMPT,
  });
  user.addSuite('hids');
  const { output } = await user.test('--grep', 'sets caps lock|second prompt|bonded keyboard');
  expect(output).toMatch(/\n +3 passed/);
});

test('it works under a plain `playwright test`, with a page object of the user and roles from a hook', async () => {
  const { output, status } = await project({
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
  const { boards, calls } = await benchAsHardware();
  const user = project({ 'boards.json': boards, 'tests/a.spec.ts': EXAMPLE });
  expect((await user.test()).status).toBe(0);
  expect(calls('program')).toHaveLength(2);

  // The example compares passkeys, so it passes again only if both bonds are gone.
  expect((await user.test()).status).toBe(0);
  expect(calls('program')).toHaveLength(2);
  expect(calls('erase').filter((call) => call.endsWith('--pages 0xfe000-0x100000'))).toHaveLength(2);
});

test('a bare hex file, which does not say where the bonds are, is erased and programmed every time', async () => {
  const { boards, calls } = await benchAsHardware();
  boards.firmware = Object.fromEntries(
    Object.entries(boards.firmware).map(([name, build]) => [name, join(build, 'zephyr/zephyr.hex')]),
  );
  expect((await project({ 'boards.json': boards, 'tests/a.spec.ts': EXAMPLE }).test('--repeat-each=2')).status).toBe(0);
  expect(calls('program').filter((call) => call.includes('chip_erase_mode=ERASE_ALL'))).toHaveLength(4);
});

test('the kits of a station are programmed at the same time', async () => {
  const { boards, station, rack } = await benchAsHardware();
  station.flasher = { command: './nrfutil', timeoutMs: 30_000 };
  // Neither call can finish until both have begun.
  const nrfutil = `#!/bin/sh
case "$*" in *program*) echo >> begun; until [ $(wc -l < begun) -ge 2 ]; do sleep 0.05; done;; esac
exec ${rack.nrfutil} "$@"
`;
  expect((await project({ 'boards.json': boards, nrfutil, 'tests/a.spec.ts': EXAMPLE }).test()).status).toBe(0);
});
