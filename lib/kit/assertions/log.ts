import { distance } from 'fastest-levenshtein';
import { type EventOf, follows, type Mark } from '../../timeline/events.js';
import { seconds } from '../../timeline/format.js';
import { START } from '../../timeline/timeline.js';
import { DEFERRAL_MS } from '../../zephyr/log-clock.js';
import type { Prompts } from '../../zephyr/prompts.js';
import { awaitLateLines } from '../late-lines.js';
import type { LiveKit } from '../live-kit.js';
import { whileRunning } from '../liveness/dead-kit.js';
import { sendersTo } from '../liveness/senders.js';
import { proveAbsence, proveLinesSeen } from './absence.js';
import type { Outcome, AssertionRequest } from './outcome.js';

export type LogPattern = string | RegExp;
type LineEvent = EventOf<'line'>;

const NEAR_MISS_LINES = 500;
const NEAR_MISS_LENGTH = 200;

const show = (pattern: LogPattern) => (typeof pattern === 'string' ? JSON.stringify(pattern) : String(pattern));

/** Returns where the first match at or after `from` ends, or -1. `^` also matches after a shell prompt. */
function finder(pattern: LogPattern, prompts: Prompts): (text: string, from: number) => number {
  if (typeof pattern === 'string') {
    return (text, from) => {
      const at = text.indexOf(pattern, from);
      return at < 0 ? -1 : at + pattern.length;
    };
  }
  const regex = new RegExp(pattern, `${pattern.flags.replace(/[gy]/g, '')}g`);
  const find = (text: string, from: number, start = 0) => {
    regex.lastIndex = from - start;
    return regex.test(text.slice(start)) ? start + regex.lastIndex : -1;
  };
  if (!pattern.source.includes('^')) return find;
  return (text, from) =>
    [0, ...prompts.startsIn(text)].map((start) => find(text, Math.max(from, start), start)).find((end) => end >= 0) ??
    -1;
}

/** Matches patterns in order, each after the previous one: on a later line, or further along the same line. */
class Sequence {
  readonly matched: LineEvent[] = [];
  /** After the period has ended, a line counts only if its time stamp is within the period. */
  endedAt: number | undefined;
  /** A matching line that arrived after the period, with no time stamp to show when it was logged. */
  unplaced: LineEvent | undefined;
  readonly #live: LiveKit;
  readonly #finders: ReturnType<typeof finder>[];
  readonly #since: Mark;
  readonly #earlyFrom: number;
  #usedOfUnfinished = 0;

  /** From `earlyFrom` on, lines between a reset and its banner count too. */
  constructor(live: LiveKit, patterns: LogPattern[], since: Mark, earlyFrom?: Mark) {
    this.#live = live;
    this.#earlyFrom = earlyFrom?.seq ?? Infinity;
    this.#finders = patterns.map((pattern) => finder(pattern, live.recorder.life.prompts));
    this.#since = since;
  }

  get complete(): boolean {
    return this.matched.length === this.#finders.length;
  }

