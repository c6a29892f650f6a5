// The console's speed. By itself it times only the wait behind 10 MB: console.js [--beside CHECKOUT] [--rounds 5]
import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { execa } from 'execa';
import { printTable } from '../harness.js';

/** Debian's, which has python3-pexpect and python3-labgrid. */
const PYTHON = '/usr/bin/python3';
const here = (file) => join(import.meta.dirname, file);

/** Every measurement has a fresh producer and a fresh client. `flood@FOLDER` is the client of another checkout. */
async function measure(name, ...rest) {
  const [, client, checkout] = /^([^@]+)(?:@(.+))?$/.exec(name);
  const ours = checkout ? join(checkout, 'benchmarks/speed/client.js') : here('client.js');
  const producer = execa(PYTHON, [here('producer.py')], { reject: false });
  const port = String((await once(producer.stdout, 'data'))[0]).trim();
  const command = /pexpect|labgrid/.test(client) ? [PYTHON, here('peers.py')] : [process.execPath, ours];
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

/** `others` gives the seconds of further clients, by their names. */
async function benchmarkWait({ rounds = 5, beside, others = {} }) {
  const clients = {
    hilwright: 'flood',
    'pexpect, tuned': 'pexpect-tuned',
    'hilwright, writing its journal': 'journalled-flood',
    ...(beside && { [beside]: `flood@${beside}` }),
  };
  const times = await medians(rounds, 'seconds', Object.values(clients), '10');
  const [ours, tuned] = times;
  const rows = [...Object.keys(clients).map((name, index) => [name, times[index]]), ...Object.entries(others)];
  printTable(
    ['Behind 10 MB', 'Seconds', "Times hilwright's", "Times tuned pexpect's"],
    rows.map(([name, seconds]) => [
      name,
      seconds.toFixed(3),
      (seconds / ours).toFixed(2),
      (seconds / tuned).toFixed(2),
    ]),
  );
}

export async function benchmarkConsole() {
  const [pexpect, labgrid] = await medians(1, 'seconds', ['pexpect', 'labgrid'], '10');
  await benchmarkWait({ others: { pexpect, labgrid } });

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

if (process.argv[1] === import.meta.filename) {
  const { values } = parseArgs({ options: { beside: { type: 'string' }, rounds: { type: 'string', default: '5' } } });
  await benchmarkWait({ rounds: Number(values.rounds), beside: values.beside && resolve(values.beside) });
}
