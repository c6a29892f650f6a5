import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { Episode, Subject } from '../../hid-checks/explore/episode.js';
import type { Step } from '../../hid-checks/explore/steps.js';
import type { InventoryChoice } from '../../rack/inventory/load.js';
import { detailsOf, ERROR_OF, type ErrorDetails, type Party, partyOf, problemOf } from '../../support/errors.js';
import { packageFile } from '../../support/package-files.js';

export interface AttemptKey {
  key: string;
  retry: number;
}

export interface Job {
  choice: InventoryChoice;
  subject: Subject;
  runFolder: string;
  attempt: AttemptKey;
  steps: Step[];
}

export type Answer =
  { episode: Episode } | { party: Party; problem: string; details: ErrorDetails } | { defect: string };

/** The attempt's folder, relative to the run's folder. */
export const folderOf = ({ key, retry }: AttemptKey): string => `attempts/${key}${retry ? `-retry${retry}` : ''}`;

export function errorAnswer(error: unknown): Answer {
  const party = partyOf(error);
  if (!party) return { defect: (error instanceof Error && error.stack) || String(error) };
  const { cause: _, ...details } = detailsOf(error);
  return { party, problem: problemOf(error), details };
}

/** Runs episodes in a child process, as a simulation keeps one core busy. */
export class Worker {
  readonly #setting: Pick<Job, 'choice' | 'subject'>;
  readonly #child: ChildProcess;
  readonly #exit: Promise<Answer[]>;

  constructor(setting: Pick<Job, 'choice' | 'subject'>, index: number) {
    this.#setting = setting;
    // Its own process group keeps terminal signals from the worker. Standard output is reserved for the command's
    // result.
    this.#child = fork(packageFile('dist/lib/cli/explore/worker-main.js'), [], {
      serialization: 'advanced',
      detached: true,
      // As Playwright numbers its workers. Each number gives its simulations another core.
      env: { ...process.env, TEST_PARALLEL_INDEX: String(index) },
      stdio: ['ignore', 2, 2, 'ipc'],
    });
    this.#exit = once(this.#child, 'exit').then(([status, signal]) => [
      { defect: `A worker ended with ${signal ?? status}` },
    ]);
  }

  async play(runFolder: string, attempt: AttemptKey, steps: Step[]): Promise<Episode> {
    this.#child.send({ ...this.#setting, runFolder, attempt, steps } satisfies Job, () => {});
    const [answer] = (await Promise.race([once(this.#child, 'message'), this.#exit])) as [Answer];
    if ('episode' in answer) return answer.episode;
    throw 'defect' in answer ? new Error(answer.defect) : new ERROR_OF[answer.party](answer.problem, answer.details);
  }

  async close(): Promise<void> {
    if (this.#child.connected) this.#child.disconnect();
    await this.#exit;
  }
}
