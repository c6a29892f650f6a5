import { hex } from '../support/text.js';
import type { Mark } from '../timeline/events.js';
import type { KeyboardState } from './hid-keyboard.js';

export type ProtocolMode = 'report' | 'boot';

/** Buttons count from 1. A report has only the fields that its layout has. */
export interface MouseState {
  buttons?: number[];
  x?: number;
  y?: number;
  wheel?: number;
  pan?: number;
}

/** One HID notification. `modifiers` and `usages` are present in keyboard reports. `keys` includes media keys. */
export interface HidReport extends Mark, Partial<KeyboardState>, MouseState {
  bytes: number[];
  protocol: ProtocolMode;
  /** The report id; boot reports have none. */
  id?: number;
  /** The text that this report typed, compared with the previous report. */
  text: string;
  /** Why hosts would drop this report: a wrong size, or a key above the report map's Logical Maximum. */
  flaw?: 'size' | 'range';
}

export function describeReport({ bytes, protocol, id, modifiers, keys }: HidReport): string {
  const source = protocol === 'boot' ? 'boot' : `id ${id}`;
  const held = keys && `: ${[...(modifiers ?? []), ...keys].join(' + ') || 'no keys'}`;
  return `[${bytes.map((byte) => hex(byte)).join(', ')}] (${source}${held ?? ''})`;
}
