import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { isRunning, scratch } from '../../e2e/support/scratch.js';
import { runTool } from './tool.js';

const options = { installHint: 'Install it.', timeoutMs: 60_000 };

test('a timeout ends the whole tree: a grandchild that ignores SIGTERM, and one in a session of its own', async () => {
  const folder = scratch({
    tool: `#!/bin/sh
sh -c 'trap "" TERM; echo $$ >> pids; exec sleep 600' &
${process.execPath} -e 'const { pid } = child_process.spawn("sleep", ["600"], { detached: true, stdio: "inherit" }); fs.appendFileSync("pids", pid + "\\n")' &
echo started
wait
`,
  });
  await expect(runTool([join(folder, 'tool')], { ...options, cwd: folder, timeoutMs: 3000 })).rejects.toThrow(
    /did not finish within 3 s[\s\S]*started/,
  );
  const pids = readFileSync(join(folder, 'pids'), 'utf8').trim().split('\n');
  expect(pids).toHaveLength(2);
  await vi.waitFor(() => expect(pids.filter(isRunning)).toEqual([]), 10_000);
});

test('a tool that ends is not waited for because its child keeps the output open', async () => {
  const { exitCode, stdout } = await runTool(['sh', '-c', 'sleep 600 & echo $!'], options);
  expect(exitCode).toBe(0);
  await vi.waitFor(() => expect(isRunning(stdout)).toBe(false), 10_000);
});

test('a missing tool is a rack fault with its remedy', async () => {
  await expect(runTool(['no-such-tool'], options)).rejects.toMatchObject({
    name: 'RackError',
    message: expect.stringMatching(/no-such-tool was not found[\s\S]*Install it\./),
  });
});

test('an abort ends the tool and gives its reason', async () => {
  const control = new AbortController();
  const running = runTool(['sleep', '600'], { ...options, signal: control.signal });
  control.abort(new Error('lease lost'));
  await expect(running).rejects.toThrow('lease lost');
});
