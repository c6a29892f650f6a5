import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { messageOf, RackError } from '../support/errors.js';
import { packageFile } from '../support/package-files.js';
import { processGroups } from '../support/processes.js';
import type { Wire } from './inventory/types.js';

/** What is to be released and removed. */
export interface Estate {
  outputs: Wire[];
  folders?: string[];
}

export type GuardianOrder = Estate | { started: number } | { ended: number };

/**
 * Starts a process that outlives this one, and then ends our tools and settles this estate. It inherits the lease,
 * so nobody takes the station before it has finished. The result dismisses it.
 */
export async function postGuardian(estate: Estate, leaseFds: number[]): Promise<() => Promise<void>> {
  const guardian = spawn(process.execPath, [packageFile('dist/lib/rack/guardian-main.js')], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore', ...leaseFds],
  });
  await once(guardian, 'spawn').catch((error: unknown) => {
    throw new RackError(`cannot start the process that guards the outputs: ${messageOf(error)}`);
  });
  const gone = once(guardian, 'exit');
  const order = (message: GuardianOrder) => guardian.stdin?.write(`${JSON.stringify(message)}\n`);
  const onStarted = (started: number) => order({ started });
  const onEnded = (ended: number) => order({ ended });
  guardian.stdin?.on('error', () => {});
  order(estate);
  processGroups.on('started', onStarted).on('ended', onEnded);

  return async () => {
    processGroups.off('started', onStarted).off('ended', onEnded);
    guardian.kill('SIGKILL');
    await gone;
  };
}
