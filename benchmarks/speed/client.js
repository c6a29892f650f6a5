// One measurement of hilwright's console, in a process of its own: client.js MEASURE PORT [MEGABYTES]
import { once } from 'node:events';
import { SerialPort } from 'serialport';
import { expect } from '../../dist/fixtures/matchers.js';
import { SerialLine } from '../../dist/lib/drivers/serial-line.js';
import { reset } from '../../dist/lib/kit/booting.js';
import { kitFor } from '../../dist/lib/kit/kit.js';
import { LiveKit } from '../../dist/lib/kit/live-kit.js';
import { realClock } from '../../dist/lib/timeline/clock.js';
import { Journal } from '../../dist/lib/timeline/journal.js';
import { START, Timeline } from '../../dist/lib/timeline/timeline.js';
import { Windows } from '../../dist/lib/timeline/windows.js';

const [measure, path, megabytes] = process.argv.slice(2);
const ROUND_TRIPS = 2000;
/** Long, because V8 compacts its heap once in the first idle seconds. That cost is included. */
const QUIET_MS = 60_000;

async function openKit() {
  let line;
  const send = (text) => line.write(Buffer.from(`${text}\n`));
  const timeline = new Timeline(realClock);
  const console = {
    open: async (listener) => (line = await SerialLine.open(() => path, { baudRate: 115_200 }, listener)),
  };
  const live = new LiveKit(
    { timeline, windows: new Windows(timeline) },
    { name: 'kit', console, buttons: [], start: () => send('boot') },
  );
  await live.openConsole();
  await reset(live);
  return { kit: kitFor(live), send, timeline };
}

/** `begin` starts to wait for the answer, and gives a function that sends the question. */
async function medianRoundTripMs(begin) {
  const times = [];
  for (let n = 0; n < ROUND_TRIPS; n++) {
    const { answered, ask } = begin(n);
    await new Promise(setImmediate);
    const start = performance.now();
    void ask();
    await answered;
    times.push(performance.now() - start);
  }
  return { ms: times.sort((a, b) => a - b)[ROUND_TRIPS / 2] };
}

const MEASURES = {
  async flood(prepare = () => {}) {
    const { kit, send, timeline } = await openKit();
    prepare(timeline);
    const start = performance.now();
    await send(`flood ${megabytes}`);
    await expect(kit).toLog('flood over', { timeout: 0 });
    const seconds = (performance.now() - start) / 1000;

    let [kept, sent] = [0, NaN];
    timeline.visit('kit', 'line', START, ({ text, unfinished }) => {
      if (unfinished) return;
      if (text.endsWith(', ok ')) kept++;
      else sent = Number(/after (\d+) lines/.exec(text)?.[1]);
    })();
    return { seconds, linesLost: sent - kept, residentMb: process.resourceUsage().maxRSS / 1024 };
  },
  /** As in a test, which also writes every read and every line to its folder. */
  'journalled-flood': async () =>
    (await import('../harness.js')).inScratchFolder((folder) =>
      MEASURES.flood((timeline) => {
        timeline.record('kit', { type: 'image', firmware: 'app', board: 'none', serial: '0', sha256: '' });
        return new Journal(folder, { test: 'flood', backend: 'none', station: 'none', kits: [] }, timeline);
      }),
    ),
  async latency() {
    const { kit, send } = await openKit();
    return medianRoundTripMs((n) => ({
      answered: expect(kit).toLog(`pong ${n}.`, { since: kit.mark() }),
      ask: () => send(`ping ${n}`),
    }));
  },
  async 'bare-latency'() {
    const port = new SerialPort({ path, baudRate: 115_200 });
    await once(port, 'open');
    return medianRoundTripMs((n) => ({ answered: once(port, 'data'), ask: () => port.write(`ping ${n}\n`) }));
  },
  async quiet() {
    const { kit } = await openKit();
    const before = process.cpuUsage();
    await expect(kit).not.toLog('anything', { timeout: QUIET_MS });
    const { user, system } = process.cpuUsage(before);
    return { percent: (user + system) / 10 / QUIET_MS };
  },
};

console.log(JSON.stringify(await MEASURES[measure]()));
process.exit();
