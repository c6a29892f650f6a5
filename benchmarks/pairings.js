// Does pairing with Zephyr ever fail? pairings.js BOARDS [COUNT], for a babblesim station that has tests/host's firmware.
import { join, resolve } from 'node:path';
import { printTable, runTests } from './harness.js';

const [boards, count = '500'] = process.argv.slice(2);
if (!boards || !/^[1-9]\d*$/.test(count)) throw new Error('Usage: node benchmarks/pairings.js BOARDS [COUNT]');

const { attempts, seconds } = await runTests({}, [`--boards=${resolve(boards)}`], {
  config: join(import.meta.dirname, 'pairings'),
  env: { PAIRINGS: count },
});
const howMany = (some, wanted) => some.filter(({ status }) => status === wanted).length;
attempts.forEach(({ title, status, error }, index) => {
  if (status !== 'passed') console.log(`Pairing ${index + 1} ${status}: ${title}\n${error}\n`);
});
printTable(
  ['Pairing', 'Tried', 'Passed', 'Skipped'],
  [...new Set(attempts.map(({ title }) => title))].map((title) => {
    const own = attempts.filter((attempt) => attempt.title === title);
    return [title, own.length, howMany(own, 'passed'), howMany(own, 'skipped')];
  }),
);
// The host's address follows from the seed, and so shows that each pairing had its own.
const addresses = new Set(attempts.flatMap(({ address }) => address ?? []));
const passed = howMany(attempts, 'passed');
console.log(`${passed} of ${count} passed in ${Math.round(seconds)} s, from ${addresses.size} addresses of the host.`);
process.exitCode = passed === Number(count) && addresses.size === passed ? 0 : 1;
