import { execFile } from 'node:child_process';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';

const PRELUDE = 'set -e; PATH=$PATH:/boot';

/** Its `modprobe` knows where the modules are. */
export const sh = async (script: string): Promise<string> =>
  (await promisify(execFile)('sh', ['-c', `${PRELUDE}\n${script}`])).stdout.trim();

/** What an earlier controller sent last is still on its way, and the kernel would take it for the start of a packet. */
export const drainSerialPort = (): Promise<string> =>
  sh('{ stty raw -echo clocal min 0 time 2; cat >/dev/null; } </dev/ttyS2');

export async function until<T>(probe: () => T, timeoutMs = 120_000): Promise<NonNullable<Awaited<T>>> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const value = await probe();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`In the guest, this never came true: ${String(probe)}`);
    await delay(50);
  }
}
