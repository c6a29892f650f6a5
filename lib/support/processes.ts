import { EventEmitter } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pidtree from 'pidtree';

const POLL_MS = 20;

/** Announces the process groups that this process starts, so that the guardian can end them if it is killed. */
export const processGroups = new EventEmitter<{ started: [pid: number]; ended: [pid: number] }>();

/** False if it has already gone. */
export function kill(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** Waits for what is left of a process group, and kills it after this long. */
export async function endOfGroup(leader: number, ms: number): Promise<void> {
  for (let left = ms; left > 0 && kill(-leader, 0); left -= POLL_MS) await sleep(POLL_MS);
  kill(-leader, 'SIGKILL');
}

/** Linux's flag for a thread that has taken a fatal signal. */
const PF_SIGNALED = 0x400;

/** Whether the process has received a fatal signal. Dumping core may delay its exit. This works only on Linux. */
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
