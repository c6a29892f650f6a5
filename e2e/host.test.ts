import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { needProgram } from './support/programs.js';
import { benchAsHardware, project, spec, virtualBoards } from './support/project.js';
import { ROOT } from './support/scratch.js';

const TYPES = `async ({ host, keyboard }) => {
  await keyboard.advertise();
  const link = await host.connect({ address: keyboard.address });
  await link.pairWith(keyboard);
  await link.hid();
  await keyboard.button(1).press();
  await expect(link).toReceiveKeys('h');
}`;
const WITH_AND_WITHOUT = spec(`
  for (const n of [1, 2, 3]) test('with the host ' + n, ${TYPES});
  test('without', ({ central }) => expect(central).toLog('Scanning'));`);

test('tshark reads the capture, whose link key is there only when asked for', async (context) => {
  const tshark = needProgram(context, 'tshark');
  const user = project({
    'tests/masked.spec.ts': spec(`test('a', ${TYPES});`),
    'tests/shown.spec.ts': spec(`test.use({ captureKeys: true }); test('a', ${TYPES});`),
  });
  expect((await user.test()).status).toBe(0);
  const field = async (name, filter, shown) => {
    const capture = join(user.folder, 'test-results', `${name}-a`, 'host.btsnoop');
    return (await execa(tshark, ['-r', capture, '-Y', filter, '-T', 'fields', '-e', shown])).stdout.replaceAll(':', '');
  };

  expect(await field('masked', '_ws.malformed', 'frame.number')).toBe('');
  expect(await field('masked', 'btcommon.eir_ad.entry.device_name', 'btcommon.eir_ad.entry.device_name')).toContain(
    'Nordic_HIDS_keyboard',
  );
  expect(await field('masked', 'btatt.opcode == 0x1b', 'hci_h4.direction')).toMatch(/^0x01\n0x01$/);
  expect(await field('masked', 'frame.number == 1', 'frame.time_epoch')).toSatisfy(
    (seconds) => Math.abs(seconds * 1000 - Date.now()) < 3_600_000,
  );
  const key = (name) => field(name, 'bthci_cmd.opcode == 0x2019', 'bthci_cmd.le_long_term_key');
  expect(await key('masked')).toBe('0'.repeat(32));
  expect(await key('shown')).toMatch(/^(?!0{32})[0-9a-f]{32}$/);
  expect(readdirSync(user.folder).filter((name) => name.startsWith('NodeBle'))).toEqual([]);
});

test.each([
  [undefined, 0, /3 skipped[^]*1 passed/],
  [
    { driver: 'hci', port: './no-such-port' },
    3,
    /radio did not start: cannot open serial port .*no-such-port[^]*3 failed[^]*1 passed/,
  ],
  [{ driver: 'noble', adapter: 9999 }, 3, /radio did not start: .*adapter[^]*Remedy: [^]*3 failed[^]*1 passed/],
])('a station whose host is %j still runs the other tests', async (host, status, expected) => {
  const { boards, station } = await benchAsHardware();
  station.host = host;
  const result = await project({ 'boards.json': boards, 'tests/a.spec.ts': WITH_AND_WITHOUT }).test('--retries=0');
  expect(result.output).toMatch(expected);
  expect(result.status).toBe(status);
});

test.each(['wrong-key', 'lost-release', 'repeated-key', 'unequal-passkeys'])(
  'the host notices a planted %s',
  async (defect) => {
    // The wait gives the repeated key time to come while the window is still open.
    const body = TYPES.replace(
      "toReceiveKeys('h');",
      "toReceiveKeys('h', { timeout: 1000 }); await keyboard.watch(500);",
    );
    const { output, status } = await project({
      'boards.json': virtualBoards({ inject: [defect] }),
      'tests/a.spec.ts': spec(`test('a', ${body});`),
    }).test();
    const symptom = {
      'wrong-key': 'Received: "g"',
      'lost-release': 'h was never released',
      'repeated-key': '"hh"',
      'unequal-passkeys': 'the passkeys differ',
    };
    expect(output).toContain(symptom[defect]);
    expect(status).toBe(1);
  },
);

test.each(['host.md', 'own-firmware.md'])('the examples of %s pass', async (page) => {
  const examples = [...readFileSync(join(ROOT, 'docs', page), 'utf8').matchAll(/```ts\n([^]*?)```/g)];
  const { output } = await project(
    Object.fromEntries(examples.map(([, code], index) => [`tests/${index}.spec.ts`, code])),
  ).test();
  expect(output).toContain(`${examples.length} passed`);
});
