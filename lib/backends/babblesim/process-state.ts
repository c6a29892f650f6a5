import { readFileSync } from 'node:fs';

/** The unit of the times in /proc, on every Linux. */
const MS_PER_TICK = 10;
/** Signals 1 to 15, from SIGHUP to SIGTERM. */
const FATAL_SIGNALS = 0x7fff;

function procFile(pid: number | undefined, name: string): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return undefined;
  }
}

/** Whether the process has exited or is being killed, even if Node has not noticed yet. */
export function isEnding(pid: number | undefined): boolean {
  const status = procFile(pid, 'status');
  if (status === undefined || /^(State:\s*[ZX]|CoreDumping:\s*1)/m.test(status)) return true;
  return [...status.matchAll(/^S(?:hd|ig)Pnd:\s*\w*(\w{4})$/gm)].some(
    ([, mask = '']) => parseInt(mask, 16) & FATAL_SIGNALS,
  );
}

/** The processor time that the process has used. */
export function processorMs(pid: number | undefined): number {
  const fields = procFile(pid, 'stat')?.split(') ').at(-1)?.split(' ') ?? [];
  return (Number(fields[11] ?? 0) + Number(fields[12] ?? 0)) * MS_PER_TICK;
}
