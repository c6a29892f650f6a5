import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { coresIn, keepOnOneCore, shareTheCore } from './one-core.js';

const coresOf = (pid) => coresIn(/^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);

test('a list of cores has single ones and ranges', () => {
  expect(coresIn('0-2,8')).toEqual([0, 1, 2, 8]);
});

test.runIf(process.platform === 'linux')("a process is kept on one of the worker's own cores", () => {
  const child = spawn('sleep', ['60']);
  onTestFinished(() => void child.kill());
  keepOnOneCore(child.pid);
  expect(coresOf(child.pid)).toHaveLength(1);
  expect(coresOf(process.pid)).toContain(coresOf(child.pid)[0]);
});

test.runIf(process.platform === 'linux')('a worker shares that core until its last simulation has ended', () => {
  const before = coresOf(process.pid);
  const [leave, leaveToo] = [shareTheCore(), shareTheCore()];
  const child = spawn('sleep', ['60']);
  onTestFinished(() => void child.kill());
  leave();
  leave();
  expect(coresOf(process.pid)).toHaveLength(1);
  expect(coresOf(child.pid)).toEqual(coresOf(process.pid));
  leaveToo();
  expect(coresOf(process.pid)).toEqual(before);
});
