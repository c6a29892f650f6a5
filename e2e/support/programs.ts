import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { etcdArguments } from './etcd-arguments.js';
import { scratch } from './scratch.js';

/** The path of a program that the test needs. Without it the test is skipped, by name, unless CI forbids skips. */
export function needProgram(context, ...names) {
  const folders = [...process.env.PATH.split(':'), '/usr/sbin'];
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (path) return path;
  if (process.env.NO_SKIPS) throw new Error(`${names[0]} is not installed, and NO_SKIPS is set`);
  process.stderr.write(`Skipped, as ${names[0]} is not installed: ${context.task.name}\n`);
  return context.skip(`${names[0]} is not installed`);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Runs a server until the test ends. */
export function serve(program, args) {
  // A server that inherited one of the test's ptys would keep it from hanging up.
  const closing = 'for fd in $(seq 3 250); do eval "exec $fd>&-"; done; exec "$@"';
  const child = spawn('bash', ['-c', closing, 'bash', program, ...args], { stdio: ['ignore', 'pipe', 'pipe'] });
  const server = { child, output: '' };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (server.output += text));
  const gone = once(child, 'exit');
  onTestFinished(() => (child.kill('SIGKILL'), gone));
  return server;
}

export const eventually = (assertion) => vi.waitFor(assertion, { timeout: 60_000, interval: 25 });

export async function startEtcd(context, { scheme = 'http', args = [] } = {}) {
  const program = needProgram(context, 'etcd');
  const [url, peer] = [`${scheme}://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
  const server = serve(program, [...etcdArguments(join(scratch(), 'data'), url, peer), ...args]);
  await eventually(() => {
    if (!/serving .*client/.test(server.output)) throw new Error(`etcd has not started:\n${server.output}`);
  });
  return { url, child: server.child };
}
