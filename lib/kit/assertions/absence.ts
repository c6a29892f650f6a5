import { UndecidedError } from '../../support/errors.js';
import type { EventOf, Mark } from '../../timeline/events.js';
import { describeGap } from '../../timeline/format.js';
import type { LiveKit, AssertionSubject } from '../live-kit.js';
import { blindSpotSince } from '../sample-traits.js';

const LOG_LESS = 'Log less, raise CONFIG_LOG_BUFFER_SIZE, or build with CONFIG_LOG_MODE_IMMEDIATE=y.';

const doubtOver = (live: AssertionSubject, gap: EventOf<'gap'>, what: string) =>
  new UndecidedError(`cannot prove ${what}. ${describeGap(gap)}`, {
    code: 'output-missing',
    place: live.place,
    remedy: gap.remedy ?? LOG_LESS,
    evidence: live.evidence(),
  });

/**
 * Checks that no output is missing, for an assertion that passes because something did not come. Zephyr reports dropped
 * messages up to a second late, so the check is repeated at the next action.
 */
export function proveAbsence(live: AssertionSubject, since: Mark, what: string): void {
  const doubt = () => {
    const gap = live.gapSince(since);
    return gap && doubtOver(live, gap, what);
  };
  const error = doubt();
  if (error) throw live.context.timeline.failNow(error);
  live.context.windows.recheckAtClose(`${live.title} ${since.seq} absence`, doubt);
}

/**
 * For an assertion that failed on a central's logged reports: if the central omitted some, the sender is not to blame.
 */
export function proveReportsSeen(live: AssertionSubject, since: Mark): void {
  const gap = live.gapSince(since);
  if (gap) throw live.context.timeline.failNow(doubtOver(live, gap, 'which reports came'));
}

/** For a line that did not come: checks whether the firmware was omitting lines by design. */
export function proveLinesSeen(live: LiveKit, since: Mark): void {
  const [{ timeline }, { blindSpot }] = [live.context, live.sample];
  const gap = blindSpot && blindSpotSince(timeline, live.controls.name, blindSpot, since);
  if (gap) throw timeline.failNow(doubtOver(live, gap, 'that the line was not due'));
}
