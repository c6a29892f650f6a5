// Waits for the end of its input, which means that the run has died, and makes the station safe.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Estate, GuardianOrder } from './guardian.js';

const GIVE_UP_MS = 10_000;

// A service manager signals every process of a job. We go when the run has gone.
for (const signal of ['SIGTERM', 'SIGHUP', 'SIGINT']) process.on(signal, () => {});

let estate: Estate = { outputs: [] };
const groups = new Set<number>();
for await (const line of createInterface({ input: process.stdin })) {
  const order = JSON.parse(line) as GuardianOrder;
  if ('outputs' in order) estate = order;
  else if ('started' in order) groups.add(order.started);
  else groups.delete(order.ended);
}

setTimeout(() => process.exit(1), GIVE_UP_MS).unref();
// Loaded only now, since nearly every guardian is dismissed before it has anything to do.
const [{ killTree }, { Wiring }] = await Promise.all([import('../support/processes.js'), import('./wiring.js')]);
await Promise.all([...groups].map(killTree));
const { outputs, folders = [] } = estate;
for (const folder of folders) rmSync(folder, { recursive: true, force: true });
const wiring = new Wiring({ onFault: () => {}, patienceMs: 500 });
await wiring
  .release(outputs)
  .catch(() => wiring.release(outputs))
  .finally(() => wiring.close());