  feed(line: LineEvent): void {
    let from = Math.max(this.#usedOfUnfinished, this.#live.visibleFrom(line, this.#since));
    const counts = !line.disregarded || (line.disregarded === 'before-boot' && line.seq >= this.#earlyFrom);
    while (counts && from < line.text.length) {
      const end = this.#finders[this.matched.length]?.(line.text, from) ?? -1;
      if (end < 0 || !this.#isInPeriod(line)) break;
      this.matched.push(line);
      from = end;
    }
    this.#usedOfUnfinished = line.unfinished ? from : 0;
  }

  #isInPeriod(line: LineEvent): boolean {
    if (this.endedAt === undefined) return true;
    const loggedBy = this.#live.recorder.logClock.loggedBy(line);
    if (loggedBy === undefined && this.matched.length === this.#finders.length - 1) this.unplaced ??= line;
    return (loggedBy ?? Infinity) <= this.endedAt;
  }
}

export async function assertLog(live: LiveKit, expected: unknown, question: AssertionRequest): Promise<Outcome> {
  const patterns = checkedPatterns(expected);
  const isOfReports = patterns.some((pattern) => live.sample.reportLine?.test(String(pattern)));
  const restsOn = () => [live, ...(isOfReports ? sendersTo(live) : [])];
  return whileRunning(restsOn, question, () => watchLog(live, patterns, question));
}

async function watchLog(live: LiveKit, patterns: LogPattern[], question: AssertionRequest): Promise<Outcome> {
  const { timeline } = live.context;
  const sequence = new Sequence(live, patterns, question.since, question.negated ? live.recorder.ownFrom : undefined);
  const feed = timeline.visit(
    live.controls.name,
    'line',
    question.since,
    (line) => sequence.feed(line),
    (text) => {
      const next = patterns[sequence.matched.length];
      return typeof next === 'string' ? text.includes(next) : next !== undefined;
    },
  );
  const isComplete = () => (feed(), sequence.complete);
  if (!(await timeline.wait(() => isComplete() || undefined, question.timeoutMs))) {
    sequence.endedAt = timeline.now();
    await awaitLateLines(live, isComplete);
  }

  const last = sequence.matched.at(-1);
  const missing = patterns[sequence.matched.length];
  const satisfied = sequence.complete !== question.negated;
  const found = last && `${JSON.stringify(last.text)} at ${seconds(last.time)}`;
  if (question.negated && missing !== undefined) {
    proveAbsence(live, question.since, `that ${show(missing)} was not logged`);
    proveNoneLate(live, sequence, isComplete);
    if (patterns.length > 1) warnOfPart(live, patterns, question.since);
  }
  if (!question.negated && !satisfied) {
    live.checkSoleReader();
    proveLinesSeen(live, question.since);
  }
  return {
    satisfied,
    expected: patterns.map(show).join(', then '),
    received: missing === undefined ? `${found}` : `no line with ${show(missing)}${found ? ` after ${found}` : ''}`,
    notes: satisfied || missing === undefined ? [] : explainMiss(live, missing, question.since),
  };
}

/**
 * A deferred log also delays `printk` output, which has no time stamp, and any log may still turn out to be deferred.
 */
function proveNoneLate(live: LiveKit, sequence: Sequence, isComplete: () => boolean): void {
  const [{ timeline, windows }, { logClock }] = [live.context, live.recorder];
  const { unplaced, endedAt = 0 } = sequence;
  if (unplaced && logClock.mayLag) {
    const problem = `cannot tell whether ${JSON.stringify(unplaced.text)} was logged within the period of not.toLog, as the log may be deferred and the line has no usable time stamp`;
    const remedy = 'Log it with LOG_INF, or build with CONFIG_LOG_MODE_IMMEDIATE=y.';
    throw timeline.failNow(live.undecided(problem, { code: 'output-missing', remedy }));
  }
  const key = `${live.title} ${timeline.mark().seq} late lines of ${endedAt}`;
  const check = () => {
    if (timeline.now() < endedAt + DEFERRAL_MS) windows.recheckAtClose(key, check);
    if (!isComplete()) return undefined;
    const line = JSON.stringify(sequence.matched.at(-1)?.text);
    return live.failure(`after not.toLog had passed, ${line} came, which was logged within its period`, {
      code: 'assertion',
    });
  };
  if (logClock.mode === 'unknown' && logClock.mayLag) windows.recheckAtClose(key, check);
}

/** A negated list forbids the whole sequence, which is easily taken for forbidding each of its lines. */
function warnOfPart(live: LiveKit, patterns: LogPattern[], since: Mark): void {
  const parts = patterns.map((pattern) => new Sequence(live, [pattern], since));
  live.context.timeline.visit(live.controls.name, 'line', since, (line) => parts.forEach((part) => part.feed(line)))();
  const logged = patterns.filter((_, index) => parts[index]?.complete).map(show);
  if (logged.length === 0) return;
  const text = `not.toLog passed, as its list did not appear whole and in order, but a part matched: ${logged.join(', ')}`;
  live.context.runner.report(`${live.title}: ${text}. To forbid each line, assert each by itself.`, 'warning');
}

function checkedPatterns(expected: unknown): LogPattern[] {
  const patterns: unknown[] = Array.isArray(expected) ? expected : [expected];
  const usable = (pattern: unknown) => pattern instanceof RegExp || (typeof pattern === 'string' && pattern !== '');
  if (patterns.length === 0 || !patterns.every(usable)) {
    throw new TypeError('toLog takes a string that is not empty, a RegExp, or a list of at least one of those');
  }
  if (patterns.some((pattern) => typeof pattern === 'string' && /[\r\n]/.test(pattern))) {
    throw new TypeError('toLog matches within a line, without its ending: give several lines as a list');
  }
  return patterns as LogPattern[];
}

function explainMiss(live: LiveKit, pattern: LogPattern, since: Mark): string[] {
  const find = finder(pattern, live.recorder.life.prompts);
  let elsewhere: LineEvent | undefined;
  live.context.timeline.visit(live.controls.name, 'line', START, (line) => {
    if (find(line.text, 0) >= 0) elsewhere = line;
  })();
  if (elsewhere)
    return [`It appeared earlier, at ${seconds(elsewhere.time)}, ${whyNotCounted(live, elsewhere, since)}.`];
  const candidates = live.lastLines(NEAR_MISS_LINES).filter((line) => line.seq >= since.seq && !line.disregarded);
  const nearest = nearestLine(typeof pattern === 'string' ? pattern : pattern.source, candidates);
  return nearest ? [`Nearest miss: ${JSON.stringify(nearest.text)} at ${seconds(nearest.time)}`] : [];
}

function whyNotCounted(live: LiveKit, line: LineEvent, since: Mark): string {
  if (line.disregarded === 'before-boot') return 'before the boot banner, so it is old output and satisfies nothing';
  if (line.disregarded === 'set-aside') return 'but a page object caused it and set it aside';
  if (line.seq >= since.seq && live.visibleFrom(line, since) === 0) return 'which is out of the expected order';
  if (line.seq >= since.seq && !follows({ ...line, loggedBy: live.recorder.logClock.loggedBy(line) }, since))
    return "but its time stamp shows that it was logged before this assertion's window";
  return "before this assertion's window; take kit.mark() sooner and pass it as { since }";
}

function nearestLine(wanted: string, lines: LineEvent[]): LineEvent | undefined {
  let best: { line: LineEvent; edits: number } | undefined;
  for (const line of lines) {
    const text = line.text.slice(0, NEAR_MISS_LENGTH);
    // The pattern need only be part of the line, so the line's extra characters are nearly free.
    const edits = distance(wanted, text) - 0.9 * Math.max(0, text.length - wanted.length);
    if (edits <= (best?.edits ?? wanted.length * 0.6)) best = { line, edits };
  }
  return best?.line;
}
