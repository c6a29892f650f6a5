import { format, stripVTControlCharacters } from 'node:util';
import { vi } from 'vitest';
import { main } from '../../lib/cli/program.js';

/** Makes this the whole environment, and gives back what undoes that. */
export function useEnvironment(env) {
  const become = (wanted) => {
    for (const name of Object.keys(process.env)) if (wanted[name] === undefined) delete process.env[name];
    for (const [name, value] of Object.entries(wanted)) if (value !== undefined) process.env[name] = value;
  };
  const before = { ...process.env };
  become(env);
  return () => become(before);
}

/** Runs a command line of hilwright in this process, which it has to itself meanwhile. What its children print is not caught. */
export async function runInProcess(args, { cwd, env = process.env }) {
  let [output, stdout] = ['', ''];
  const toStdout = (text) => ((stdout += text), (output += text), true);
  const toStderr = (text) => ((output += text), true);
  const spies = [
    vi.spyOn(process.stdout, 'write').mockImplementation(toStdout),
    vi.spyOn(process.stderr, 'write').mockImplementation(toStderr),
    vi.spyOn(console, 'log').mockImplementation((...parts) => toStdout(`${format(...parts)}\n`)),
    vi.spyOn(console, 'error').mockImplementation((...parts) => toStderr(`${format(...parts)}\n`)),
  ];
  const [home, restore] = [process.cwd(), useEnvironment({ ...env })];
  process.chdir(cwd);
  try {
    await main(args);
    return { status: process.exitCode ?? 0, output: stripVTControlCharacters(output), stdout: stdout.trimEnd() };
  } finally {
    process.exitCode = undefined;
    process.chdir(home);
    restore();
    for (const spy of spies) spy.mockRestore();
  }
}
