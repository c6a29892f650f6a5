import { once } from 'node:events';
import { join } from 'node:path';
import { execa } from 'execa';
import { printTable } from '../harness.js';

/** Debian's, which has python3-pexpect and python3-labgrid. */
const PYTHON = '/usr/bin/python3';
const here = (file) => join(import.meta.dirname, file);

/** Every measurement has a fresh producer and a fresh client. */
async function measure(client, ...rest) {
  const producer = execa(PYTHON, [here('producer.py')], { reject: false });
  const port = String((await once(producer.stdout, 'data'))[0]).trim();
  const command = /pexpect|labgrid/.test(client) ? [PYTHON, here('peers.py')] : [process.execPath, here('client.js')];
  const { stdout } = await execa(command[0], [command[1], client, port, ...rest]).finally(() => producer.kill());
  return JSON.parse(stdout);
}

/** The clients take turns, so that a busy moment favours none. */
async function medians(rounds, field, clients, ...rest) {
  const results = clients.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, client] of clients.entries()) results[index].push((await measure(client, ...rest))[field]);
  }
  return results.map((values) => values.sort((a, b) => a - b)[rounds >> 1]);
}

export async function benchmarkConsole() {
  const [ours, tuned] = await medians(5, 'seconds', ['flood', 'pexpect-tuned'], '10');
  const [pexpect, labgrid] = await medians(1, 'seconds', ['pexpect', 'labgrid'], '10');
  printTable(
    ['Behind 10 MB', 'Seconds', "Times hilwright's"],
    Object.entries({ hilwright: ours, 'pexpect, tuned': tuned, pexpect, labgrid }).map(([name, seconds]) => [
      name,
      seconds.toFixed(3),
      (seconds / ours).toFixed(2),
    ]),
  );

  const floods = [];
  for (const megabytes of ['10', '100', '1000']) {
    const { seconds, residentMb, linesLost } = await measure('flood', megabytes);
    floods.push([megabytes, seconds.toFixed(2), Math.round(residentMb), linesLost]);
  }
  printTable(['MB', 'Seconds', 'Peak resident MB', 'Lines lost'], floods);

  const [assertion, bare] = await medians(3, 'ms', ['latency', 'bare-latency']);
  console.log(
    `Round trip to a resolved assertion: ${assertion.toFixed(3)} ms; with bare serialport: ${bare.toFixed(3)} ms (${(assertion / bare).toFixed(2)} times).`,
  );
  console.log(`Waiting on a quiet console: ${(await measure('quiet')).percent.toFixed(2)}% of a core.`);
}
