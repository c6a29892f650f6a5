import { distance } from 'fastest-levenshtein';
import type { EventOf, Mark } from '../../timeline/events.js';
import { seconds } from '../../timeline/format.js';
import { START } from '../../timeline/timeline.js';
import { visibleFrom } from '../console.js';
import type { KitSession } from '../session.js';
import type { Outcome, Question } from './outcome.js';

export type LogPattern = string | RegExp;
type LineEvent = EventOf<'line'>;

const NEAR_MISS_LINES = 500;
const NEAR_MISS_LENGTH = 200;

const show = (pattern: LogPattern) => (typeof pattern === 'string' ? JSON.stringify(pattern) : String(pattern));

/** Gives where the first match at or after `from` ends, or -1. */
function finder(pattern: LogPattern): (text: string, from: number) => number {
  if (typeof pattern === 'string') {
    return (text, from) => {
      const at = text.indexOf(pattern, from);
      return at < 0 ? -1 : at + pattern.length;
    };
  }
  const regex = new RegExp(pattern, `${pattern.flags.replace(/[gy]/g, '')}g`);
  return (text, from) => {
    regex.lastIndex = from;
    return regex.test(text) ? regex.lastIndex : -1;
  };
}

/** Matches patterns in order, each behind the one before: on a later line, or further along a fused one. */
class Sequence {
  readonly matched: LineEvent[] = [];
  readonly #finders: ReturnType<typeof finder>[];
  readonly #since: Mark;
  #usedOfUnfinished = 0;

  constructor(patterns: LogPattern[], since: Mark) {
    this.#finders = patterns.map(finder);
    this.#since = since;
  }

  get complete(): boolean {
    return this.matched.length === this.#finders.length;
  }

  feed(line: LineEvent): void {
    let from = Math.max(this.#usedOfUnfinished, visibleFrom(line, this.#since));
    while (!line.disregarded && from < line.text.length) {
      const end = this.#finders[this.matched.length]?.(line.text, from) ?? -1;
      if (end < 0) break;
      this.matched.push(line);
      from = end;
    }
    this.#usedOfUnfinished = line.unfinished ? from : 0;
  }
}

export async function assertLog(session: KitSession, expected: unknown, question: Question): Promise<Outcome> {
  const patterns = checkedPatterns(expected);
  const { timeline } = session.context;
  const sequence = new Sequence(patterns, question.since);
  const feed = timeline.visit(
    session.device.name,
    'line',
    question.since,
    (line) => sequence.feed(line),
    (text) => {
      const next = patterns[sequence.matched.length];
      return typeof next === 'string' ? text.includes(next) : next !== undefined;
    },
  );
  await timeline.wait(() => {
    feed();
    return sequence.complete || undefined;
  }, question.timeoutMs);

  const last = sequence.matched.at(-1);
  const missing = patterns[sequence.matched.length];
  const satisfied = sequence.complete !== question.negated;
  const found = last && `${JSON.stringify(last.text)} at ${seconds(last.time)}`;
  return {
    satisfied,
    expected: patterns.map(show).join(', then '),
    received: missing === undefined ? `${found}` : `no line with ${show(missing)}${found ? ` after ${found}` : ''}`,
    notes: satisfied || missing === undefined ? [] : explainMiss(session, missing, question.since),
  };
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

function explainMiss(session: KitSession, pattern: LogPattern, since: Mark): string[] {
  const find = finder(pattern);
  let elsewhere: LineEvent | undefined;
  session.context.timeline.visit(session.device.name, 'line', START, (line) => {
    if (find(line.text, 0) >= 0) elsewhere = line;
  })();
  if (elsewhere) return [`It appeared earlier, at ${seconds(elsewhere.time)}, ${whyNotCounted(elsewhere, since)}.`];
  const candidates = session.lastLines(NEAR_MISS_LINES).filter((line) => line.seq >= since.seq && !line.disregarded);
  const nearest = nearestLine(typeof pattern === 'string' ? pattern : pattern.source, candidates);
  return nearest ? [`Nearest miss: ${JSON.stringify(nearest.text)} at ${seconds(nearest.time)}`] : [];
}

function whyNotCounted(line: LineEvent, since: Mark): string {
  if (line.disregarded === 'before-boot') return 'before the boot banner, so it is old output and satisfies nothing';
  if (line.disregarded === 'set-aside') return 'but a page object caused it and set it aside';
  if (line.seq >= since.seq && visibleFrom(line, since) === 0) return 'which is out of the expected order';
  return "before this assertion's window; take kit.mark() sooner and pass it as { since }";
}

function nearestLine(wanted: string, lines: LineEvent[]): LineEvent | undefined {
  let best: { line: LineEvent; edits: number } | undefined;
  for (const line of lines) {
    const text = line.text.slice(0, NEAR_MISS_LENGTH);
    // The pattern need only be part of the line, so the line's surplus costs next to nothing.
    const edits = distance(wanted, text) - 0.9 * Math.max(0, text.length - wanted.length);
    if (edits <= (best?.edits ?? wanted.length * 0.6)) best = { line, edits };
  }
  return best?.line;
}
