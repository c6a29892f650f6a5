import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { ERROR_OF, type Party } from '../support/errors.js';
import { writeText } from '../support/files.js';
import { parseJsonLine, readText } from '../support/text.js';
import type { Outcome } from '../verdict/attempt.js';
import { isGreen, isSkip, type JudgedAttempt, type JudgedTest, type Verdict } from '../verdict/run.js';
import { problemsOfRuns } from './summary.js';

export const RESULTS_FOLDER = 'allure-results';
export const RESULT_FILE = /-(result|container|globals)\.json$|-attachment(\.\w+)?$/;

/** The label that ties an Allure result to its attempt in a ledger. */
export const ATTEMPT_LABEL = 'hilwrightAttempt';
export const attemptLabel = (run: string, key: string, retry: number): string => `${run} ${key} ${retry}`;

const pair = z.looseObject({ name: z.string(), value: z.string().optional() });
const resultSchema = z.looseObject({
  uuid: z.string().regex(/^[\w-]+$/),
  name: z.string(),
  fullName: z.string().optional(),
  testCaseId: z.string().optional(),
  status: z.string().optional(),
  statusDetails: z.looseObject({ message: z.string().optional() }).optional(),
  labels: z.array(pair).default([]),
  parameters: z.array(pair.extend({ excluded: z.boolean().optional() })).default([]),
});
type AllureResult = z.infer<typeof resultSchema>;

const errorName = (party: Party) => ERROR_OF[party].prototype.name;

/** Allure picks a result's category by the start of its message, so each outcome has its own prefix. */
const FILED: Partial<Record<Outcome, { category: string; prefix: string }>> = {
  rack: { category: 'Rack faults', prefix: errorName('rack') },
  undecided: { category: 'Undecided', prefix: errorName('undecided') },
  config: { category: 'Configuration errors', prefix: errorName('config') },
  broken: { category: 'Broken tests', prefix: 'Broken test' },
  interrupted: { category: 'Interrupted', prefix: 'Interrupted' },
  missing: { category: 'Missing', prefix: 'Missing' },
};

const CATEGORIES = [
  ...Object.values(FILED).map(({ category, prefix }) => ({ name: category, messageRegex: `${prefix}: [\\s\\S]*` })),
  { name: 'Firmware failures', messageRegex: '[\\s\\S]*' },
].map((category) => ({ ...category, matchedStatuses: ['failed', 'broken'] }));

const statusOf = (outcome: Outcome) =>
  isGreen(outcome)
    ? 'passed'
    : isSkip(outcome)
      ? 'skipped'
      : ['broken', 'interrupted', 'missing'].includes(outcome)
        ? 'broken'
        : 'failed';

const digest = (value: unknown) => createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);
const labelOf = ({ labels }: AllureResult) => labels.find(({ name }) => name === ATTEMPT_LABEL)?.value;
export const runOf = (result: AllureResult): string | undefined => labelOf(result)?.match(/^[\w-]+/)?.[0];

/** A file that cannot be read is named in `damaged`. */
export function readResults(folder: string): { results: AllureResult[]; damaged: string[] } {
  const files = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('-result.json')) : [];
  const read = files.map((name) => resultSchema.safeParse(parseJsonLine(readText(join(folder, name)))).data);
  return {
    results: read.filter((result) => result !== undefined),
    damaged: files.filter((_, index) => !read[index]).map((name) => join(folder, name)),
  };
}

function blankResult(fullName: string, startedAt = ''): AllureResult {
  const [start, titles] = [Date.parse(startedAt) || undefined, fullName.split(' › ')];
  const name = titles.pop() ?? fullName;
  const labels = titles.slice(0, 1).map((value) => ({ name: 'suite', value }));
  return { uuid: randomUUID(), name, fullName, titlePath: titles, start, stop: start, labels, parameters: [] };
}

function withOutcome(result: AllureResult, outcome: Outcome, why: string | undefined): AllureResult {
  const prefix = FILED[outcome]?.prefix;
  const text = result.statusDetails?.message ?? why ?? (prefix && 'it was planned, and has no result');
  const message = prefix && !text?.startsWith(`${prefix}: `) ? `${prefix}: ${text}` : text;
  return {
    ...result,
    stage: 'finished',
    status: statusOf(outcome),
    statusDetails: { ...result.statusDetails, message },
  };
}

