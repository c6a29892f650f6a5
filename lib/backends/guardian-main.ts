// Makes the station safe when standard input ends, which means that the run has died. The argument is the `CleanupJob`,
// and the last input line lists the process groups of the run's tools.
import { rm } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { killTree } from '../support/processes.js';
import type { CleanupJob } from './guardian.js';

/** Catches only a hang: it is longer than any driver's own timeout. */
const GIVE_UP_MS = 120_000;
const TRIES = 3;
const RETRY_MS = 200;

for (const signal of ['SIGTERM', 'SIGHUP', 'SIGINT']) process.on(signal, () => {});

const { outputs, folders = [] } = JSON.parse(process.argv[2] ?? '') as CleanupJob;
let groups = '';
for await (const line of createInterface({ input: process.stdin })) groups = line;

await Promise.all((groups.match(/\d+/g) ?? []).map(Number).map(killTree));
await Promise.allSettled([release(), ...folders.map((folder) => rm(folder, { recursive: true, force: true }))]);

async function release(): Promise<void> {
  if (outputs.length === 0) return;
  // The drivers are slow to load, so the tools are ended first, and the limit starts afterwards.
  const { leftOnError, releaseAnew } = await import('./hardware/releasing.js');
  setTimeout(() => process.exit(1), GIVE_UP_MS).unref();
  let leftOn = await releaseAnew(outputs);
  for (let tries = 1; leftOn.size > 0 && tries < TRIES; tries++) {
    // A killed tool may not have freed its line or port yet.
    await delay(RETRY_MS);
    leftOn = await releaseAnew([...leftOn.keys()]);
  }
  if (leftOn.size > 0) console.error(`hilwright's run has died. ${String(leftOnError([...leftOn]))}`);
}
