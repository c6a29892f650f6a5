import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { ConfigError } from '../support/errors.js';
import { TIMELINE_FILE } from '../timeline/journal.js';
import { headerOfWhole } from '../timeline/stored.js';
import { readLedger } from '../verdict/ledger-file.js';
import type { KitImage } from '../verdict/ledger-format.js';
import { judge, type JudgedAttempt, type JudgedTest } from '../verdict/run.js';
import { isFormat1Run, readFormat1Run } from './format-1.js';
import type { Attempt, Run } from './verdict.js';

export const RUNS = 'runs';

/** In evidence, an expected failure is a failure, and every kind of skip is a skip. */
const IN_EVIDENCE = { 'expected-failure': 'failed', unserved: 'skipped' } as const;

export const runIds = (folder: string): string[] =>
  existsSync(join(folder, RUNS))
    ? readdirSync(join(folder, RUNS), { withFileTypes: true })
        .filter((entry) => entry.isDirectory())
        .map(({ name }) => name)
        .sort()
    : [];

/** A run's id is unique, so one that is given twice is still one run. */
export function copyRuns(from: string, to: string): void {
  for (const id of runIds(from)) cpSync(join(from, RUNS, id), join(to, RUNS, id), { recursive: true });
}

/** A result counts only if its timeline is complete and agrees with it. */
function flawOf(path: string, { record, station, kits, outcome }: JudgedAttempt): string | undefined {
  const header = headerOfWhole(path);
  if (!header) return 'is damaged or cut short';
  const byName = (list: KitImage[]) => Object.fromEntries(list.map((kit) => [kit.name, kit]));
  const isSame = isDeepStrictEqual(byName(header.kits), byName(kits));
  if (header.backend !== record.backend || header.station !== station || !isSame)
    return 'is of another backend, station or image';
  return outcome === 'passed' && header.failure ? 'records a failure' : undefined;
}

function attemptsOf(runFolder: string, { id: test, repeat, attempts }: JudgedTest): Attempt[] {
  if (attempts.length === 0) return [{ test, repeat, retry: 0, outcome: 'missing', kits: [], hasTimeline: false }];
  return attempts.map((attempt) => {
    const { record, outcome, cause, headline, message, station, folder, kits, unproven } = attempt;
    const timeline = folder && join(runFolder, folder, TIMELINE_FILE);
    const hasTimeline = Boolean(timeline && existsSync(timeline));
    return {
      test,
      repeat,
      retry: record.retry,
      outcome: outcome === 'expected-failure' || outcome === 'unserved' ? IN_EVIDENCE[outcome] : outcome,
      stands: attempt.stands || undefined,
      code: cause?.code,
      headline,
      message,
      unproven,
      startedAt: record.startedAt,
      durationMs: record.end?.durationMs,
      backend: record.backend,
      station,
      kits,
      waived: record.waived.length > 0 ? record.waived : undefined,
      folder,
      hasTimeline,
      timelineFlaw: timeline && hasTimeline ? flawOf(timeline, attempt) : undefined,
    };
  });
}

/** The runs of an evidence folder, as their ledgers have them. `tested` is the digest of what they must have tested. */
export function readRuns(folder: string, tested: string | undefined): Run[] {
  const folders = runIds(folder).map((id) => ({ id, at: join(folder, RUNS, id) }));
  const { runs } = judge(folders.map(({ at }) => (isFormat1Run(at) ? readFormat1Run(at) : readLedger(at))));
  return runs.map(({ ledger, tests, problems }, index) => {
    const [{ id, at }, { release }] = [folders[index] as (typeof folders)[number], ledger.header];
    if (!release || (release.tested && release.tested !== tested)) {
      throw new ConfigError(`${at} tested other images, tests or configuration`, {
        remedy: 'Remove that run, or start anew in an empty folder.',
      });
    }
    const errors = problems.map(({ problem }) => problem);
    if (!release.tested && tested) errors.push('it does not record what it tested');
    return { id, ...release, errors, attempts: tests.flatMap((test) => attemptsOf(at, test)) };
  });
}
