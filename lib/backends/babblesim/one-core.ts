import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** The cores in a list such as "0-2,8". */
export const coresIn = (list: string): number[] =>
  list.split(',').flatMap((range) => {
    const [first = 0, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });

let allowed: number[] | undefined;
let sharers = 0;

/** The allowed cores from before this thread was pinned to one. */
const allowedCores = () =>
  (allowed ??= coresIn(/^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '0'));

/** The workers of a run take different cores. */
export const coreOf = (worker = Number(process.env.TEST_PARALLEL_INDEX ?? 0)): string =>
  String(allowedCores()[(process.ppid + worker) % allowedCores().length]);

const taskset = (...args: string[]) => spawnSync('taskset', ['--pid', '--cpu-list', ...args], { stdio: 'ignore' });

/**
 * A simulation runs one thread at a time, and waking the next on another core costs more than its work. So its
 * processes share a core. Without `taskset` it is only slower.
 */
export function keepOnOneCore(pid: number | undefined): void {
  // A child of a thread that shares the core is on it from its start.
  if (pid !== undefined && process.platform === 'linux' && sharers === 0) taskset('--all-tasks', coreOf(), String(pid));
}

/** This thread takes its turn in every step, so it joins the simulation on its core. The result undoes that. */
export function shareTheCore(): () => void {
  if (process.platform !== 'linux') return () => {};
  let isSharing = true;
  if (sharers++ === 0) taskset(coreOf(), String(process.pid));
  return () => {
    if (isSharing && --sharers === 0) taskset(allowedCores().join(), String(process.pid));
    isSharing = false;
  };
}
