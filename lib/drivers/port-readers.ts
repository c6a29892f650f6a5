import { readdirSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';

const WRITE_ONLY = 1;

/** Processes come and go while we look, and those of other users are closed to us. */
function ifPossible<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/**
 * Names another process that reads the port, as "minicom (pid 12)". Locks are only advisory, so this looks in /proc.
 */
export function otherReaderOf(path: string): string | undefined {
  const port = ifPossible(() => realpathSync(path));
  const pids = ifPossible(() => readdirSync('/proc'))?.filter(
    (name) => Number(name) > 0 && Number(name) !== process.pid,
  );
  const pid = port && pids?.find((one) => reads(one, port));
  return pid
    ? `${ifPossible(() => readFileSync(`/proc/${pid}/comm`, 'utf8').trim()) ?? 'a process'} (pid ${pid})`
    : undefined;
}

function reads(pid: string, port: string): boolean {
  const files = (ifPossible(() => readdirSync(`/proc/${pid}/fd`)) ?? []).map((fd) => ({
    target: ifPossible(() => readlinkSync(`/proc/${pid}/fd/${fd}`)),
    stated: (name: string) =>
      new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(
        ifPossible(() => readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8')) ?? '',
      )?.[1],
  }));
  if (!files.some(({ target, stated }) => target === port && (parseInt(stated('flags') ?? '1', 8) & 3) !== WRITE_ONLY))
    return false;
  // The provider of a pseudo-terminal also holds our end open, but only to prevent a hang-up.
  return !files.some(({ target, stated }) => target?.endsWith('/ptmx') && port === `/dev/pts/${stated('tty-index')}`);
}
