import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Episode } from '../../hid-checks/explore/episode.js';
import type { Finding, Lane, Play } from '../../hid-checks/explore/search.js';
import type { Step } from '../../hid-checks/explore/steps.js';
import { plannedRack } from '../../rack/planned.js';
import type { Rack } from '../../rack/rack.js';
import { ConfigError, RackError } from '../../support/errors.js';
import { failure, failureOf } from '../../verdict/failure.js';
import { appendEntry, openLedger, readLedger } from '../../verdict/ledger-file.js';
import type { End } from '../../verdict/ledger-format.js';
import { judge, type Verdict } from '../../verdict/run.js';
import { addLast } from '../playwright.js';
import type { FindingsFolder } from './findings-folder.js';
import { type AttemptKey, folderOf, type Worker } from './worker.js';

const NOT_REPRODUCED = failure('undecided', 'not-reproduced', 'no replay showed this failure again', 'explains');
const NEVER_WORKED = failure(
  'firmware',
  'never-worked',
  'The device worked in no episode. See first that its description is right.',
);
const NO_EPISODE = failure('undecided', 'cut-short', 'No episode was played to its end.');

export interface RecordedLane extends Lane {
  /** The folder with the timeline of the lane's latest failure. */
  folder: string;
}

/** The ledger of `explore`, in which each episode and each replay is a test. */
export class Exploration {
  readonly folder: string;
  readonly #findings: FindingsFolder;
  readonly #open = new Set<AttemptKey>();
  readonly #bySymptom = new Map<string, AttemptKey[]>();
  readonly #counts = { episode: 0, replay: 0 };

  constructor(folder: string, rack: Rack, findings: FindingsFolder, shard?: [number, number]) {
    this.folder = folder;
    this.#findings = findings;
    openLedger(this.folder, { command: 'explore', shard });
    appendEntry(this.folder, { type: 'plan', tests: [], ...plannedRack(() => rack) });
  }

  laneOn(worker: Worker): RecordedLane {
    let [key, spare] = ['', ''];
    const lane: RecordedLane = {
      folder: '',
      play: async (steps, { kind, retry }: Play) => {
        // Remove the page: a finding's page is kept beside its test, and one defect may end hundreds of episodes.
        if (spare) rmSync(spare, { recursive: true, force: true });
        if (retry === 0) {
          key = `${kind}-${++this.#counts[kind]}`;
          appendEntry(this.folder, { type: 'plan', tests: [{ id: key, key, repeat: 0, tags: [kind] }] });
        }
        lane.folder = join(this.folder, folderOf({ key, retry }));
        const episode = await this.#play(worker, { key, retry }, steps);
        spare = episode.failure?.isCrash ? '' : lane.folder;
        return episode;
      },
    };
    return lane;
  }

  /** `error` is what ended the search early, if anything did. */
  close(findings: Finding[], { cancelled, error }: { cancelled: boolean; error?: unknown }): Verdict {
    for (const attempt of this.#open) this.#end(attempt, { status: 'interrupted' });
    const ledger = readLedger(this.folder);
    const add = (entry: Parameters<typeof addLast>[2]) => addLast(this.folder, ledger, entry);
    for (const { symptom } of findings.filter((one) => this.#findings.statusOf(one) === 'unconfirmed'))
      for (const attempt of this.#bySymptom.get(symptom) ?? [])
        add({ type: 'failure', ...attempt, failure: NOT_REPRODUCED });
    const { episodes, worked } = tallyOf(judge([ledger]));
    if (error) add({ type: 'error', failure: failureOf(error) });
    // A device that never worked has not been explored, even if every finding is accepted.
    if (episodes > 0 && worked === 0) add({ type: 'error', failure: NEVER_WORKED });
    if (episodes === 0 && !error && !cancelled) add({ type: 'error', failure: NO_EPISODE });
    add({ type: 'close', status: cancelled ? 'interrupted' : 'passed' });
    return judge([ledger]);
  }

  async #play(worker: Worker, attempt: AttemptKey, steps: Step[]): Promise<Episode> {
    this.#open.add(attempt);
    const episode = await worker.play(this.folder, attempt, steps).catch((error: unknown) => {
      if (error instanceof RackError || error instanceof ConfigError) this.#end(attempt, { status: 'failed' });
      throw error;
    });
    const { failure: found, durationMs, worked } = episode;
    if (found) this.#bySymptom.set(found.symptom, [...(this.#bySymptom.get(found.symptom) ?? []), attempt]);
    this.#end(attempt, {
      status: found ? 'failed' : 'passed',
      expectedToFail: found !== undefined && this.#findings.accepts(found),
      reason: found?.symptom,
      durationMs,
      episode: { steps: episode.steps, worked },
    });
    return episode;
  }

  #end(attempt: AttemptKey, end: Partial<End> & Pick<End, 'status'>): void {
    if (this.#open.delete(attempt))
      appendEntry(this.folder, { type: 'end', ...attempt, expectedToFail: false, ...end });
  }
}

/** The totals of the episodes, not counting replays. */
export function tallyOf({ runs }: Verdict) {
  const tests = runs.flatMap((run) => run.tests);
  const ends = tests.flatMap(({ tags, attempts }) => (tags?.includes('episode') && attempts.at(-1)?.record.end) || []);
  const played = ends.filter(({ episode }) => episode);
  const sum = (of: (end: End) => number | boolean | undefined) =>
    played.reduce((all, end) => all + Number(of(end) ?? 0), 0);
  return {
    episodes: played.length,
    steps: sum(({ episode }) => episode?.steps),
    durationMs: sum(({ durationMs }) => durationMs),
    /** Episodes in which the device worked at all. */
    worked: sum(({ episode }) => episode?.worked),
    lost: tests.flatMap(({ attempts }) => attempts).filter(({ outcome }) => outcome === 'rack').length,
  };
}
