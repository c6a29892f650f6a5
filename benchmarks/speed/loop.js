import { resolve } from 'node:path';
import { execa } from 'execa';
import { median, printTable, ROOT } from '../harness.js';
import { measure } from './measure.js';

const ROUNDS = 3;

/** Times `npm start` here and in the checkout `beside`, in turns, so that both meet the same load. */
export async function benchmarkLoop(beside) {
  const checkouts = [ROOT, ...(beside ? [resolve(beside)] : [])].map((cwd) => ({ cwd, runs: [] }));
  for (const { cwd } of checkouts) await execa('npm', ['run', 'prestart'], { cwd });
  for (let round = 0; round < ROUNDS; round++)
    for (const { cwd, runs } of checkouts) runs.push(await measure(['npm', 'start'], { cwd }));
  printTable(
    ['npm start in', 'Tests passed', 'Wall (s), median', 'Each run', 'Processor (s), median', 'Peak (MB)'],
    checkouts.map(({ cwd, runs }) => [
      cwd,
      /(\d+) passed/.exec(runs[0].output)?.[1],
      median(runs.map(({ wall }) => wall)).toFixed(1),
      runs.map(({ wall }) => wall.toFixed(1)).join(', '),
      median(runs.map(({ processor }) => processor)).toFixed(1),
      Math.round(Math.max(...runs.map(({ peakMb }) => peakMb))),
    ]),
  );
}
