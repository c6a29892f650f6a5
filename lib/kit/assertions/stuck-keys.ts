import type { HidReport } from '../../ble/hid-report.js';
import { Timeline } from '../../timeline/timeline.js';

/** Each key and modifier that is down, with the report that pressed it. Each report id holds its own keys. */
function keysDown(reports: HidReport[]): { name: string; seq: number; isModifier: boolean }[] {
  const protocol = reports.at(-1)?.protocol;
  const byId = new Map<number | undefined, ReturnType<typeof keysDown>>();
  for (const { id, seq, keys, modifiers = [] } of reports.filter((one) => one.protocol === protocol && one.keys)) {
    const down = (isModifier: boolean) => (name: string) =>
      byId.get(id)?.find((key) => key.name === name) ?? { name, seq, isModifier };
    byId.set(id, [...modifiers.map(down(true)), ...(keys ?? []).map(down(false))]);
  }
  return [...byId.values()].flat();
}

/** The keys that are down although the test holds no button that accounts for them. */
export function stuckKeys(timeline: Timeline, reports: HidReport[], isSender: (kit: string) => boolean): string[] {
  const down = keysDown(reports);
  if (down.length === 0) return [];
  const presses: { seq: number; held: boolean }[] = [];
  const changedLater = new Set<string>();
  for (const event of timeline.backwards()) {
    if (event.type !== 'button' || !isSender(event.kit)) continue;
    const button = `${event.kit} ${event.button}`;
    if (event.pressed) presses.push({ seq: event.seq, held: !changedLater.has(button) });
    changedLater.add(button);
  }
  // A key belongs to the press just before it. A modifier is held across other presses, and its report may come after
  // them.
  const accountedFor = ({ seq, isModifier }: (typeof down)[number]) => {
    const earlier = presses.filter((press) => press.seq < seq);
    return isModifier ? earlier.some(({ held }) => held) : earlier[0]?.held;
  };
  return down.filter((key) => !accountedFor(key)).map(({ name }) => name);
}
