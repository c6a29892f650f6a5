import { RackError, UndecidedError } from '../../support/errors.js';
import type { Episode, Subject } from './episode.js';
import { shrink } from './shrink.js';
import { type Step, stepsFor } from './steps.js';
import { SAMPLE_KEYBOARD } from './user.js';

export interface Play {
  kind: 'episode' | 'replay';
  /** How many times a rack fault has interrupted it. */
  retry: number;
}

/**
 * Runs one episode at a time. It rejects with a RackError for a rack fault, or an UndecidedError if the cause is
 * unclear.
 */
export interface Lane {
  play(steps: Step[], play: Play): Promise<Episode>;
}

type Shown = { steps: Step[]; failure: NonNullable<Episode['failure']> };

export interface Finding {
  symptom: string;
  problem: string;
  isCrash: boolean;
  steps: Step[];
  /** How many times the search has seen this finding. */
  seen: number;
  /** How many times its steps were replayed from a fresh start. */
  replays: number;
  reproduced: number;
}

interface SearchOptions {
  seed: string;
  subject: Subject;
  /** Whether the episode of this number may begin. */
  goesOn(episode: number): boolean;
  /** Whether a finding is worth shrinking. */
  wants(finding: Finding): boolean;
  /** Called when the lane has just reproduced the finding's symptom with its steps. */
  onShown(finding: Finding, lane: Lane): Promise<void>;
  onSettled(finding: Finding): void;
}

/**
 * An episode builds only on episodes at least this many before it, so that a seed gives the same episodes with any
 * number of lanes.
 */
const LAG = 16;
const REPLAYS = 3;
const MOST_LOST_IN_A_ROW = 3;

/** Plays episodes, prefers what reached new states and lines, and confirms and shrinks each new symptom. */
export class Search {
  readonly findings = new Map<string, Finding>();
  readonly reached = { lines: new Set<string>(), moves: new Set<string>() };
  readonly #options: SearchOptions;
  /** For each episode, the promising step sequences found up to and including it. */
  readonly #promising: Promise<Step[][]>[] = [];
  readonly #inHand = new Set<string>();
  #lostInARow = 0;

  constructor(options: SearchOptions) {
    this.#options = options;
  }

  /** How many episodes have begun. */
  get begun(): number {
    return this.#promising.length;
  }

  /** Call it once for each lane. */
  async run(lane: Lane): Promise<void> {
    const { seed, subject } = this.#options;
    for (let number; this.#options.goesOn((number = this.#promising.length));) {
      const playing = Promise.resolve(this.#promising[number - LAG] ?? []).then(async (promising) => {
        const steps = stepsFor(`${seed} ${number}`, subject.device ?? SAMPLE_KEYBOARD, subject.peers, promising);
        return { steps, episode: await this.#play(lane, steps, 'episode') };
      });
      const learning = Promise.all([this.#promising[number - 1] ?? [], playing]).then(([before, { steps, episode }]) =>
        episode ? this.#learn(before, steps, episode) : before,
      );
      learning.catch(() => {});
      this.#promising.push(learning);
      const { steps, episode } = await playing;
      // Replaying one finding may show others.
      const shown = episode?.failure ? [{ steps: steps.slice(0, episode.steps), failure: episode.failure }] : [];
      for (const one of shown) await this.#settle(lane, one, shown);
    }
  }

  #learn(promising: Step[][], steps: Step[], episode: Episode): Step[][] {
    const { reached } = this;
    const newAt = (['lines', 'moves'] as const).flatMap((kind) =>
      episode[kind].flatMap(([one, at]) => (reached[kind].size < reached[kind].add(one).size ? at : [])),
    );
    return newAt.length > 0 ? [...promising, steps.slice(0, Math.max(...newAt))] : promising;
  }

  /** Runs the steps, again after a rack fault. An undecided attempt is not repeated, and returns no episode. */
  async #play(lane: Lane, steps: Step[], kind: Play['kind'], retry = 0): Promise<Episode | undefined> {
    try {
      const episode = await lane.play(steps, { kind, retry });
      this.#lostInARow = 0;
      return episode;
    } catch (error) {
      if (!(error instanceof RackError) || ++this.#lostInARow >= MOST_LOST_IN_A_ROW) throw error;
      return error instanceof UndecidedError ? undefined : this.#play(lane, steps, kind, retry + 1);
    }
  }

  /** Records a failure as a finding, unless its symptom already has one. */
  async #note(lane: Lane, { steps, failure: { symptom, problem, isCrash } }: Shown): Promise<Finding> {
    const known = this.findings.get(symptom);
    const finding = known ?? { symptom, problem, isCrash, steps, seen: 0, replays: 0, reproduced: 0 };
    this.findings.set(symptom, finding);
    if (!known) await this.#options.onShown(finding, lane);
    return finding;
  }

  async #settle(lane: Lane, shown: Shown, others: Shown[]): Promise<void> {
    const [options, { symptom, problem }] = [this.#options, shown.failure];
    const finding = await this.#note(lane, shown);
    finding.seen++;
    if (finding.reproduced || this.#inHand.has(symptom)) return;
    Object.assign(finding, { steps: shown.steps, problem, replays: 0 });
    this.#inHand.add(symptom);
    const replay = async (candidate: Step[]) => {
      const episode = await this.#play(lane, candidate, 'replay');
      if (episode?.failure && !this.findings.has(episode.failure.symptom)) {
        const other = { steps: candidate.slice(0, episode.steps), failure: episode.failure };
        others.push(other);
        await this.#note(lane, other);
      }
      const failure = episode?.failure?.symptom === symptom ? episode.failure : undefined;
      const isSame = candidate === finding.steps;
      if (episode && isSame) finding.replays++;
      if (!episode || !failure) return undefined;
      if (isSame) finding.reproduced++;
      else
        Object.assign(finding, {
          steps: candidate.slice(0, episode.steps),
          problem: failure.problem,
          replays: 1,
          reproduced: 1,
        });
      await options.onShown(finding, lane);
      return episode.steps;
    };
    const isWanted = options.wants(finding);
    for (let tries = 0; tries < REPLAYS && finding.reproduced === 0; tries++) await replay(finding.steps);
    if (finding.reproduced > 0 && isWanted) {
      await shrink(finding.steps, replay);
      for (let tries = finding.replays; tries < REPLAYS; tries++) await replay(finding.steps);
    }
    this.#inHand.delete(symptom);
    options.onSettled(finding);
  }
}
