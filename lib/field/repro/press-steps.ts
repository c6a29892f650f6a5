import type { CapturedLink } from '../capture/events.js';
import { isInput } from '../capture/findings.js';
import { type HostStep, type ReplayContext, subscription } from './host-steps.js';
import { repeated } from './keys.js';

const MOST_IN_A_ROW = 50;
const guess = 'these reports came of the first button.';

/** A capture shows no buttons, so each report that starts an input is replayed as a press of the first button. */
export function pressesOn(link: CapturedLink, kit: string, replay: ReplayContext): HostStep[] {
  const steps: HostStep[] = [];
  let run: HostStep | undefined;
  let [isIdle, times] = [true, 0];
  for (const event of link.events) {
    if (event.type !== 'notification') run = undefined;
    if (event.type !== 'notification' || !event.attribute || !isInput(event.attribute)) continue;
    const { timeMs, value, report, attribute } = event;
    const begins = value.some(Boolean) && (isIdle || Boolean(report?.x ?? report?.y) || replay.asserts(event));
    isIdle = !value.some(Boolean);
    if (begins && !run) {
      steps.push((run = { event, timeMs, endMs: timeMs, code: [], guess }));
      times = 0;
    }
    if (!run) continue;
    if (begins) times = Math.min(times + 1, MOST_IN_A_ROW);
    const presses = repeated(times, `await ${kit}.button(1).press();`);
    [run.endMs, run.code] = [timeMs, [presses]];
    if (!replay.asserts(event)) continue;
    run.event = event;
    const name = replay.linkName(link);
    // The test judges a flaw by the report map of the firmware under test, not by the capture's.
    const flaw = report?.flaw;
    const [listen, arrived] = flaw
      ? [`await ${name}.hid({ subscribe: false });`, `${name}.reports().some(({ flaw }) => flaw === '${flaw}')`]
      : [`const input = await ${subscription(name, attribute)};`, 'input.values().length > 0'];
    run.code = [listen, presses, `await host.waitFor('such a report', () => ${arrived});`];
  }
  return steps;
}
