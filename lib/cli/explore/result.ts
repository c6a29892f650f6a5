import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Subject } from '../../hid-checks/explore/episode.js';
import type { Finding, Search } from '../../hid-checks/explore/search.js';
import { problemsOfRuns } from '../../reports/summary.js';
import { describeBackend } from '../../reports/timeline/page.js';
import { TIMELINE_FILES } from '../../reports/timeline/write.js';
import { printable } from '../../support/safe-text.js';
import { testsOf, type Verdict } from '../../verdict/run.js';
import { tallyOf } from './exploration.js';
import type { FindingsFolder, Status } from './findings-folder.js';

export interface Result {
  backend: string;
  seed: number;
  peers: string[];
  cancelled: boolean;
  /** The run's folder. */
  run: string;
  /** What was not checked because the device's description lacks it. */
  notJudged: string[];
  covered: ReturnType<typeof tallyOf> & { lines: number; moves: number };
  findings: (Finding & { status: Status; spec: string; page: string })[];
  /** Episodes that neither passed nor gave a finding. */
  unsettled: { outcome: string; problem: string; page?: string }[];
  /** What is wrong with the run as a whole. */
  problems: string[];
}

const PARTS = { inputButtons: 'input', capsLockLed: 'the caps lock LED', passkey: 'failed pairings and lost bonds' };

export function resultOf(
  { findings, reached }: Search,
  verdict: Verdict,
  folder: FindingsFolder,
  { device, peers }: Subject,
  run: Pick<Result, 'backend' | 'seed' | 'cancelled' | 'run'>,
): Result {
  const parts = Object.entries(PARTS) as [keyof typeof PARTS, string][];
  const unsettled = testsOf(verdict).flatMap(({ outcome, decisive }) => {
    if (!decisive?.headline || findings.has(decisive.record.end?.reason ?? '')) return [];
    const page = relative('.', join(run.run, decisive.folder ?? '', TIMELINE_FILES.page));
    return { outcome, problem: decisive.headline, page: existsSync(page) ? page : undefined };
  });
  return {
    ...run,
    peers,
    notJudged: parts.flatMap(([part, what]) => (device && !device[part] ? `${what} (no ${part})` : [])),
    covered: { ...tallyOf(verdict), lines: reached.lines.size, moves: reached.moves.size },
    findings: [...findings.values()].map((one) => ({ ...one, status: folder.statusOf(one), ...folder.filesOf(one) })),
    unsettled,
    problems: problemsOfRuns(verdict),
  };
}

export function inWords({
  findings,
  unsettled,
  problems,
  covered,
  peers,
  backend,
  cancelled,
  notJudged,
}: Result): string {
  const { episodes, steps, durationMs, lines, moves, lost } = covered;
  return [
    ...findings.flatMap((one) => [
      `${one.status}: ${one.symptom}${one.isCrash ? ' (a crash or a hang cannot be accepted)' : ''}`,
      `  ${one.problem}`,
      `  Steps: ${one.steps.length}. Replays that showed it: ${one.reproduced} of ${one.replays}. Episodes that met it: ${one.seen}.`,
      `  ${one.spec}`,
      '',
    ]),
    ...unsettled.flatMap(({ outcome, problem, page }) => [
      `${outcome}: ${problem}`,
      page !== undefined && `  ${page}`,
      '',
    ]),
    cancelled && 'Cancelled. What was found is kept, but may not be shrunk.',
    `Episodes with ${peers.join(' and ')}: ${episodes}, of ${steps} steps and ${Math.round(durationMs / 1000)} s of the station's time in all.`,
    `Pairs of a state and a step: ${moves}. Kinds of console line: ${lines}.`,
    lost > 0 && `Attempts lost to rack faults: ${lost}.`,
    ...problems,
    notJudged.length > 0 && `Not judged: ${notJudged.join(', ')}.`,
    'What was not found may still be there: finding nothing proves nothing.',
    `Backend: ${describeBackend(backend)}.`,
  ]
    .flatMap((line) => (line === false ? [] : printable(line)))
    .join('\n');
}
