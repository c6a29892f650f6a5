import { describe, expect, test } from 'vitest';
import { project, shared } from './support/project.js';
import { writeFiles } from './support/scratch.js';
import { endings, projectOfStations, simulatedBoards } from './support/shared-run.js';

const DEVICE = `import { defineHidDevice } from 'hilwright';
export default defineHidDevice({
  firmware: 'peripheral_hids_keyboard', inputButtons: [1] as number[], passkey: /Passkey for .*: (\\d+)/, confirmButton: 1,
});`;
const EXPLORE = ['explore', '--device', 'keyboard.device.ts', '--seed', '20', '--workers', '1', '--json'];
const planted = (...inject) => ({ nfc: false, inject });
const accepted = (written) => written.replace('\ntest(', '\ntest.fail(');

/** Explores until the first finding and sends a signal. Then it explores twice more, the second time with that accepted. */
const explored = shared(async () => {
  const user = project({ 'boards.json': simulatedBoards(planted('lost-release')), 'keyboard.device.ts': DEVICE });
  const running = user.start(EXPLORE);
  let progress = '';
  await new Promise((resolve) => {
    running.stderr.on('data', (text) => (progress += text).includes('new: ') && resolve());
    void running.then(resolve);
  });
  running.kill('SIGTERM');
  const { exitCode, stdout } = await running;
  const result = JSON.parse(stdout);
  const [finding] = result.findings;
  const [written, page] = [user.read(finding.spec), user.read(finding.page)];

  const again = async () => {
    const { status, stdout: answer } = await user.run([...EXPLORE, '--episodes', '1']);
    return [status, ...JSON.parse(answer).findings.map((one) => one.status)];
  };
  const whenKnown = await again();
  writeFiles(user.folder, { [finding.spec]: accepted(written) });
  return { exitCode, result, progress, finding, written, page, whenKnown, whenAccepted: await again() };
});

test('it finds a planted defect, and keeps it on a signal', async () => {
  const { exitCode, result, progress, finding, page } = await explored();
  expect(result, progress).toMatchObject({ cancelled: true, backend: 'virtual' });
  expect(exitCode).toBe(1);
  expect(finding).toMatchObject({ symptom: 'input stays down', status: 'new' });
  expect(finding.steps.length).toBeLessThanOrEqual(2);
  expect(page).toContain('stayed down');
});

test('it lets a finding pass only once it is accepted', async () => {
  expect(await explored()).toMatchObject({ whenKnown: [1, 'known'], whenAccepted: [0, 'accepted'] });
});

test.for([
  ['export default { firmware: 7 };', "A HID device's firmware is a name"],
  ["export default { firmware: 'other' };", 'cannot explore: station virtual lacks a model of other'],
])('%s is refused', async ([description, why]) => {
  const { status, output } = await project({ 'keyboard.device.ts': description }).call(EXPLORE);
  expect(output).toContain(why);
  expect(status).toBe(2);
});

describe('under Playwright', () => {
  /** The keyboard's LED 4 does not follow caps lock, so one check fails. It is selected by the line that declared it. */
  const waiving = (reason, only) => `import { checkHidDevice } from 'hilwright';
    checkHidDevice({ firmware: 'peripheral_hids_keyboard', passkey: /Passkey for .*: (\\d+)/, confirmButton: 1,
      advertiseButton: 4, capsLockLed: 4, waive: { leds: { reason: '${reason}', only: ${only} } } });`;

  const run = shared(async () => {
    const { written } = await explored();
    const user = projectOfStations(
      { defective: planted('lost-release'), other: planted('unequal-passkeys'), healthy: planted(), nfc: {} },
      {
        'keyboard.device.ts': DEVICE,
        'tests/defective/finding.spec.ts': written,
        'tests/other/finding.spec.ts': accepted(written),
        'tests/healthy/finding.spec.ts': written,
        'tests/nfc/named.spec.ts': waiving('it has no LED', '/LED is dark/'),
        'tests/nfc/unnamed.spec.ts': waiving('it forgets', '/reads back/'),
      },
    );
    const { status, output } = await user.test('finding.spec.ts', 'named.spec.ts:2', '--grep=finding|@hid-leds(?!-)');
    const ended = endings(user);
    return { status, output, of: (name) => ended.filter(({ file }) => file === `${name}.spec.ts`) };
  });
  const failing = (text) => [{ outcome: 'failed', message: expect.stringContaining(text) }];

  test('the test of a finding fails only while the defect is there', async () => {
    const { of, output, status } = await run();
    expect(of('defective/finding'), output).toMatchObject(failing('stayed down'));
    expect(of('healthy/finding'), output).toMatchObject([{ outcome: 'passed' }]);
    expect(status).toBe(1);
  });

  test('the test of an accepted finding fails on another defect', async () => {
    const { of, output } = await run();
    expect(of('other/finding'), output).toMatchObject(failing('not the symptom of this test'));
  });

  test('a waiver of a HID check passes the findings that it names, with its reason, and no others', async () => {
    const { of, output } = await run();
    expect(of('nfc/named'), output).toMatchObject([{ outcome: 'passed' }]);
    expect(output).toMatch(/Waived: .*it has no LED/);
    expect(of('nfc/unnamed'), output).toMatchObject(failing('the caps lock LED is dark'));
  });
});
