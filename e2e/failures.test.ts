import { expect, test } from 'vitest';
import { outcomesIn } from './support/ledgers.js';
import { benchAsHardware, EXAMPLE, project, spec, virtualBoards } from './support/project.js';
import { standIn } from './support/stand-in.js';

const simulated = (defect) => virtualBoards({ timing: 'simulated', inject: [defect] });
const userOf = (boards, tests, files) =>
  standIn(project({ 'boards.json': boards, 'tests/a.spec.ts': tests, ...files }));

const ONE_KEY = spec(`test('one key', async ({ central, keyboard }) => {
  await central.pairWith(keyboard);
  await keyboard.button(1).press();
  await expect(central).toReceiveKeys('h');
});`);

test.each([
  ['stuck-led', 1, /LED 3 of peripheral_hids_keyboard on \w+\)\.toBeLit\(\) failed\s+Expected: lit\s+Received: dark/],
  ['wrong-key', 1, /Expected: "h"\s+Received: "g"/],
  ['lost-release', 1, /h was never released/],
  ['unequal-passkeys', 1, /FirmwareError: kit \w+: the passkeys differ/],
  ['flash-fails-quietly', 3, /RackError: kit \w+: Device error: Failed to write/],
  ['flasher-hangs', 3, /RackError: kit \w+: nrfutil device program did not finish/],
  ['console-unplugged', 3, /RackError: kit \w+: serial port \S+ was unplugged or lost/],
  ['relay-silent', 3, /RackError: kit \w+: the Modbus relay board at \S+ did not answer/],
])('%s fails the example with status %i and names the cause', async (fault, status, cause) => {
  // A fault of the rack needs the real drivers.
  const run = await userOf(status === 3 ? virtualBoards({ inject: [fault] }) : simulated(fault), EXAMPLE).test();
  expect(run.output).toMatch(cause);
  expect(run.status).toBe(status);
});

test.each([
  ['crash-after-key', /crashed: E: \*+ BUS FAULT[\s\S]*ZEPHYR FATAL ERROR 0/],
  ['reboot-after-key', /rebooted unexpectedly/],
  ['repeated-key', /"h" became "hh"|Received: "hh"/],
])('%s, after the last assertion, fails the test', async (defect, cause) => {
  const { boards } = await benchAsHardware({ inject: [defect] });
  const run = await userOf(boards, ONE_KEY).test();
  expect(run.output).toMatch(cause);
  expect(run.status).toBe(1);
});

test('an old line before the boot banner satisfies nothing, and spoils nothing', async () => {
  const user = userOf(virtualBoards({ inject: ['old-line'] }), EXAMPLE, {
    'tests/b.spec.ts': spec(
      `test('old', ({ central }) => expect(central).toLog('Pairing completed', { timeout: 300 }));`,
    ),
  });
  expect((await user.test()).output).toMatch(/It appeared earlier, at .* before the boot banner/);
  expect(outcomesIn(user)).toEqual({ 'the central sets caps lock on the keyboard': 'passed', old: 'failed' });
});

test('a crash fails a test that catches it or is marked test.fail, and passes only one that expects it', async () => {
  const crash = 'await central.pairWith(keyboard); await keyboard.button(1).press();';
  const wait = "await expect(keyboard).toLog('Resetting system')";
  const user = userOf(
    simulated('crash-after-key'),
    spec(`
      test('catches', async ({ central, keyboard }) => { ${crash} ${wait}.catch(() => {}); });
      test.fail('marked', async ({ central, keyboard }) => { ${crash} ${wait}; });
      test('expects in vain', async ({ keyboard }) => keyboard.expectCrash());
      test('expects', async ({ central, keyboard }) => { keyboard.expectCrash(); ${crash} ${wait}; });`),
  );
  expect((await user.test()).output).toContain('the test expected a crash, but none came');
  expect(outcomesIn(user)).toEqual({
    catches: 'failed',
    marked: 'failed',
    'expects in vain': 'failed',
    expects: 'passed',
  });
});

test('test.fail does not turn a rack fault into a pass', async () => {
  const user = userOf(
    virtualBoards({ inject: ['flash-fails-quietly'] }),
    spec(`test.fail('known', ({ central }) => expect(central).toLog('never'));`),
  );
  expect((await user.test()).status).toBe(3);
});

test('missing hardware fails the run, although a virtual station is listed too', async () => {
  const { boards, station } = await benchAsHardware();
  station.io.relay.port = '/dev/no-such-relay';
  boards.stations = { virtual: { backend: 'virtual' }, bench: station };
  const run = await userOf(boards, EXAMPLE).test();
  expect(run.output).toMatch(
    /cannot open serial port \/dev\/no-such-relay[\s\S]*station bench[\s\S]*Backend: hardware/,
  );
  expect(run.status).toBe(3);
});

test('a test that the station cannot run is skipped, with the missing part named', async () => {
  const { boards, station } = await benchAsHardware();
  for (const kit of Object.values(station.kits)) kit.leds[2] = null;
  const user = userOf(boards, EXAMPLE);
  const run = await user.test();
  expect(Object.values(outcomesIn(user))).toEqual(['unserved']);
  expect(run.output).toContain('Skipped: needs LED 3 on peripheral_hids_keyboard');
  expect(run.status).toBe(2);
});
