// Evidence of format 1 has no ledgers. Each of its runs has a run.json and a results.jsonl, which are read as one.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { parseStored, readLines } from '../support/files.js';
import { parseJsonLine } from '../support/text.js';
import { kitSchema } from '../timeline/stored.js';
import { failureFromText } from '../verdict/failure.js';
import { type Entry, headerSchema } from '../verdict/ledger-format.js';
import { LEDGER_LIMIT } from '../verdict/ledger-file.js';
import { Ledger } from '../verdict/ledger.js';

const attemptSchema = z.object({
  test: z.string(),
  repeat: z.int(),
  retry: z.int(),
  outcome: z.enum(['passed', 'failed', 'rack', 'config', 'undecided', 'skipped', 'interrupted']),
  stands: z.boolean().optional(),
  message: z.string().optional(),
  startedAt: z.string(),
  durationMs: z.number(),
  backend: z.string().optional(),
  station: z.string().optional(),
  kits: z.array(kitSchema),
  waived: z.array(z.string()).optional(),
  folder: z.string().regex(/^\d+$/),
});

const lineSchema = z.union([
  z.object({ tests: z.array(z.unknown()) }),
  z.object({ attempt: attemptSchema }),
  z.object({ error: z.string() }),
]);

export const isFormat1Run = (folder: string): boolean => existsSync(join(folder, 'run.json'));

function entriesOf(attempt: z.infer<typeof attemptSchema>): Entry[] {
  const { test, repeat, retry, outcome, stands, message, backend, station, folder, durationMs } = attempt;
  const at = { key: `${test} ${repeat}`, retry };
  const entries: Entry[] = [{ type: 'begin', ...at, at: attempt.startedAt }];
  if (retry === 0) entries.push({ type: 'plan', tests: [{ id: test, key: at.key, repeat }] });
  if (backend) entries.push({ type: 'request', ...at, backend });
  if (station) entries.push({ type: 'lease', ...at, station, folder, ofTest: true });
  for (const kit of attempt.kits) entries.push({ type: 'image', ...at, folder, kit });
  for (const text of attempt.waived ?? []) entries.push({ type: 'waiver', ...at, text });
  const hasFailed = outcome !== 'passed' && outcome !== 'skipped' && outcome !== 'interrupted';
  if (hasFailed) {
    const party = outcome === 'failed' ? 'firmware' : outcome;
    const weight = party === 'undecided' && !stands ? 'incidental' : undefined;
    entries.push({ type: 'failure', ...at, failure: { ...failureFromText(party, party, message ?? outcome), weight } });
  }
  // That format did not tell a pass with assertions from one without, and its verdicts must stay as they were.
  entries.push({ type: 'asserted', ...at }, { type: 'release', ...at, folder, silent: [] });
  const reason = hasFailed ? undefined : message?.split('\n')[0];
  return [
    ...entries,
    { type: 'end', ...at, status: hasFailed ? 'failed' : outcome, expectedToFail: false, durationMs, reason },
  ];
}

export function readFormat1Run(folder: string): Ledger {
  const [info, results] = [join(folder, 'run.json'), join(folder, 'results.jsonl')];
  const release = parseStored(
    info,
    parseJsonLine(readLines(info, { mib: 1 }).join('\n')),
    headerSchema.shape.release.unwrap(),
  );
  const ledger = new Ledger({ run: basename(folder), command: 'qualify', startedAt: '', release });
  const lines = existsSync(results) ? readLines(results, LEDGER_LIMIT) : [];
  for (const [index, line] of lines.entries()) {
    if (!line.trim()) continue;
    const data = parseJsonLine(line);
    if (data === undefined && index === lines.length - 1) {
      ledger.addDamage('its last result');
      break;
    }
    const read = parseStored(`${results}:${index + 1}`, data, lineSchema);
    if ('error' in read) ledger.add({ type: 'error', failure: failureFromText('test', 'test-error', read.error) });
    if ('attempt' in read) for (const entry of entriesOf(read.attempt)) ledger.add(entry);
  }
  return ledger;
}