/** Allure treats results with the same name and parameters as retries, and shows the last. */
function resultsOfTest(test: JudgedTest, own: (attempt: JudgedAttempt) => AllureResult | undefined) {
  const { id, repeat, attempts, decisive, outcome } = test;
  const results = attempts.map((attempt) => {
    const result = own(attempt) ?? blankResult(id, attempt.record.startedAt);
    // If a failure decided the test, show that failure and not a later attempt.
    if (attempt !== attempts.at(-1) || attempt === decisive)
      return withOutcome(result, attempt.outcome, attempt.message);
    return withOutcome({ ...result, statusDetails: undefined }, outcome, decisive?.message);
  });
  const boards = [...new Set(decisive?.kits.map(({ board }) => board))].sort().join(', ');
  return {
    results: results.length > 0 ? results : [withOutcome(blankResult(id), outcome, undefined)],
    identity: { backend: decisive?.record.backend, boards, Repetition: repeat > 0 ? String(repeat + 1) : undefined },
  };
}

/**
 * Builds Allure results from the ledgers: one for every attempt and every missing test, each with its verdict. Steps
 * and attachments come from `found`. `foreign` are the found results that no ledger accounts for.
 */
export function resultsFor(verdict: Verdict, found: AllureResult[]): { own: AllureResult[]; foreign: AllureResult[] } {
  const byLabel = new Map(found.map((result) => [labelOf(result), result]));
  const seen = new Set<string>();
  const own = [
    ...verdict.runs.flatMap(({ ledger, tests }) => tests.map((test) => ({ run: ledger.header.run, test }))),
    ...verdict.lost.map((test) => ({ run: 'lost', test })),
  ].flatMap(({ run, test }) => {
    const { results, identity } = resultsOfTest(test, ({ record }) =>
      byLabel.get(attemptLabel(run, test.key, record.retry)),
    );
    const historyId = digest([test.key, identity]);
    // The same test on the same boards in another run is a result of its own, and no retry.
    const stated = { ...identity, run: seen.has(historyId) ? run : undefined };
    seen.add(historyId);
    const parameters = Object.entries(stated).flatMap(([name, value]) => (value ? { name, value } : []));
    const model = results.find((result) => result.testCaseId);
    const shared = model?.parameters.filter(({ name, excluded }) => !excluded && !(name in stated)) ?? [];
    return results.map((result, index) => ({
      ...result,
      fullName: model?.fullName ?? result.fullName,
      testCaseId: model?.testCaseId ?? digest(test.key),
      historyId: stated.run ? digest([historyId, run]) : historyId,
      parameters: [...parameters, ...shared, ...result.parameters.filter(({ excluded }) => excluded)],
      labels: labelOf(result) ? result.labels : [...result.labels, { name: ATTEMPT_LABEL, value: `${run} - ${index}` }],
    }));
  });
  const runs = new Set(verdict.runs.map(({ ledger }) => ledger.header.run));
  const foreign = found.filter((result) => {
    const run = runOf(result);
    // Allure's reporter writes a test that never began as skipped, and that has no label.
    return run ? !runs.has(run) : result.status !== 'skipped' || runs.size === 0;
  });
  const problems = problemsOfRuns(verdict);
  if (problems.length === 0 || runs.size === 0) return { own, foreign };
  const whole = { ...blankResult('The run as a whole'), labels: [{ name: ATTEMPT_LABEL, value: [...runs][0] }] };
  return { own: [...own, withOutcome(whole, 'missing', problems.join('\n'))], foreign };
}

/** Puts these results in the place of those in a folder. */
export function writeResults(folder: string, results: AllureResult[]): void {
  mkdirSync(folder, { recursive: true });
  const names = new Set(results.map(({ uuid }) => `${uuid}-result.json`));
  for (const result of results) writeText(join(folder, `${result.uuid}-result.json`), JSON.stringify(result));
  for (const name of readdirSync(folder))
    if (name.endsWith('-result.json') && !names.has(name)) rmSync(join(folder, name));
  writeText(join(folder, 'categories.json'), JSON.stringify(CATEGORIES, null, 2));
}
