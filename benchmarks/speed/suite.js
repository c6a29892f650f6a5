import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inScratchFolder, printTable, runTests, virtualStations } from '../harness.js';
import { onBench } from './bench.js';

async function passing(inventory, args, options) {
  const run = await runTests(inventory, ['tests/hids', '--grep-invert=@slow', ...args], options);
  if (run.status !== 0)
    throw new Error(`The suite failed: ${JSON.stringify(run.attempts.find(({ unexpected }) => unexpected))}`);
  return run;
}

export async function benchmarkStations() {
  const rows = [];
  await inScratchFolder(async (folder) => {
    const env = { WAITING_FILE: join(folder, 'waiting') };
    let alone;
    for (const count of [1, 2, 4, 8]) {
      const stations = virtualStations(count, () => ({ timing: 'recorded' }));
      // The work grows with the stations, or the longest test would set the limit.
      const repeats = Math.max(1, count / 2);
      const args = [
        `--workers=${count}`,
        `--repeat-each=${repeats}`,
        `--add-reporter=${join(import.meta.dirname, 'waiting-reporter.js')}`,
      ];
      const { seconds } = await passing({ stations }, args, { env });
      alone ??= seconds;
      const waiting = Number(readFileSync(env.WAITING_FILE, 'utf8')) / 1000;
      if (count === 1)
        console.log(
          `HIDS suite at recorded timing: ${seconds.toFixed(1)} s, ${waiting.toFixed(1)} s of it in actions and assertions (${(seconds / waiting).toFixed(2)} times).`,
        );
      rows.push([count, repeats, seconds.toFixed(1), `${Math.round((100 * alone * repeats) / seconds / count)}%`]);
    }
  });
  printTable(['Stations', 'Suites run', 'Seconds', 'Of linear speed-up'], rows);
}

/** The rack outlives both runs, as a bench does, and its nrfutil is watched. */
export const benchmarkSecondRun = () =>
  onBench(async ({ inventory, folder, callsOf }) => {
    const options = { env: { HILWRIGHT_STATE_DIR: folder } };
    await passing(inventory, [], options);
    const first = callsOf('program');
    await passing(inventory, [], options);
    console.log(
      `Images programmed on a bench with reset lines: ${first} in the first run, ${callsOf('program') - first} in the second.`,
    );
  });
