// The nrfutil stand-in as a program. It only relays, and is CommonJS with one import, to start quickly.
import net = require('node:net');

const [socketPath = '', ...args] = process.argv.slice(2);
const socket = net.connect(socketPath);
let answer = '';
socket.write(`${JSON.stringify({ args, cwd: process.cwd() })}\n`);
socket.setEncoding('utf8').on('data', (text: string) => (answer += text));
socket.on('end', () => {
  const { stdout, stderr, status } = JSON.parse(answer) as { stdout: string; stderr: string; status: number };
  process.stdout.write(stdout);
  process.stderr.write(stderr);
  process.exitCode = status;
});
