// One small log of each kind that public bug reports have, and the ways in which other firmware words the same things.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../../../e2e/support/scratch.js';
import { storyOf } from '../../../e2e/support/stories.js';
import { storyOfCapture } from '../capture/story.js';
import { readReport, reportIn } from '../report.js';
import { causesIn } from './causes.js';

const FOLDER = join(ROOT, 'e2e/field-logs');
const told = ({ logs, capture }) => [...logs.map(storyOf), capture ? storyOfCapture(capture, false) : ''].join('\n');
const pasted = (...lines) => reportIn('paste', Buffer.from(lines.join('\n')));
const eventsOf = (...lines) => pasted(...lines).logs[0].events;
const causesOf = (...lines) => causesIn(pasted(...lines).logs[0]).map(({ id }) => id);
const PEER = 'C0:11:22:33:44:01';
const BANNER = '*** Booting Zephyr OS build v4.1.0 ***';

const KINDS = {
  'assert-reason-dropped': [/cause, line 1: .*assertion of the SoftDevice Controller: 53, 345/],
  btmon: [/cause, line 1: Supervision timeout/],
  'desktop-app': [/2 {2}pairing failed: BLE_GAP_SEC_STATUS_UNSPECIFIED/],
  'disconnect-without-address': [/cause, line 2: .*0x3d, a MIC failure.*different keys/, /does not show why/],
  'error-line-ignored': [/cause, line 5: Advertising did not start: error -12.*cannot be found/],
  'netcore-misdiagnosis': [/cause, line 5: .*answered earlier in this log/, /boards\.json|no image/],
  'no-bootable-image': [/cause, line 5: The bootloader refused the image/, /crash/],
  'repeated-failure-no-cause': [/cause, line 2: All 3 links fail to be established/],
  'repro-drops-fault': [/cause, line 11: The firmware crashed: .*SPU Fault/],
  'smp-timeout': [/cause, line 3: Pairing timed out/, /cause.*rejected/],
  'tfm-fault': [/cause, line 4: The firmware crashed: .*SPU Fault/, /reset/],
  'two-kits-one-paste': [/device d_01:[^]*scanning[^]*device d_02:[^]*advertising/, /reset|restart/],
  'zephyr-link-wording': [/3 {2}security failed: error 2[^]*cause, line 3: .*missing key/],
};

test.for(readdirSync(FOLDER).filter((name) => name.endsWith('.log')))('%s is told rightly', (name) => {
  const [right, wrong = /No known pattern/] = KINDS[name.replace('.log', '')];
  const story = told(readReport(join(FOLDER, name)));
  expect(story).toMatch(right);
  expect(story).not.toMatch(wrong);
});

test.for([
  ['Connected', { type: 'connected' }],
  [`<inf> ble: Peer connected: ${PEER.toLowerCase()} (random)`, { type: 'connected', address: PEER }],
  ['I: Connection failed (err 0x3e)', { type: 'connect-failed', reason: 0x3e }],
  ['Disconnected: XX:XX:XX:XX:XX:XX (public) (reason 8)', { type: 'disconnected', reason: 8 }],
  ['[00:00:05.000,000] <wrn> app: Disconnected from <redacted>, reason 0x22', { type: 'disconnected', reason: 0x22 }],
  ['BLE disconnected, reason: 3d', { type: 'disconnected', reason: 0x3d }],
  [`Security failed: ${PEER} level 1 err BT_SECURITY_ERR_AUTH_FAIL(1)`, { type: 'security-failed', reason: 1 }],
  ['<dbg> zmk: security_changed: Security changed: **:**:**:**:44:01 level 2', { type: 'security-changed', level: 2 }],
])('"%s" is about a link', ([line, event]) => {
  expect(eventsOf(line)).toMatchObject([event]);
});

test("another protocol's link is no Bluetooth link", () => {
  expect(eventsOf(BANNER, '<inf> net: MQTT client connected!').map(({ type }) => type)).toEqual(['boot']);
});

