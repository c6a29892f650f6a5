import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { scratch } from '../../../../e2e/support/scratch.js';
import { serveAsProgram } from './program.js';

test('each of several calls at once gets its own arguments, folder, output and status', async () => {
  const cwd = scratch();
  const program = serveAsProgram(join(cwd, "it's a tool"), async (args, folder) => ({
    stdout: `${JSON.stringify(args)}\n\n  \\n $HOME *\n`,
    stderr: `${folder}\n`,
    status: Number(args[0]),
  }));
  const calls = [0, 1, 2, 3].map((status) => [`${status}`, '', 'two words', 'a\nline', '$(id) \\ %s', '-n', 'é']);
  const results = await Promise.all(calls.map((args) => execa(program, args, { cwd, reject: false })));
  expect(results).toMatchObject(
    calls.map((args, exitCode) => ({ exitCode, stdout: `${JSON.stringify(args)}\n\n  \\n $HOME *`, stderr: cwd })),
  );
});

test('a call that is killed while it waits does not disturb the next', async () => {
  let answerFirst;
  const program = serveAsProgram(join(scratch(), 'tool'), async ([name]) => {
    if (name === 'first') await new Promise((resolve) => (answerFirst = resolve));
    return { stdout: `${name}\n`, stderr: '', status: 0 };
  });
  const first = execa(program, ['first'], { reject: false });
  await expect.poll(() => answerFirst, { timeout: 60_000 }).toBeDefined();
  first.kill('SIGKILL');
  await first;
  answerFirst();
  expect((await execa(program, ['second'])).stdout).toBe('second');
});
