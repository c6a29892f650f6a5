// What may befall a run, done to the real processes. JavaScript, so that a Playwright test can use it too.
import { execFileSync, spawnSync } from 'node:child_process';

/** From now on these processes can make files, and write nothing to them, as on a full disk. */
export function fillDisk(pids) {
  for (const pid of pids) spawnSync('prlimit', ['--pid', String(pid), '--fsize=0']);
}

/** This worker and its ancestors up to the command that the user started, which has `COMMAND_PARENT` for its parent. */
export function processesOfRun(pid = process.pid) {
  const parent = Number(execFileSync('ps', ['-o', 'ppid=', '-p', String(pid)], { encoding: 'utf8' }));
  if (parent <= 1) throw new Error('COMMAND_PARENT is no ancestor of this process');
  return parent === Number(process.env.COMMAND_PARENT) ? [pid] : [...processesOfRun(parent), pid];
}

/** For a worker. `SECOND_RUN` is a command line, as JSON, and its exit status is given back. */
export function befall(accident) {
  if (accident === 'a kill') for (const pid of processesOfRun()) process.kill(pid, 'SIGKILL');
  if (accident === 'a full disk') fillDisk(processesOfRun());
  if (accident !== 'a second run') return undefined;
  const env = { ...process.env, FATE: '{}', HILWRIGHT_RUN: '', HILWRIGHT_LATEST: '' };
  return spawnSync(process.execPath, JSON.parse(process.env.SECOND_RUN), { env }).status;
}