test('an error or a warning that is not understood is quoted and counted', () => {
  const story = told(pasted(BANNER, '<wrn> fuel: gauge is cold', '<inf> app: 0 errors', 'Sensor read failed (-5)'));
  expect(story).toContain('warning of fuel: "gauge is cold" (not understood)');
  expect(story).toContain('The first sign of one is line 4: "Sensor read failed (-5)"');
  expect(story).toContain('Errors and warnings not understood: 2, at 2, 4.');
});

test.for([
  ['v2.6.0', '8 (unspecified)'],
  ['v3.5.0', '8 (key rejected'],
])('security error 8 has its name of Zephyr %s', ([version, name]) => {
  const lines = [`*** Booting Zephyr OS build ${version} ***`, `Security failed: ${PEER} (public) level 1 err 8`];
  expect(told(pasted(...lines))).toContain(`security failed: error ${name}`);
});

test('a reboot loop is a finding, and one restart is only mentioned', () => {
  const life = [BANNER, 'Advertising successfully started'];
  expect(causesOf(...life, ...life, ...life)).toEqual(['reboot-loop']);
  expect(told(pasted(...life, ...life))).toContain('no error, but a restart at line 3');
});

test("an assertion's message, and MPSL's place, are in the cause", () => {
  const assertion = ['ASSERTION FAIL [err == 0] @ hci_core.c:338', '\tk_sem_take failed with err -11'];
  expect(told(pasted(...assertion))).toMatch(/crashed: ASSERTION FAIL.*; k_sem_take failed with err -11/);
  expect(told(pasted('<err> mpsl_init: MPSL ASSERT: 112, 2195'))).toContain('assertion of the MPSL: 112, 2195');
});

test.for([
  ['headings', ['Central log:', BANNER, 'Peripheral log:', BANNER]],
  ['tags', [`[left] ${BANNER}`, `[right] ${BANNER}`]],
  ['samples', [BANNER, 'Starting Bluetooth Central HIDS sample', BANNER, 'Starting Nordic UART service sample']],
  ['addresses', [BANNER, `I: Identity: ${PEER}`, BANNER, 'I: Identity: C0:11:22:33:44:02', `Connected ${PEER}`]],
])('two devices in one paste are told apart by their %s', ([, lines]) => {
  expect(pasted([lines].flat().join('\n')).logs).toHaveLength(2);
});

test.for([
  [[BANNER, 'bt_hci_ecc: public key is not valid (ret -3)'], 'first sign of one is line 2'],
  [[BANNER, 'bt_smp: reason 0x4'], 'CONFIRM_VALUE_FAILED'],
  [['Key report send error: -13', 'Key report send error: -12'], 'cause, line 2: Keys fail with error -12'],
  [['Notification, id: 0, size: 8, data: 0x0 0x0 0xb 0x0 0x0 0x0 0x0 0x0'], 'at line 1, holds a key'],
  [['< HCI Command: Reset (0x03|0x0003) plen 0', 'bluetoothd[11]: = hog-lib.c: Map read failed'], 'Map read failed'],
])('%j is no healthy log', ([lines, words]) => {
  expect(told(pasted([lines].flat().join('\n')))).toContain(words);
});

test("a run's timeline is not taken for a log without a failure", () => {
  const stored = join(ROOT, 'e2e/stored/format-1');
  const timeline = readdirSync(stored, { recursive: true }).find(
    (name) => name.endsWith('.jsonl') && /timeline/.test(name),
  );
  expect(() => readReport(join(stored, timeline))).toThrow('is the timeline of a run');
});

test('a key that a debug build prints is not quoted', () => {
  expect(told(pasted(`<err> bt_keys: cannot store LTK 0x${'5a'.repeat(16)}`))).toContain('LTK 0x(hidden)');
});

test.for([
  ['d4c3b2a102000400', 'a pcap file'],
  ['504b03040000', 'an archive'],
])('a file that begins with %s is named as %s', ([start, what]) => {
  expect(() => reportIn('sent', Buffer.from(start, 'hex'))).toThrow(`sent is ${what}`);
});
