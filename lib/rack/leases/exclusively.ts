import { FileStore } from './file-store.js';
import { takeOne } from './take.js';

const TURN_WAIT_MS = 1_800_000;

/** Runs a job under a lock, so that no other run on this machine does a job of the same name meanwhile. */
export async function exclusively(name: string, job: () => Promise<void>): Promise<void> {
  const candidates = async () => [{ name, leaseKeys: [name] }];
  const { lease } = await takeOne(new FileStore(), {
    candidates,
    purpose: name,
    waitMs: TURN_WAIT_MS,
    onWait: () => {},
  });
  await job().finally(() => lease.release());
}
