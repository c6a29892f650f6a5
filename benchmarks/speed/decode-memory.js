// The peak memory of `decode` and `repro` on large logs. By itself: decode-memory.js [--mb 50] [--beside CHECKOUT] [KIND...]
import { createHash } from 'node:crypto';
import { closeSync, openSync, writeSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { execa } from 'execa';
import { inScratchFolder, printTable, ROOT } from '../harness.js';

const BOOT = '*** Booting nRF Connect SDK v3.0.0 ***\r\nStarting Bluetooth Central HIDS sample\r\n';
const PEER = 'C0:11:22:33:44:5A (random)';

const stamp = (n) => `[${new Date(n * 10).toISOString().slice(11, 23)},000]`;
const quiet = (n) => `${stamp(n)} <inf> sensor: sample ${n} read, ${n % 97} °C, battery ${3000 + (n % 300)} mV`;
const LINK = [
  () => `Connected: ${PEER}`,
  () => `Security changed: ${PEER} level 2`,
  (n) => `Notification, id: 0, size: 8, data: 0x0 0x0 0x${(4 + (n % 26)).toString(16)} 0x0 0x0 0x0 0x0 0x0`,
  () => 'Notification, id: 0, size: 8, data: 0x0 0x0 0x0 0x0 0x0 0x0 0x0 0x0',
  (n) => `${stamp(n)} <err> app: request ${n} failed (err -12)`,
  () => `Disconnected: ${PEER}, reason 0x08`,
];
const finding = (n) => LINK[n % LINK.length](n);

/** Each gives the text that follows the boot, by its number. */
const KINDS = {
  'few-findings': (n) => `${n % 5000 === 0 ? finding(n / 5000) : quiet(n)}\r\n`,
  'all-findings': (n) => `${finding(n)}\r\n`,
  'several-kits': (n) => `d_0${n % 4}: @00:00:01.000000  ${n % 3 === 0 ? finding(n >> 2) : quiet(n)}\n`,
  'one-line': (n) => `\x1b[1;32m${quiet(n)}\x1b[0m `,
};
const COMMANDS = [['decode'], ['decode', '--json'], ['repro', '--force', '--out', 'report.spec.ts']];

const REPORT_USAGE = `data:text/javascript,import{writeSync}from'node:fs';process.on('exit',()=>writeSync(3,JSON.stringify(process.resourceUsage())))`;

function writeLog(path, textOf, megabytes) {
  const file = openSync(path, 'w');
  for (let [size, n] = [writeSync(file, BOOT), 0]; size < megabytes * 1e6;)
    size += writeSync(file, Array.from({ length: 1000 }, () => textOf(n++)).join(''));
  closeSync(file);
}

/** The output is only hashed, since a child's peak starts at its parent's. */
async function measure(checkout, command, cwd) {
  const args = ['--import', REPORT_USAGE, resolve(checkout, 'dist/lib/cli/main.js'), ...command, 'large.log'];
  const run = execa(process.execPath, args, {
    cwd,
    reject: false,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    buffer: { stdout: false },
  });
  const hash = createHash('sha256');
  run.stdout.on('data', (bytes) => hash.update(bytes));
  const { exitCode, stderr, stdio } = await run;
  if (exitCode !== 0 && exitCode !== 2) throw new Error(`${command.join(' ')} failed in ${checkout}: ${stderr}`);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stdio[3]);
  const cells = [Math.round(maxRSS / 1024), ((userCPUTime + systemCPUTime) / 1e6).toFixed(1)];
  return { cells, exitCode, output: hash.update(stderr).digest('hex') };
}

export async function benchmarkDecodeMemory({ megabytes = 50, beside, kinds = Object.keys(KINDS) } = {}) {
  const rows = [];
  await inScratchFolder(async (folder) => {
    for (const kind of kinds) {
      if (!KINDS[kind]) throw new Error(`"${kind}" is not one of: ${Object.keys(KINDS).join(', ')}`);
      writeLog(join(folder, 'large.log'), KINDS[kind], megabytes);
      for (const command of COMMANDS) {
        const ours = await measure(ROOT, command, folder);
        const other = beside && (await measure(beside, command, folder));
        const name = command.filter((word) => ['decode', '--json', 'repro'].includes(word)).join(' ');
        const compared = other ? [...other.cells, other.output === ours.output ? 'same' : 'DIFFERENT'] : [];
        rows.push([kind, name, ours.exitCode, ...ours.cells, ...compared]);
      }
    }
  });
  const compared = beside ? ['MB beside', 'Seconds beside', 'Output'] : [];
  printTable([`${megabytes} MB`, 'Command', 'Status', 'Peak resident MB', 'Processor seconds', ...compared], rows);
}

if (process.argv[1] === import.meta.filename) {
  const options = { mb: { type: 'string', default: '50' }, beside: { type: 'string' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  await benchmarkDecodeMemory({
    megabytes: Number(values.mb),
    beside: values.beside,
    kinds: positionals.length > 0 ? positionals : undefined,
  });
}
