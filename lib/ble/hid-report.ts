import { hex } from '../support/text.js';
import type { Mark } from '../timeline/events.js';
import type { KeyboardState } from './hid-keyboard.js';

export type ProtocolMode = 'report' | 'boot';

/** One HID notification. `modifiers`, `usages` and `keys` are there when it is a keyboard's. */
export interface HidReport extends Mark, Partial<KeyboardState> {
  bytes: number[];
  protocol: ProtocolMode;
  /** The report id; boot reports have none. */
  id?: number;
  /** What this report typed, given the one before it. */
  text: string;
}

export function describeReport({ bytes, protocol, id, modifiers, keys }: HidReport): string {
  const source = protocol === 'boot' ? 'boot' : `id ${id}`;
  const held = modifiers && keys && `: ${[...modifiers, ...keys].join(' + ') || 'no keys'}`;
  return `[${bytes.map((byte) => hex(byte)).join(', ')}] (${source}${held ?? ''})`;
}
