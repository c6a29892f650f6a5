// Linux's input events, as a 64-bit kernel lays them out.
import { type KeyboardState, keyboardState, typedText } from '../ble/hid-keyboard.js';

const EVENT_SIZE = 24;
const [EV_SYN, EV_KEY, EV_LED] = [0x00, 0x01, 0x11];
const SYN_DROPPED = 3;
const REPEAT = 2;
/** The value that ends a report in which Linux itself lets go of the keys of a device that has gone. */
const BY_LINUX = 1;
const isButton = (code: number) => code >= 0x100 && code < 0x160;

/** In the order of their codes. */
export const LEDS = ['numLock', 'capsLock', 'scrollLock'] as const;
export type LinuxLeds = Partial<Record<'numLock' | 'capsLock' | 'scrollLock', boolean>>;

// prettier-ignore
const KEY_CODES = {
  0x04: [
    30, 48, 46, 32, 18, 33, 34, 35, 23, 36, 37, 38, 50, 49, 24, 25, 16, 19, 31, 20, 22, 47, 17, 45, 21, 44,
    2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 28, 1, 14, 15, 57, 12, 13, 26, 27, 43,
  ],
  0x33: [
    39, 40, 41, 51, 52, 53, 58, 59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 87, 88,
    99, 70, 119, 110, 102, 104, 111, 107, 109, 106, 105, 108, 103, 69,
  ],
  0xe0: [29, 42, 56, 125, 97, 54, 100, 126],
};
/** The HID usage that has each key code's name. */
const USAGES = new Map(
  Object.entries(KEY_CODES).flatMap(([first, codes]) => codes.map((code, index) => [code, Number(first) + index])),
);

type Keystroke = KeyboardState & { text: string };

/**
 * Turns one device's events into pressed keys and typed text. Repeats and releases that Linux generates are ignored.
 */
export class KeyReader {
  #rest = Buffer.alloc(0);
  #down: number[] = [];
  #next = new Set<number>();

  /** "dropped" stands where the kernel's queue overflowed. */
  push(bytes: Buffer): (Keystroke | 'dropped')[] {
    const found: (Keystroke | 'dropped')[] = [];
    let rest = Buffer.concat([this.#rest, bytes]);
    for (; rest.length >= EVENT_SIZE; rest = rest.subarray(EVENT_SIZE)) {
      const [type, code, value] = [rest.readUInt16LE(16), rest.readUInt16LE(18), rest.readInt32LE(20)];
      if (type === EV_SYN && code === SYN_DROPPED) found.push('dropped');
      else if (type === EV_SYN && value !== BY_LINUX) found.push(...this.#change());
      else if (type === EV_KEY && value !== REPEAT && !isButton(code)) this.#next[value ? 'add' : 'delete'](code);
    }
    this.#rest = rest;
    return found;
  }

  #change(): Keystroke[] {
    const [before, now] = [this.#down, [...this.#next]];
    if (before.join() === now.join()) return [];
    this.#down = now;
    const stateOf = (codes: number[]) => keyboardState(codes.flatMap((code) => USAGES.get(code) ?? []));
    const others = (codes: number[]) => codes.filter((code) => !USAGES.has(code)).map((code) => `Key${code}`);
    const state = stateOf(now);
    const pressed = others(now.filter((code) => !before.includes(code))).map((name) => `{${name}}`);
    const text = [typedText(stateOf(before), state), ...pressed].join('');
    return [{ ...state, keys: [...state.keys, ...others(now)], text }];
  }
}

/** Builds the LED events. LEDs that are omitted are switched off. */
export function ledEvents(leds: LinuxLeds): Buffer {
  // The last stays zero, which ends a report.
  const events = Buffer.alloc((LEDS.length + 1) * EVENT_SIZE);
  LEDS.forEach((name, code) => {
    events.writeUInt16LE(EV_LED, code * EVENT_SIZE + 16);
    events.writeUInt16LE(code, code * EVENT_SIZE + 18);
    events.writeInt32LE(leds[name] ? 1 : 0, code * EVENT_SIZE + 20);
  });
  return events;
}
