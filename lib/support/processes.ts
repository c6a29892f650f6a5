import { EventEmitter } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import pidtree from 'pidtree';

/** Announces the process groups that this process leads into being, for whoever must end them if it is killed. */
export const processGroups = new EventEmitter<{ started: [pid: number]; ended: [pid: number] }>();

export function kill(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has already gone.
  }
}

/** Linux's flag for a thread that has taken a fatal signal. */
const PF_SIGNALED = 0x400;

/** Whether a fatal signal has reached it. It may still take long to go, as it dumps its core. Only Linux tells. */
export function isDying(pid: number): boolean {
  const flagsOf = (thread: string) => {
    const stat = readFileSync(`/proc/${pid}/task/${thread}/stat`, 'latin1');
    return Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[6]);
  };
  try {
    return readdirSync(`/proc/${pid}/task`).some((thread) => flagsOf(thread) & PF_SIGNALED);
  } catch {
    return false;
  }
}

/** Ends a group leader, its group, and descendants that have left the group. */
export async function killTree(pid: number): Promise<void> {
  const descendants = await pidtree(pid).catch(() => []);
  for (const target of [-pid, pid, ...descendants]) kill(target, 'SIGKILL');
}
