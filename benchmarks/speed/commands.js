import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { btsnoop, readBtsnoop } from '../../dist/lib/ble/btsnoop.js';
import { inScratchFolder, printTable, ROOT, virtualStations } from '../harness.js';
import { onBench } from './bench.js';
import { measure } from './measure.js';

/** The virtual rack has no model for `shell`, and `linuxHost` spends its time on booting a guest. */
const FIXTURES = ['station', 'central, keyboard', 'mouse', 'uartCentral, uartPeripheral', 'host'];
const PAGE = [process.execPath, join(import.meta.dirname, 'timeline-page.js')];
const CHROMIUM = process.env.PATH.split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
  .find(existsSync);

const hilwright = (...args) => [process.execPath, join(ROOT, 'dist/lib/cli/main.js'), ...args];
const recording = (name) => readFileSync(join(ROOT, 'e2e/recordings/keys_report_mode', name), 'utf8');

const spec = (count, fixtures, body = '') => `import { expect, test } from 'hilwright';
for (let n = 0; n < ${count}; n++) test(\`test \${n}\`, { tag: '@speed' }, async ({ ${fixtures} }) => { ${body} });`;

/** A user's project, with the config that `init` writes. Its `time` measures one command there. */
function projectIn(folder, record) {
  const write = (name, data) =>
    writeFileSync(join(folder, name), typeof data === 'string' || Buffer.isBuffer(data) ? data : JSON.stringify(data));
  for (const name of ['tests', 'node_modules']) mkdirSync(join(folder, name));
  symlinkSync(ROOT, join(folder, 'node_modules/hilwright'));
  symlinkSync(join(ROOT, 'node_modules/@playwright'), join(folder, 'node_modules/@playwright'));
  write('playwright.config.ts', readFileSync(join(ROOT, 'templates/playwright.config.ts')));
  write('boards.json', { version: 1, stations: virtualStations(1, () => ({})) });
  const run = (command) => measure(command, { cwd: folder, env: { HILWRIGHT_STATE_DIR: join(folder, 'state') } });
  return { write, run, time: async (title, input, command) => record(title, input, await run(command)) };
}

/** Each is run with a scale of 1 and of 10. */
const JOBS = {
  async test({ write, time }, scale) {
    for (const fixtures of ['', ...FIXTURES]) {
      write('tests/a.spec.ts', spec(scale, fixtures));
      await time(`test, with ${fixtures || 'no fixture'}`, `${scale} empty`, hilwright('test', '--no-report'));
    }
  },

  async report({ write, time }, scale) {
    const body = `for (let step = 0; step < 10; step++) await test.step('step', () => expect(step).toBe(step));
      await test.info().attach('log', { body: \`line of test \${n}\\n\`.repeat(2000) });`;
    write('tests/a.spec.ts', spec(20 * scale, '', body));
    await time('test, with ten steps and a log', `${20 * scale} tests`, hilwright('test', '--no-report'));
    await time('report', `${20 * scale} tests`, hilwright('report'));
  },

  qualify: ({ write, time }, scale) =>
    onBench(async ({ inventory }) => {
      write('boards.json', { version: 1, ...inventory });
      write('tests/a.spec.ts', spec(scale, 'central', "await expect(central).toLog('Scanning');"));
      const requirements = [{ id: 'R1', title: 'It scans', tag: '@speed' }];
      write('plan.json', { version: 1, name: 'speed', boards: [{ central_hids: 'nrf52840dk' }], requirements });
      const [input, out] = [`${scale} with a kit`, `evidence-${scale}`];
      await time('qualify', input, hilwright('qualify', 'plan.json', '--out', out));
      await time('qualify --merge', input, hilwright('qualify', 'plan.json', '--out', `${out}-merged`, '--merge', out));
    }),

  async decode({ write, time }, scale) {
    const log = recording('central.log');
    write('long.log', log.repeat(Math.ceil((scale * 500_000) / log.length)));
    await time('decode, a log', `${scale / 2} MB`, hilwright('decode', 'long.log'));

    const { packets } = readBtsnoop(readFileSync(join(ROOT, 'e2e/field-logs/stock.btsnoop')));
    const lengthMs = packets.at(-1).timeMs - packets[0].timeMs + 1000;
    const all = Array.from({ length: 10 * scale }, (_, n) =>
      packets.map((one) => ({ ...one, time: one.timeMs + n * lengthMs })),
    ).flat();
    write('long.btsnoop', btsnoop(all, 0));
    await time('decode, a capture', `${all.length} packets`, hilwright('decode', 'long.btsnoop'));
  },

  async repro({ write, time }, scale) {
    const log = recording('central.log');
    const keys = log.match(/^Notification[^\n]*\n/gm);
    write(
      'typing.log',
      log +
        keys
          .slice(0, 12)
          .join('')
          .repeat(20 * scale),
    );
    const input = `${keys.length + 240 * scale} reports`;
    await time('repro, from a log', input, hilwright('repro', 'typing.log', '--force', '--out', 'typing.spec.ts'));
  },

  async doctor({ write, time }, scale) {
    write('boards.json', { version: 1, stations: virtualStations(scale, () => ({})) });
    await time('doctor', `${scale} virtual`, hilwright('doctor'));
  },

  async timeline({ time }, scale) {
    const events = 10_000 * scale;
    await time('timeline page, written', `${events} events`, [...PAGE, 'write', 'page', events]);
    if (CHROMIUM)
      await time('timeline page, opened in Chromium', `${events} events`, [...PAGE, 'open', 'page', CHROMIUM]);
    else if (scale === 1) console.log('Chromium is not installed, so the timeline page is not opened.');
  },
};

export async function benchmarkCommands(only) {
  const rows = new Map();
  const record = (title, input, cost) => rows.set(title, [...(rows.get(title) ?? []), { input, ...cost }]);
  for (const name of only ?? Object.keys(JOBS)) {
    if (!JOBS[name]) throw new Error(`"${name}" is not one of: ${Object.keys(JOBS).join(', ')}.`);
    await inScratchFolder(async (folder) => {
      const project = projectIn(folder, record);
      // doctor proves one station at a time, so ten take minutes, and run only if they are asked for.
      const scales = name === 'doctor' && !only ? [1] : [1, 10];
      for (const scale of scales) await JOBS[name](project, scale);
    });
  }
  const both = (costs, show) => costs.map(show).join(' → ');
  printTable(
    ['Command', 'Input', 'Wall (s)', 'Processor (s)', 'Peak (MB)'],
    [...rows].map(([title, costs]) => [
      title,
      both(costs, ({ input }) => input),
      both(costs, ({ wall }) => wall.toFixed(2)),
      both(costs, ({ processor }) => processor.toFixed(2)),
      both(costs, ({ peakMb }) => Math.round(peakMb)),
    ]),
  );
}
