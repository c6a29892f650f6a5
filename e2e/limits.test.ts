import { execa } from 'execa';
import { expect, test } from 'vitest';
import { CLI, project } from './support/project.js';
import { scratch } from './support/scratch.js';

test.each([
  ['head -c 209715200 /dev/zero | "$0" "$1" decode /dev/stdin', 'larger than 64 MiB'],
  ['yes | "$0" "$1" qualify /dev/stdin', 'larger than 1 MiB'],
])('%s is refused', async (command, message) => {
  expect(await execa('sh', ['-c', command, process.execPath, CLI], { cwd: scratch(), reject: false })).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining(message),
  });
});

test.each(['qualify deep.json', 'status --boards objects.json'])('%s is refused', async (command) => {
  const user = project({ 'deep.json': '['.repeat(900_000), 'objects.json': '{"a":'.repeat(100_000) });
  expect(await user.call(command.split(' '))).toMatchObject({
    status: 2,
    stdout: '',
    output: expect.stringContaining('nested more than 64 deep'),
  });
});
