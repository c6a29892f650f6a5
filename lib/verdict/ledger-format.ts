import { z } from 'zod';
import { kitSchema } from '../timeline/stored.js';

export const LEDGER_FORMAT = { format: 'hilwright-ledger', version: 1 } as const;

const names = z.record(z.string(), z.string());

/** The first line, which is written before anything else is done. */
export const headerSchema = z.object({
  run: z.string().regex(/^[\w-]+$/),
  /** The hilwright command, `list` for a listing of the tests, or `playwright` for plain `playwright test`. */
  command: z.string(),
  startedAt: z.string(),
  shard: z.tuple([z.int(), z.int()]).optional(),
  /** Tests tagged `@slow` are to be left out. */
  withoutSlow: z.boolean().optional(),
  /** The patterns of files that were named, of which each must match a test. */
  files: z.array(z.string()).optional(),
  /** Only the tests with these ids are to be run. */
  only: z.array(z.string()).optional(),
  /** For `qualify`: the board of each firmware, a digest of the images, tests and config, and the tools' versions. */
  release: z.object({ pair: z.string(), tested: z.string().optional(), tools: names }).optional(),
});

const failureSchema = z.object({
  /** `unserved`: the station lacks a part. `test`: the test's own code broke, or ran out of time. */
  party: z.enum(['firmware', 'rack', 'config', 'undecided', 'unserved', 'test']),
  code: z.string(),
  weight: z.enum(['fatal', 'explains', 'incidental']).optional(),
  problem: z.string(),
  /** The whole message, with console lines or a tool's output. */
  evidence: z.string().optional(),
});

export const testSchema = z.object({
  /** Project, file and titles. The repeats of a test share it. */
  id: z.string(),
  project: z.string().optional(),
  file: z.string(),
  line: z.int(),
  tags: z.array(z.string()),
  /** The hash of the test's file. */
  sha256: z.string(),
});

const plannedSchema = testSchema.partial().extend({
  id: z.string(),
  /** Identifies one repeat of one test in the entries that follow. */
  key: z.string(),
  repeat: z.int(),
});

const imageSchema = kitSchema.pick({ firmware: true, board: true, sha256: true });

const endSchema = z.object({
  /** The status that Playwright gave. `not-run` is a test that Playwright dropped because of another test. */
  status: z.enum(['passed', 'failed', 'timedOut', 'skipped', 'interrupted', 'not-run']),
  expectedToFail: z.boolean(),
  /** Why it is skipped, or expected to fail. */
  reason: z.string().optional(),
  durationMs: z.number().optional(),
  /** For an episode of `explore`. */
  episode: z.object({ steps: z.int(), worked: z.boolean() }).optional(),
});

const entry = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.object({ type: z.literal(type), ...shape });

const ofAttempt = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  entry(type, { key: z.string(), retry: z.int().nonnegative(), ...shape });

const folder = z.string().regex(/^(?:attempts\/)?[^./\\][^/\\]*(?:\/hook-\d+)?$/);

export const entrySchema = z.discriminatedUnion('type', [
  entry('plan', {
    tests: z.array(plannedSchema),
    leftOut: z.array(plannedSchema.pick({ id: true, key: true }).extend({ why: z.string() })).optional(),
    shard: headerSchema.shape.shard,
    stations: z.array(z.object({ name: z.string(), backend: z.string(), boards: z.array(z.string()) })).optional(),
    images: z.array(imageSchema).optional(),
    /** Only in a listing, as it has this host's paths: the tests' folder, and the files that they depend on. */
    inputs: z
      .object({
        root: z.string(),
        isFiltered: z.boolean(),
        config: z.array(z.string()),
        byTest: z.record(z.string(), z.array(z.string())),
      })
      .optional(),
  }),
  /** `spec` is the project and the file that Playwright loaded. `id` names the test where there is no plan. */
  ofAttempt('begin', { at: z.string(), id: z.string().optional(), spec: z.string().optional() }),
  /** The attempt asks for a station. */
  ofAttempt('request', { backend: z.string() }),
  ofAttempt('lease', { station: z.string(), folder, ofTest: z.boolean() }),
  ofAttempt('image', { folder, kit: kitSchema }),
  /** `errors` is how many of Playwright's errors this failure accounts for. */
  ofAttempt('failure', { failure: failureSchema, errors: z.int().optional() }),
  ofAttempt('waiver', { text: z.string() }),
  ofAttempt('skipped-step', { step: z.string() }),
  /** An assertion or a check has held. */
  ofAttempt('asserted', {}),
  /** `silent` are the kits that gave no sign of life after the last action or negated matcher. */
  ofAttempt('release', { folder, silent: z.array(z.string()) }),
  /** The test function has returned. Hooks may still follow. */
  ofAttempt('returned', endSchema.shape),
  ofAttempt('end', endSchema.shape),
  /** Something failed outside every test. */
  entry('error', { failure: failureSchema }),
  entry('close', { status: z.enum(['passed', 'failed', 'timedout', 'interrupted']) }),
]);

export type LedgerHeader = z.infer<typeof headerSchema>;
export type Entry = z.infer<typeof entrySchema>;
export type EntryOf<Type extends Entry['type']> = Extract<Entry, { type: Type }>;
export type Failure = z.infer<typeof failureSchema>;
export type ListedTest = z.infer<typeof testSchema>;
export type PlannedTest = z.infer<typeof plannedSchema>;
export type PlannedImage = z.infer<typeof imageSchema>;
export type KitImage = z.infer<typeof kitSchema>;
export type End = z.infer<typeof endSchema>;
