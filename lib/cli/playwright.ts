import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageFile } from '../support/package-files.js';
import { endOfGroup } from '../support/processes.js';
import { failure } from '../verdict/failure.js';
import { appendEntry, newRunFolder, openLedger, readLedger } from '../verdict/ledger-file.js';
import type { Entry, LedgerHeader } from '../verdict/ledger-format.js';
import type { Ledger } from '../verdict/ledger.js';

export const CANCELLING = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
export const LEDGER_REPORTER = packageFile('dist/fixtures/reporter.js');
/** In a run's folder: Playwright's traces, and what tests write to their output folders. */
export const OUTPUT_FOLDER = 'playwright-output';

const REFUSED = failure('config', 'config', 'Playwright refused its arguments or its config; see its message above');

/** Playwright's own limit for a worker that has lost its parent. */
const WORKERS_END_MS = 30_000;

type Stdout = 'inherit' | 'ignore' | number;

export async function spawnPlaywright(args: string[], env: NodeJS.ProcessEnv, stdout: Stdout = 'inherit') {
  // The child exits when this pipe closes, in case this process is killed.
  const child = spawn(process.execPath, [packageFile('dist/lib/cli/playwright-main.js'), 'test', ...args], {
    env: { ...process.env, HILWRIGHT_RUN: '', HILWRIGHT_LATEST: '', ...env },
    stdio: ['inherit', stdout, 'inherit', 'pipe'],
    detached: true,
  });
  const lifeline = child.stdio[3]?.on('error', () => {});

  // Playwright writes its reports only after SIGINT. So it runs in its own process group, and any signal is forwarded
  // as SIGINT.
  let cancelled = false;
  const cancel = (signal: NodeJS.Signals) => {
    if (!cancelled || signal === 'SIGINT') child.kill('SIGINT');
    cancelled = true;
  };
  for (const signal of CANCELLING) process.on(signal, cancel);
  const [status] = (await once(child, 'exit')) as [number | null];
  lifeline?.destroy();
  // After a cancellation the handlers stay, so that a repeated signal does not cut the report short.
  if (!cancelled) for (const signal of CANCELLING) process.off(signal, cancel);
  return { status, cancelled, pid: child.pid };
}

/** Adds the entry in memory too, so that it counts for this command's verdict even if the disk is full. */
export function addLast(folder: string, ledger: Ledger, entry: Entry): void {
  ledger.add(entry);
  try {
    appendEntry(folder, entry);
  } catch {
    ledger.addDamage('the end of the ledger');
  }
}

/** Runs Playwright for the run whose ledger is open in `folder`, and records what only its parent process can see. */
export async function runPlaywright(
  folder: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  stdout?: Stdout,
): Promise<{ ledger: Ledger; cancelled: boolean }> {
  const { status, cancelled, pid } = await spawnPlaywright(args, { ...env, HILWRIGHT_RUN: folder }, stdout);
  let ledger = readLedger(folder);
  // Its workers outlive a Playwright that timed out or died, and go on writing as they clean up.
  if (pid && !cancelled && (ledger.status ?? 'timedout') === 'timedout') {
    await endOfGroup(pid, WORKERS_END_MS);
    ledger = readLedger(folder);
  }
  if (cancelled) addLast(folder, ledger, { type: 'close', status: 'interrupted' });
  else if (status && !ledger.plan && !ledger.status) addLast(folder, ledger, { type: 'error', failure: REFUSED });
  else if (status !== 0 && ledger.status === 'passed') addLast(folder, ledger, { type: 'close', status: 'failed' });
  return { ledger, cancelled };
}

/** A listing runs nothing, so its ledger is not kept. */
export async function inListing<T>(header: Partial<LedgerHeader>, list: (folder: string) => Promise<T>): Promise<T> {
  const scratch = mkdtempSync(join(tmpdir(), 'hilwright-list-'));
  try {
    const folder = newRunFolder(scratch);
    openLedger(folder, { ...header, command: 'list' });
    return await list(folder);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
