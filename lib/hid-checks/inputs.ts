import { isRollOver } from '../ble/hid-keyboard.js';
import type { HidReport } from '../ble/hid-report.js';
import type { Mark } from '../timeline/events.js';

/** What a report changed for the user. */
export interface Input extends Mark {
  kind: 'down' | 'up' | 'move';
  what: string;
}

const AXES = ['x', 'y', 'wheel', 'pan'] as const;

const heldIn = ({ modifiers = [], keys = [], buttons = [] }: HidReport) => [
  ...modifiers,
  ...keys,
  ...buttons.map((n) => `mouse button ${n}`),
];

/** A report that repeats a state changes nothing, and some devices send those all the time. */
export function inputsIn(reports: readonly HidReport[]): { inputs: Input[]; held: string[] } {
  const inputs: Input[] = [];
  const bySource = new Map<string, string[]>();
  for (const report of reports.filter((one) => !isRollOver(one))) {
    const { seq, protocol, id } = report;
    const [before, now] = [bySource.get(`${protocol} ${id}`) ?? [], heldIn(report)];
    bySource.set(`${protocol} ${id}`, now);
    for (const what of before.filter((one) => !now.includes(one))) inputs.push({ seq, kind: 'up', what });
    for (const what of now.filter((one) => !before.includes(one))) inputs.push({ seq, kind: 'down', what });
    const movement = AXES.flatMap((axis) => (report[axis] ? [`${axis} ${report[axis]}`] : []));
    if (movement.length > 0) inputs.push({ seq, kind: 'move', what: movement.join(' ') });
  }
  return { inputs, held: [...bySource.values()].flat() };
}

export const describeInputs = (inputs: readonly Input[]): string =>
  inputs.map(({ kind, what }) => (kind === 'move' ? `a move by ${what}` : `${what} ${kind}`)).join(', ') || 'nothing';

/** Why hosts could not use this report, if they could not. */
export function problemWithReport(report: Pick<HidReport, 'flaw' | 'bytes'>): string | undefined {
  if (report.flaw === 'size')
    return `a report has ${report.bytes.length} bytes, which is not the size that its protocol or the report map gives`;
  return report.flaw === 'range'
    ? `a report holds a key above the report map's Logical Maximum, which hosts drop`
    : undefined;
}
