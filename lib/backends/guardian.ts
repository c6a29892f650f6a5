import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { messageOf, RackError } from '../support/errors.js';
import { packageFile } from '../support/package-files.js';
import { processGroups } from '../support/processes.js';
import type { Wire } from './hardware/config.js';

/** The outputs to release and the folders to remove if the run is killed. */
export interface CleanupJob {
  outputs: Wire[];
  folders?: string[];
}

// Most guardians are dismissed with nothing to do, so a cheap shell does the waiting. A service manager signals every
// process of a job, and Node cannot ignore signals while it starts, so the shell restarts Node if a signal ended it.
const WAIT_THEN_RUN = `
trap '' TERM HUP INT
while read -r line; do groups=$line; done
for try in 1 2 3; do
  echo "$groups" | "$@"
  [ $? -gt 128 ] || break
done`;

/**
 * Starts a process that waits for this one to die, then ends our tools and does the clean-up job. It inherits the
 * lease, so nobody takes the station before it has finished, and our standard error, to report outputs that it cannot
 * release. Call the result to dismiss it.
 */
export async function startGuardian(job: CleanupJob, leaseFds: number[]): Promise<() => Promise<void>> {
  const main = [packageFile('dist/lib/backends/guardian-main.js'), JSON.stringify(job)];
  const [program, args] =
    process.platform === 'win32'
      ? [process.execPath, main]
      : ['/bin/sh', ['-c', WAIT_THEN_RUN, 'hilwright-guardian', process.execPath, ...main]];
  const guardian = spawn(program, args, { detached: true, stdio: ['pipe', 'ignore', 'inherit', ...leaseFds] });
  await once(guardian, 'spawn').catch((error: unknown) => {
    throw new RackError(`cannot start the process that guards the outputs: ${messageOf(error)}`, {
      code: 'tool-failed',
    });
  });
  const gone = once(guardian, 'exit');
  const groups = new Set<number>();
  const tell = () => guardian.stdin?.write(`${[...groups].join(' ')}\n`);
  const onStarted = (pid: number) => (groups.add(pid), tell());
  const onEnded = (pid: number) => (groups.delete(pid), tell());
  guardian.stdin?.on('error', () => {});
  processGroups.on('started', onStarted).on('ended', onEnded);

  return async () => {
    processGroups.off('started', onStarted).off('ended', onEnded);
    guardian.kill('SIGKILL');
    await gone;
  };
}
