import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { TIMELINE_FILES } from '../reports/timeline/write.js';
import { ConfigError } from '../support/errors.js';
import { checkFormat, parseStored, readLines } from '../support/files.js';
import { spreadOf, spreadSchema } from '../support/spread.js';
import { checkSize, parseJsonLine } from '../support/text.js';
import { readTimeline, TIMELINE_LIMIT } from '../timeline/stored.js';
import { LEDGER_FILE, LEDGER_LIMIT } from '../verdict/ledger-file.js';
import { testSchema } from '../verdict/ledger-format.js';
import { verifyChecksums } from './checksums.js';
import { latenciesIn, type Measure, MEASURES } from './latency.js';
import { planSchema } from './plan.js';
import { readRuns, runIds, RUNS } from './runs.js';
import { judgePlan, type Run } from './verdict.js';

const EVIDENCE_FORMAT = { format: 'hilwright-evidence', version: 2 } as const;
export const EVIDENCE_FILE = 'evidence.json';
const EVIDENCE_LIMIT = { mib: 256 };

/** What is being qualified. Runs can be merged only if this is the same. */
const subjectSchema = z.object({
  plan: planSchema,
  tests: z.array(testSchema),
  sources: z.record(z.string(), z.string()),
  /** The config, the tests' files and their imports. The first release did not record them. */
  inputs: z.record(z.string(), z.string()).optional(),
});
export type Subject = z.infer<typeof subjectSchema>;

const standing = { verdict: z.enum(['qualified', 'failed', 'unproven']), reason: z.string().optional() };
const storedSchema = subjectSchema.extend({
  verdict: standing.verdict,
  matrix: z.array(
    z.object({
      requirement: z.string(),
      pair: z.string(),
      tests: z.array(z.object({ test: z.string(), ...standing })),
    }),
  ),
  latency: z.array(z.object({ pair: z.string(), backend: z.string(), measure: z.string(), spread: spreadSchema })),
  runs: z.array(z.object({ id: z.string() })),
});
export type StoredEvidence = z.infer<typeof storedSchema>;

const readJson = (path: string) => parseJsonLine(readLines(path, EVIDENCE_LIMIT).join('\n'));

export function readEvidence(folder: string, options?: { allowUnlisted: boolean }): StoredEvidence {
  const path = join(folder, EVIDENCE_FILE);
  const data = readJson(path);
  checkFormat(path, data, EVIDENCE_FORMAT.format, EVIDENCE_FORMAT.version);
  const present = runIds(folder);
  for (const id of present) checkSize(join(folder, RUNS, id, LEDGER_FILE), LEDGER_LIMIT);
  verifyChecksums(folder, options);
  const stored = parseStored(path, data, storedSchema);
  const lost = stored.runs.find(({ id }) => !present.includes(id));
  if (lost)
    throw new ConfigError(`${join(folder, RUNS, lost.id)} is missing`, {
      remedy: 'Use an unchanged copy of the evidence.',
    });
  return stored;
}

const testsOf = ({ tests }: Subject) => tests.map(({ id, sha256 }) => `${id} ${sha256}`).sort();

const firstChange = (before: Record<string, string>, now: Record<string, string>) =>
  Object.keys({ ...before, ...now }).find((name) => before[name] !== now[name]);

/** A digest of the subject's images, tests and config, which each of its runs records. */
export function digestOf(subject: Subject): string | undefined {
  if (!subject.inputs) return undefined;
  const parts = [
    testsOf(subject),
    ...[subject.sources, subject.inputs].map((hashes) => Object.entries(hashes).map(String).sort()),
  ];
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex');
}

export function checkSameSubject(folder: string, stored: Subject, now: Subject): void {
  const image = firstChange(stored.sources, now.sources);
  const input = stored.inputs && now.inputs && firstChange(stored.inputs, now.inputs);
  const difference =
    (!isDeepStrictEqual(stored.plan, now.plan) && 'another plan') ||
    (image && `another image of ${image}`) ||
    (!isDeepStrictEqual(testsOf(stored), testsOf(now)) && 'other tests, or other versions of their files') ||
    (input && `another version of ${input}`);
  if (difference)
    throw new ConfigError(`${folder} is evidence for ${difference}`, { remedy: 'Start anew, in an empty folder.' });
}

/** Times of different backends are never pooled. */
function latencyOf(folder: string, runs: Run[]) {
  const pools = new Map<string, { pair: string; backend: string; measure: Measure; samples: number[] }>();
  const unmeasured: string[] = [];
  for (const { id, pair, attempts } of runs) {
    for (const attempt of attempts.filter(({ outcome, hasTimeline }) => outcome === 'passed' && hasTimeline)) {
      const path = `${RUNS}/${id}/${attempt.folder}/${TIMELINE_FILES.stored}`;
      try {
        const timeline = readTimeline(join(folder, path));
        if (!timeline) throw new ConfigError('it is no timeline');
        const [found, { backend }] = [latenciesIn(timeline), timeline.header];
        for (const measure of MEASURES.filter((one) => found[one].length > 0)) {
          const key = `${pair} ${backend} ${measure}`;
          pools.set(key, { pair, backend, measure, samples: (pools.get(key)?.samples ?? []).concat(found[measure]) });
        }
      } catch (error) {
        if (!(error instanceof ConfigError)) throw error;
        unmeasured.push(`${path} is damaged or over ${TIMELINE_LIMIT.mib} MiB, and is left out of the latencies.`);
      }
    }
  }
  return {
    latency: [...pools.values()].map(({ samples, ...pool }) => ({ ...pool, spread: spreadOf(samples) })),
    unmeasured,
  };
}

const unique = <T>(items: T[]): T[] => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];

/** The verdict is always worked out anew from the attempts, never carried over from a stored one. */
export function gatherEvidence(folder: string, subject: Subject) {
  const { plan, tests, sources, inputs } = subject;
  const runs = readRuns(folder, digestOf(subject));
  const attempts = runs.flatMap((run) => run.attempts);
  const kits = attempts.flatMap(({ kits, station, backend }) => kits.map((kit) => ({ ...kit, station, backend })));
  const { verdict, reasons, matrix } = judgePlan(plan, tests, runs);
  return {
    ...EVIDENCE_FORMAT,
    verdict,
    reasons,
    writtenAt: new Date().toISOString(),
    backends: unique(attempts.flatMap(({ backend }) => backend ?? [])),
    waived: unique(attempts.flatMap(({ waived = [] }) => waived)),
    plan,
    matrix,
    images: unique(kits.map(({ firmware, board, sha256 }) => ({ firmware, board, sha256 }))),
    kits: unique(kits.map(({ backend, station, name, board, serial }) => ({ backend, station, name, board, serial }))),
    ...latencyOf(folder, runs),
    sources,
    inputs,
    tests,
    runs,
  };
}

export type Evidence = ReturnType<typeof gatherEvidence>;
