import { execFileSync } from 'node:child_process';
import { constants, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { createInterface } from 'node:readline';

export interface Answer {
  stdout: string;
  stderr: string;
  status: number;
}

type Serve = (args: string[], cwd: string) => Promise<Answer>;

// The script writes its arguments to a file, announces its pid, and prints what comes through a named pipe of its own.
// It holds that pipe's writing end only until the server has it, so that it notices if the server dies.
const script = (path: string) => `#!/bin/sh
program='${path.replaceAll("'", `'\\''`)}'
kill -0 ${process.pid} && printf '%s\\0' "$PWD" "$@" > "$program.$$.args" || exit 1
[ -p "$program.$$" ] || mkfifo "$program.$$" || exit 1
exec 3<> "$program.$$" 4< "$program.$$"
echo $$ > "$program.calls" || exit 1
read -r accepted <&4
exec 3>&-
while IFS= read -r line <&4; do
  case $line in
    out:*) printf '%s\\n' "\${line#out:}" ;;
    err:*) printf '%s\\n' "\${line#err:}" >&2 ;;
    *) exit "$line" ;;
  esac
done
echo 'Error: the virtual rack has stopped' >&2
exit 1
`;

const prefixed = (prefix: string, text: string) =>
  (text.match(/[^\n]*\n|[^\n]+/g) ?? []).map((line) => `${prefix}:${line.replace(/\n?$/, '\n')}`).join('');

async function answerCall(pipePath: string, serve: Serve): Promise<void> {
  const [cwd = '', ...args] = readFileSync(`${pipePath}.args`, 'utf8').split('\0').slice(0, -1);
  const fd = openSync(pipePath, constants.O_WRONLY | constants.O_NONBLOCK);
  for (const file of [pipePath, `${pipePath}.args`]) rmSync(file);
  const pipe = new Socket({ fd, readable: false }).on('error', () => {});
  pipe.write('\n');
  const { stdout, stderr, status } = await serve(args, cwd);
  pipe.write(`${prefixed('out', stdout)}${prefixed('err', stderr)}${status}\n`, () => pipe.destroy());
}

/** Writes a program at `path` whose calls this process answers. It is a shell script, which starts far faster than Node. */
export function serveAsProgram(path: string, serve: Serve): string {
  execFileSync('mkfifo', [`${path}.calls`]);
  // Open for writing too, or it would end with the first caller.
  const calls = new Socket({ fd: openSync(`${path}.calls`, constants.O_RDWR), writable: false });
  // A caller that was killed has left no reader for its answer.
  createInterface({ input: calls }).on('line', (pid) => void answerCall(`${path}.${pid}`, serve).catch(() => {}));
  writeFileSync(path, script(path), { mode: 0o755 });
  return path;
}
