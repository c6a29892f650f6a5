import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pairName, planSchema } from '../lib/qualify/plan.js';
import { readRuns } from '../lib/qualify/runs.js';
import { judgePlan } from '../lib/qualify/verdict.js';
import { linesOf } from './support/ledgers.js';
import { planFor, shared } from './support/project.js';
import { checkLives, greenIn, livesProject } from './support/real-lives.js';
import { scratch, writeFiles } from './support/scratch.js';

const PLAN = planSchema.parse(planFor(['r1'], { boards: [{ app: 'nrf52840dk/nrf52840' }] }));

const run = shared(async (folder) => {
  const user = livesProject(folder);
  return { user, ...(await user.test('--reporter=json', '--retries=2')) };
});

test('under hilwright test no life that showed a defect is green, and every healthy one is', async () => {
  const { user, stdout } = await run();
  checkLives(user, greenIn({ stdout }));
});

test('as evidence no life that showed a defect is green, even if a resume passes, and every healthy one is', async () => {
  const { user } = await run();
  const [evidence, [folder]] = [scratch(), user.runs()];
  const [header, plan, ...entries] = linesOf(user.read(`${folder}/ledger.jsonl`));
  const lines = [{ ...header, release: { pair: pairName(PLAN.boards[0]), tools: {} } }, plan, ...entries];
  cpSync(join(user.folder, folder), join(evidence, 'runs/first'), { recursive: true });
  writeFiles(evidence, { 'runs/first/ledger.jsonl': lines.map((line) => `${JSON.stringify(line)}\n`).join('') });
  const standingsAfter = (...runs) => judgePlan(PLAN, plan.tests, runs).matrix[0].tests;

  const [first] = readRuns(evidence, undefined);
  const proven = standingsAfter(first).find(({ verdict }) => verdict === 'qualified');
  const pass = first.attempts.find((attempt) => attempt.test === proven.test);
  const resumed = { ...first, attempts: plan.tests.map(({ id }) => ({ ...pass, test: id })) };
  expect(new Set(standingsAfter(resumed).map(({ verdict }) => verdict))).toEqual(new Set(['qualified']));
  for (const standings of [standingsAfter(first), standingsAfter(first, resumed)])
    checkLives(
      user,
      standings.map(({ test: id, verdict }) => [id, verdict === 'qualified', verdict === 'failed']),
    );
});
