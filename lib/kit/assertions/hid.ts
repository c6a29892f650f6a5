import { describeReport, type HidReport } from '../../ble/hid-report.js';
import { UndecidedError } from '../../support/errors.js';
import type { Mark } from '../../timeline/events.js';
import { awaitLateLines } from '../late-lines.js';
import { LiveKit, type AssertionSubject } from '../live-kit.js';
import { whileRunning } from '../liveness/dead-kit.js';
import { sendersTo } from '../liveness/senders.js';
import { proveAbsence, proveReportsSeen } from './absence.js';
import { asFields, checkTypable, fits } from './expected-report.js';
import type { Outcome, AssertionRequest } from './outcome.js';
import { stuckKeys } from './stuck-keys.js';

/** Anything that HID notifications arrive at. */
export interface HidReceiver {
  reports(options?: { since?: Mark }): HidReport[];
  toString(): string;
  /** @internal Like `reports`, but it does not throw if the list has a gap. */
  reportsSeen?(options?: { since?: Mark; until?: Mark }): HidReport[];
  /** @internal Whether the reports could come from the kit of this name. */
  hears?(kit: string): boolean;
  /** @internal Why the receiver cannot decode this field of a report, if it cannot. */
  cannotDecode?(field: string): string | undefined;
  /** @internal For a receiver that lags behind its radio: resolves when `reports` has all that has come. */
  catchUp?(): Promise<void>;
}

const REPORTS_SHOWN = 12;

const seenBy = (receiver: HidReceiver, since?: Mark, until?: Mark) =>
  receiver.reportsSeen?.({ since, until }) ?? receiver.reports({ since });

const textOf = (reports: HidReport[]) => reports.map((report) => report.text).join('');

const listed = (reports: HidReport[]) =>
  reports.length === 0
    ? []
    : [['Last reports:', ...reports.slice(-REPORTS_SHOWN).map((report) => `  ${describeReport(report)}`)].join('\n')];

/** An exact match must hold until the window closes: a report that comes after the match still fails the test. */
function holdUntilWindowCloses(
  live: AssertionSubject,
  receiver: HidReceiver,
  matcher: string,
  since: Mark,
  surplus: (atEnd: boolean) => string | undefined,
): void {
  proveAbsence(live, since, `that ${matcher} saw every report`);
  live.context.windows.recheckAtClose(`${live.title} ${receiver.toString()} ${matcher}`, (atEnd) => {
    const problem = surplus(atEnd);
    return problem ? live.failure(`after ${matcher} had passed, ${problem}`, { code: 'assertion' }) : undefined;
  });
}

const RAW_FIELDS = new Set(['seq', 'bytes', 'protocol', 'id']);
const isDecoded = (report: HidReport) => Object.keys(report).some((name) => !RAW_FIELDS.has(name) && name !== 'text');

/** A report that could not be decoded may have been the forbidden one. */
function proveNoneCame(live: AssertionSubject, reports: HidReport[], since: Mark, needsDecoding: boolean): void {
  proveAbsence(live, since, 'that no such report came');
  const opaque = needsDecoding ? reports.find((report) => !isDecoded(report)) : undefined;
  if (!opaque) return;
  throw new UndecidedError(
    `cannot prove that no such report came, as one cannot be decoded: ${describeReport(opaque)}`,
    {
      code: 'cannot-observe',
      place: live.place,
      remedy: "Assert on its bytes, or receive it with the host, which reads the device's report map.",
    },
  );
}

type Assertion = (
  live: AssertionSubject,
  receiver: HidReceiver,
  expected: unknown,
  question: AssertionRequest,
) => Promise<Outcome>;

/** To prove that no report came, both the sender and the receiver must be running. */
const withBothEnds =
  (assertion: Assertion): Assertion =>
  (live, receiver, expected, question) => {
    const ends = () =>
      live instanceof LiveKit
        ? [live, ...sendersTo(live)]
        : sendersTo(live, (receiver as { address?: string }).address);
    return whileRunning(ends, question, () => assertion(live, receiver, expected, question));
  };

export const assertKeys = withBothEnds(watchKeys);
export const assertReports = withBothEnds(watchReports);

/** Waits for a verdict on the period's reports, which a central with a deferred log prints late. */
async function verdictOn(
  live: AssertionSubject,
  judge: (until?: Mark) => boolean | undefined,
  { negated, timeoutMs }: AssertionRequest,
): Promise<boolean | undefined> {
  const { timeline } = live.context;
  const verdict = await timeline.wait(judge, timeoutMs);
  if (verdict !== undefined || !negated || !(live instanceof LiveKit)) return verdict;
  const until = timeline.mark();
  await awaitLateLines(live, () => judge(until) !== undefined);
  return judge(until);
}

