import { isDeepStrictEqual } from 'node:util';
import { describeReport, type HidReport } from '../../ble/hid-report.js';
import { suggest } from '../../support/text.js';
import type { Mark } from '../../timeline/events.js';
import type { Witness } from '../session.js';
import type { Outcome, Question } from './outcome.js';

/** Anything that HID notifications arrive at. */
export interface HidReceiver {
  reports(options?: { since?: Mark }): HidReport[];
  toString(): string;
}

const FIELDS = [
  'bytes',
  'protocol',
  'id',
  'modifiers',
  'usages',
  'keys',
  'text',
  'buttons',
  'x',
  'y',
  'wheel',
  'pan',
] as const;
const UNORDERED = new Set(['modifiers', 'usages', 'keys', 'buttons']);
const REPORTS_SHOWN = 12;

type Fields = Partial<Pick<HidReport, (typeof FIELDS)[number]>>;
export type ExpectedReport = readonly number[] | Uint8Array | Fields;

const textOf = (reports: HidReport[]) => reports.map((report) => report.text).join('');

/** Each report id holds its own keys, so a movement of a mouse releases none. */
function keysDown(reports: HidReport[]): string[] {
  const protocol = reports.at(-1)?.protocol;
  const latest = new Map(
    reports.filter((one) => one.protocol === protocol && one.keys).map(({ id, keys }) => [id, keys ?? []]),
  );
  return [...latest.values()].flat();
}

const listed = (reports: HidReport[]) =>
  reports.length === 0
    ? []
    : [['Last reports:', ...reports.slice(-REPORTS_SHOWN).map((report) => `  ${describeReport(report)}`)].join('\n')];

/** "Exactly" lasts as long as the window: a report that comes after the match still fails the test. */
function holdUntilWindowCloses(
  session: Witness,
  receiver: HidReceiver,
  matcher: string,
  surplus: () => string | undefined,
): void {
  session.context.windows.recheckAtClose(`${session.title} ${receiver.toString()} ${matcher}`, () => {
    const problem = surplus();
    if (problem) throw session.failure(`after ${matcher} had passed, ${problem}`);
  });
}

export async function assertKeys(
  session: Witness,
  receiver: HidReceiver,
  expected: unknown,
  question: Question,
): Promise<Outcome> {
  if (typeof expected !== 'string' || expected === '') {
    throw new TypeError('toReceiveKeys takes the text to be typed; to expect silence, use not.toLog("Notification")');
  }
  const { timeline } = session.context;
  const reports = () => receiver.reports({ since: question.since });
  const testHoldsButton = () => {
    for (const event of timeline.backwards()) if (event.type === 'button') return event.pressed;
    return false;
  };
  const stuckKeys = () => (testHoldsButton() ? [] : keysDown(reports()));

  const verdict = await timeline.wait(() => {
    const typed = textOf(reports());
    if (question.negated) return typed.includes(expected) || undefined;
    if (!expected.startsWith(typed)) return false;
    return (typed === expected && stuckKeys().length === 0) || undefined;
  }, question.timeoutMs);

  if (verdict && !question.negated) {
    holdUntilWindowCloses(session, receiver, 'toReceiveKeys', () => {
      const typed = textOf(reports());
      return typed === expected ? undefined : `${JSON.stringify(expected)} became ${JSON.stringify(typed)}`;
    });
  }
  const typed = textOf(reports());
  const stuck =
    typed === expected && stuckKeys().length > 0 ? `, but ${stuckKeys().join(', ')} was never released` : '';
  const earlier = typed === '' && textOf(receiver.reports()).includes(expected);
  return {
    satisfied: Boolean(verdict) !== question.negated,
    expected: JSON.stringify(expected),
    received: JSON.stringify(typed) + stuck,
    notes: [...(earlier ? ["It was typed earlier, before this assertion's window."] : []), ...listed(reports())],
  };
}

/** One report must be among those of the window. A list must be all of them, in order. */
export async function assertReports(
  session: Witness,
  receiver: HidReceiver,
  expected: unknown,
  question: Question,
): Promise<Outcome> {
  const isList = Array.isArray(expected) && expected.some((item) => typeof item === 'object');
  const wanted = (isList ? (expected as unknown[]) : [expected]).map(asFields);
  const reports = () => receiver.reports({ since: question.since });
  const fitsAt = (all: HidReport[], start: number) => wanted.every((fields, index) => fits(all[start + index], fields));

  const verdict = await session.context.timeline.wait(() => {
    const all = reports();
    if (!isList || question.negated) return all.some((_, start) => fitsAt(all, start)) || undefined;
    if (all.some((report, index) => !fits(report, wanted[index]))) return false;
    return all.length === wanted.length || undefined;
  }, question.timeoutMs);

  if (verdict && isList && !question.negated) {
    holdUntilWindowCloses(session, receiver, 'toReceiveReport', () => {
      const surplus = reports()[wanted.length];
      return surplus && `one more report came: ${describeReport(surplus)}`;
    });
  }
  const count = reports().length;
  const earlier = receiver.reports().some((report) => report.seq < question.since.seq && fits(report, wanted[0]));
  return {
    satisfied: Boolean(verdict) !== question.negated,
    expected: wanted.map((fields) => JSON.stringify(fields)).join(', then '),
    received: count === 1 ? '1 report' : `${count} reports`,
    notes: [...(earlier ? ["Such a report came earlier, before this assertion's window."] : []), ...listed(reports())],
  };
}

function asFields(expected: unknown): Fields {
  const isBytes = Array.isArray(expected) || expected instanceof Uint8Array;
  const fields = isBytes ? { bytes: expected } : expected;
  const entries = typeof fields === 'object' && fields !== null ? Object.entries(fields) : [];
  if (entries.length === 0 || entries.some(([, value]) => value === undefined) || (isBytes && expected.length === 0)) {
    throw new TypeError(`toReceiveReport takes a report's bytes, or an object with some of: ${FIELDS.join(', ')}`);
  }
  for (const [name] of entries) {
    if (!FIELDS.some((field) => field === name)) {
      throw new TypeError(`A report has no field "${name}". ${suggest(name, FIELDS)}`);
    }
  }
  return Object.fromEntries(entries.map(([name, value]) => [name, value instanceof Uint8Array ? [...value] : value]));
}

function fits(report: HidReport | undefined, fields: Fields | undefined): boolean {
  if (!report || !fields) return false;
  return FIELDS.every((name) => {
    const comparable = (value: unknown) =>
      UNORDERED.has(name) && Array.isArray(value) ? value.map((item) => JSON.stringify(item)).sort() : value;
    return !(name in fields) || isDeepStrictEqual(comparable(report[name]), comparable(fields[name]));
  });
}
