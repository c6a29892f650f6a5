import { hex } from '../support/text.js';
import { decodeKeyboardReport, isRollOver, keyboardState, type KeyboardState, typedText } from './hid-keyboard.js';
import type { HidReport, MouseState } from './hid-report.js';
import { bitsIn, droppedValueIn, type Field, fieldsOf, readUsages } from './report-map.js';

const Page = { Keyboard: 0x07, Button: 0x09, Consumer: 0x0c };
const AXES = new Map<number, 'x' | 'y' | 'wheel' | 'pan'>([
  [0x1_0030, 'x'],
  [0x1_0031, 'y'],
  [0x1_0038, 'wheel'],
  [0xc_0238, 'pan'],
]);

// prettier-ignore
export type MediaKey =
  | 'Power' | 'BrightnessUp' | 'BrightnessDown' | 'Play' | 'Pause' | 'FastForward' | 'Rewind' | 'NextTrack' | 'PreviousTrack'
  | 'Stop' | 'Eject' | 'PlayPause' | 'Mute' | 'VolumeUp' | 'VolumeDown' | 'Home' | 'Back' | 'Forward';

/** From the consumer page of the USB HID usage tables. */
export const MEDIA_KEYS: Record<MediaKey, number> = {
  Power: 0x30,
  BrightnessUp: 0x6f,
  BrightnessDown: 0x70,
  Play: 0xb0,
  Pause: 0xb1,
  FastForward: 0xb3,
  Rewind: 0xb4,
  NextTrack: 0xb5,
  PreviousTrack: 0xb6,
  Stop: 0xb7,
  Eject: 0xb8,
  PlayPause: 0xcd,
  Mute: 0xe2,
  VolumeUp: 0xe9,
  VolumeDown: 0xea,
  Home: 0x223,
  Back: 0x224,
  Forward: 0x225,
};

const mediaKeyName = (usage: number) =>
  Object.entries(MEDIA_KEYS).find(([, id]) => id === usage)?.[0] ?? `Consumer ${hex(usage)}`;
const signed = (byte: number) => (byte << 24) >> 24;
const WRONG_SIZE = { text: '{report of the wrong size}', flaw: 'size' } as const;

type Meaning = Omit<HidReport, 'seq' | 'bytes' | 'protocol' | 'id'>;

/** Older SDKs pad the report, so only its first three bytes count. */
export function decodeBootMouse([buttons, x, y]: readonly number[]): MouseState | undefined {
  if (buttons === undefined || x === undefined || y === undefined) return undefined;
  return { buttons: [1, 2, 3].filter((n) => buttons & (1 << (n - 1))), x: signed(x), y: signed(y) };
}

/** Decodes the reports of one link. It tracks which keys are down, so pass each report once, in order. */
export class HidDecoder {
  readonly #map: readonly Field[];
  readonly #heldKeys = new Map<number | 'boot', KeyboardState>();
  readonly #heldMedia = new Map<number, string[]>();

  constructor(map: readonly Field[]) {
    this.#map = map;
  }

  decode(source: number | 'keyboard boot' | 'mouse boot', bytes: readonly number[]): Meaning {
    if (source === 'mouse boot') {
      const state = decodeBootMouse(bytes);
      return state ? { ...state, text: '' } : WRONG_SIZE;
    }
    if (source === 'keyboard boot') {
      const state = decodeKeyboardReport(bytes);
      return state ? this.#typed('boot', state) : WRONG_SIZE;
    }
    if (bytes.length !== Math.ceil(bitsIn(this.#map, 'input', source) / 8)) return WRONG_SIZE;
    const fields = fieldsOf(this.#map, 'input', source);
    const values = readUsages(fields, bytes);
    const isKeyOn = (page: number, usage: number) => usage >>> 16 === page && !AXES.has(usage);
    const has = (page: number) => fields.some(({ usages }) => usages.some(([first]) => isKeyOn(page, first)));
    const active = (page: number) =>
      values.filter(([usage, value]) => value && isKeyOn(page, usage)).map(([usage]) => usage & 0xffff);

    const meaning: Meaning = has(Page.Keyboard)
      ? this.#typed(source, keyboardState(active(Page.Keyboard)))
      : { text: '' };
    const dropped = has(Page.Keyboard) ? droppedValueIn(fields, bytes) : undefined;
    if (dropped !== undefined) {
      meaning.text += `{${hex(dropped)}, above the Logical Maximum}`;
      meaning.flaw = 'range';
    }
    if (has(Page.Button)) meaning.buttons = active(Page.Button);
    for (const [usage, value] of values) {
      const axis = AXES.get(usage);
      if (axis) meaning[axis] = value;
    }
    if (has(Page.Consumer)) {
      const down = active(Page.Consumer).map(mediaKeyName);
      for (const key of down) if (!this.#heldMedia.get(source)?.includes(key)) meaning.text += `{${key}}`;
      this.#heldMedia.set(source, down);
      meaning.keys = [...(meaning.keys ?? []), ...down];
    }
    return meaning;
  }

  #typed(source: number | 'boot', state: KeyboardState): Meaning {
    const text = typedText(this.#heldKeys.get(source), state);
    if (!isRollOver(state)) this.#heldKeys.set(source, state);
    return { ...state, text };
  }
}
