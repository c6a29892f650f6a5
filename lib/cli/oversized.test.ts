// Every kind of file that hilwright reads is refused by its size. The files here are sparse, and take no room.
import { execFile, execFileSync } from 'node:child_process';
import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, onTestFinished, test } from 'vitest';
import { scratch } from '../../e2e/support/scratch.js';
import { readBuilt } from '../backends/executable.js';
import { readKeyFile } from '../doctor/nrf54h20/key-file.js';
import { readUpdate } from '../doctor/nrf54h20/soc-binaries.js';
import { fromTwisterMap } from '../doctor/twister-map.js';
import { hashOfFirmware } from '../drivers/flash/firmware-files.js';
import { readReport } from '../field/report.js';
import { verifyChecksums } from '../qualify/checksums.js';
import { readEvidence } from '../qualify/evidence.js';
import { readPlan } from '../qualify/plan.js';
import { loadInventory } from '../rack/inventory/load.js';
import { readHexFile } from '../support/hex-file.js';
import { readBytes } from '../support/text.js';
import { readTimeline } from '../timeline/stored.js';
import { readLedger } from '../verdict/ledger-file.js';
import { loadDevice } from './explore/device-file.js';
import { addCommand } from './repro.js';

const MIB = 2 ** 20;
const STARTS = {
  'capture.btsnoop': 'btsnoop\0',
  'timeline.jsonl': '{"format":"hilwright-timeline","version":1}\n',
  'small.log': 'Connected\n',
  'evidence.json': '{"format":"hilwright-evidence","version":1}',
};

/** The kernel's count. Only Linux has one. */
const bytesRead = () =>
  process.platform === 'linux' ? Number(/rchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))[1]) : 0;

function repro(folder, ...paths) {
  const program = new Command();
  addCommand(program);
  return program.parseAsync(['repro', ...paths, '--out', join(folder, 'a.spec.ts')], { from: 'user' });
}

test.for([
  ['a log', 'kit.log', 64, readReport],
  ['a capture', 'capture.btsnoop', 64, readReport],
  ['a log for repro', 'kit.log', 64, (path, folder) => repro(folder, path)],
  ['the second log for repro', 'kit.log', 64, (path, folder) => repro(folder, join(folder, 'small.log'), path)],
  ['a capture for repro', 'capture.btsnoop', 64, (path, folder) => repro(folder, path)],
  ['a timeline for repro', 'timeline.jsonl', 256, (path, folder) => repro(folder, path)],
  ['a timeline', 'timeline.jsonl', 256, (path) => readTimeline(path)],
  ['an inventory', 'boards.json', 1, (path, folder) => loadInventory(folder, { boards: path })],
  ['a plan', 'plan.json', 1, (path) => readPlan(path)],
  ['a key file', 'keyfile.json', 1, readKeyFile],
  ['a hardware map', 'map.yaml', 1, fromTwisterMap],
  ["a build's list of images", 'domains.yaml', 1, (_, folder) => hashOfFirmware(folder)],
  ['a description', 'device.ts', 1, loadDevice],
  ['a ledger', 'ledger.jsonl', 256, (_, folder) => readLedger(folder)],
  ['evidence', 'evidence.json', 256, (_, folder) => readEvidence(folder)],
  ['a ledger in evidence', 'runs/1/ledger.jsonl', 256, (_, folder) => readEvidence(folder)],
  ['a list of checksums', 'SHA256SUMS', 256, (_, folder) => verifyChecksums(folder)],
  ['a hex file', 'app.hex', 256, readHexFile],
  ['a firmware that is only hashed', 'app.hex', 256, hashOfFirmware],
  ['an executable', 'zephyr.exe', 256, (path) => readBuilt(path, 'zephyr.exe')],
  ['a ZIP of SoC binaries', 'soc.zip', 256, readUpdate],
])('%s past its limit is refused unread', async ([, name, mib, read]) => {
  const folder = scratch({ [name]: '', ...STARTS });
  const path = join(folder, name);
  truncateSync(path, mib * MIB + 1);
  const before = bytesRead();
  await expect(async () => read(path, folder)).rejects.toMatchObject({
    name: 'ConfigError',
    message: expect.stringContaining(`${path} is larger than ${mib} MiB`),
  });
  expect(bytesRead() - before).toBeLessThan(MIB / 4);
});

test('a file of just the limit is read whole', () => {
  const path = join(scratch({ full: 'start' }), 'full');
  truncateSync(path, MIB);
  expect(readBytes(path, { mib: 1 })).toHaveLength(MIB);
});

function pipeFrom(command) {
  const folder = scratch();
  const path = join(folder, 'pipe');
  execFileSync('mkfifo', [path]);
  const writer = execFile('sh', ['-c', `exec ${command} > "$0"`, path], () => {});
  onTestFinished(() => void writer.kill());
  return { folder, path };
}

test('a pipe that never ends is refused at the limit', () => {
  expect(() => readPlan(pipeFrom('yes').path)).toThrow('is larger than 1 MiB');
});

test('a pipe within the limit is read whole, with the start that told its kind', () => {
  const lines = readBytes(pipeFrom('seq 100000').path, () => ({ mib: 1 })).toString();
  expect(lines).toBe(Array.from({ length: 100_000 }, (_, n) => `${n + 1}\n`).join(''));
});

test('repro reads a pipe once', async () => {
  const { folder, path } = pipeFrom("echo 'uart:~$ bt init failed'");
  await expect(repro(folder, path)).rejects.toThrow('is from bt_shell');
});