async function watchKeys(
  live: AssertionSubject,
  receiver: HidReceiver,
  expected: unknown,
  question: AssertionRequest,
): Promise<Outcome> {
  if (typeof expected !== 'string' || expected === '') {
    throw new TypeError('toReceiveKeys takes the text to be typed; to expect silence, use not.toLog("Notification")');
  }
  checkTypable(expected);
  const { timeline } = live.context;
  const reports = (until?: Mark) => seenBy(receiver, question.since, until);
  const stuck = () => stuckKeys(timeline, reports(), (kit) => receiver.hears?.(kit) ?? true);
  const neverReleased = () => (stuck().length > 0 ? `${stuck().join(', ')} was never released` : undefined);

  const judge = (until?: Mark) => {
    const typed = textOf(reports(until));
    if (question.negated) return typed.includes(expected) || undefined;
    if (!expected.startsWith(typed)) return false;
    return (typed === expected && !neverReleased()) || undefined;
  };
  let verdict = await verdictOn(live, judge, question);
  if (receiver.catchUp) verdict = await receiver.catchUp().then(() => timeline.wait(judge, 0));

  if (verdict && !question.negated) {
    holdUntilWindowCloses(live, receiver, 'toReceiveKeys', question.since, (atEnd) => {
      const typed = textOf(reports());
      if (typed !== expected) return `${JSON.stringify(expected)} became ${JSON.stringify(typed)}`;
      return atEnd ? neverReleased() : undefined;
    });
  }
  if (!verdict && question.negated) proveNoneCame(live, reports(), question.since, true);
  else if (!verdict) proveReportsSeen(live, question.since);
  const typed = textOf(reports());
  const earlier = typed === '' && textOf(seenBy(receiver)).includes(expected);
  return {
    satisfied: Boolean(verdict) !== question.negated,
    expected: JSON.stringify(expected),
    received: [JSON.stringify(typed), typed === expected && neverReleased()].filter(Boolean).join(', but '),
    notes: [
      ...(earlier ? ["It was typed earlier, before this assertion's window."] : []),
      ...listed(reports().filter(({ bytes }) => bytes.length > 0)),
    ],
  };
}

/** One report must be among those of the window. A list must be all of them, in order. */
async function watchReports(
  live: AssertionSubject,
  receiver: HidReceiver,
  expected: unknown,
  question: AssertionRequest,
): Promise<Outcome> {
  const isList = Array.isArray(expected) && expected.some((item) => typeof item === 'object');
  const wanted = (isList ? (expected as unknown[]) : [expected]).map(asFields);
  const reports = (until?: Mark) => seenBy(receiver, question.since, until);
  const decoded = wanted.flatMap((fields) => Object.keys(fields)).filter((name) => !RAW_FIELDS.has(name));
  for (const name of decoded) {
    const reason = receiver.cannotDecode?.(name);
    if (reason) throw new TypeError(`${live.title} cannot decode a report's "${name}": ${reason}`);
  }
  const fitsAt = (all: HidReport[], start: number) => wanted.every((fields, index) => fits(all[start + index], fields));

  const judge = (until?: Mark) => {
    const all = reports(until);
    if (!isList || question.negated) return all.some((_, start) => fitsAt(all, start)) || undefined;
    if (all.some((report, index) => !fits(report, wanted[index]))) return false;
    return all.length === wanted.length || undefined;
  };
  const verdict = await verdictOn(live, judge, question);

  if (verdict && isList && !question.negated) {
    holdUntilWindowCloses(live, receiver, 'toReceiveReport', question.since, () => {
      const surplus = reports()[wanted.length];
      return surplus && `one more report came: ${describeReport(surplus)}`;
    });
  }
  if (!verdict && question.negated) proveNoneCame(live, reports(), question.since, decoded.length > 0);
  else if (!verdict) proveReportsSeen(live, question.since);
  const count = reports().length;
  const earlier = seenBy(receiver).some((report) => report.seq < question.since.seq && fits(report, wanted[0]));
  return {
    satisfied: Boolean(verdict) !== question.negated,
    expected: wanted.map((fields) => JSON.stringify(fields)).join(', then '),
    received: count === 1 ? '1 report' : `${count} reports`,
    notes: [...(earlier ? ["Such a report came earlier, before this assertion's window."] : []), ...listed(reports())],
  };
}
