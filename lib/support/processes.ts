import { EventEmitter } from 'node:events';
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

/** Ends a group leader, its group, and descendants that have left the group. */
export async function killTree(pid: number): Promise<void> {
  const descendants = await pidtree(pid).catch(() => []);
  for (const target of [-pid, pid, ...descendants]) kill(target, 'SIGKILL');
}
