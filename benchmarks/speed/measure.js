import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { inScratchFolder } from '../harness.js';

/** Wall and processor seconds of a command with all its processes, and the peak memory of the largest. It must succeed. */
export function measure(command, options) {
  return inScratchFolder(async (folder) => {
    const result = join(folder, 'result.json');
    const { exitCode, all } = await execa('python3', [join(import.meta.dirname, 'measure.py'), result, ...command], {
      ...options,
      all: true,
      reject: false,
    });
    if (exitCode !== 0) throw new Error(`${command.join(' ')} ended with status ${exitCode}:\n${all?.slice(-3000)}`);
    return { ...JSON.parse(readFileSync(result, 'utf8')), output: all };
  });
}
