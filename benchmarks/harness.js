import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { execa } from 'execa';

export const ROOT = join(import.meta.dirname, '..');

export const virtualStations = (count, optionsOf) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, n) => [
      `virtual-${n + 1}`,
      { backend: 'virtual', shielded: true, ...optionsOf(n) },
    ]),
  );

export async function inScratchFolder(job) {
  const folder = mkdtempSync(join(tmpdir(), 'hilwright-benchmark-'));
  return job(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}

/** Runs `hilwright test` on this inventory, with leases and results of its own, and gives every attempt. */
export function runTests(
  inventory,
  args,
  { root = ROOT, config = root, env = {}, onStart = () => {}, readOutput = () => {} } = {},
) {
  return inScratchFolder(async (folder) => {
    writeFileSync(join(folder, 'boards.json'), JSON.stringify({ version: 1, ...inventory }));
    const own = [
      'test',
      '--no-report',
      '--boards=boards.json',
      `--config=${config}`,
      '--output=out',
      '--trace=off',
      '--reporter=json',
    ];
    const started = performance.now();
    const run = execa(process.execPath, [join(root, 'dist/lib/cli/main.js'), ...own, ...args], {
      cwd: folder,
      reject: false,
      env: { HILWRIGHT_STATE_DIR: folder, PLAYWRIGHT_JSON_OUTPUT_FILE: join(folder, 'report.json'), ...env },
    });
    onStart(run.pid);
    const { exitCode, stderr } = await run;
    const seconds = (performance.now() - started) / 1000;
    if (exitCode === 2) throw new Error(stderr || 'hilwright test was given a wrong configuration');
    return {
      status: exitCode,
      seconds,
      output: readOutput(join(folder, 'out')),
      attempts: attemptsIn(JSON.parse(readFileSync(join(folder, 'report.json'), 'utf8'))),
    };
  });
}

function attemptsIn({ suites = [], specs = [] }) {
  const own = specs.flatMap(({ title, tests }) =>
    tests.flatMap(({ results, expectedStatus }) =>
      results.map(({ status, errors, annotations }) => ({
        title,
        status,
        unexpected: status !== expectedStatus && !['skipped', 'interrupted'].includes(status),
        error: stripVTControlCharacters(errors[0]?.message ?? ''),
        annotations,
        station: annotations?.find(({ type }) => type === 'station')?.description,
        address: annotations?.find(({ type }) => type === 'address')?.description,
      })),
    ),
  );
  return [...own, ...suites.flatMap(attemptsIn)];
}

/** Runs the jobs, so many at a time, and gives their results in order. */
export async function severalAtATime(count, items, job) {
  const results = [];
  const queue = [...items.entries()];
  const work = async () => {
    for (let next; (next = queue.shift());) results[next[0]] = await job(next[1]);
  };
  await Promise.all(Array.from({ length: count }, work));
  return results;
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function printTable(head, rows) {
  console.log(`\n${[head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`);
}
