import { hex } from '../support/text.js';

type Modifier = `${'Left' | 'Right'}${'Ctrl' | 'Shift' | 'Alt' | 'Gui'}`;

// prettier-ignore
export const MODIFIERS: readonly Modifier[] = [
  'LeftCtrl', 'LeftShift', 'LeftAlt', 'LeftGui', 'RightCtrl', 'RightShift', 'RightAlt', 'RightGui',
];

/** What an input report in the boot keyboard layout holds. */
export interface KeyboardState {
  modifiers: Modifier[];
  /** Usage ids of the keys that are down. */
  usages: number[];
  /** The names of those keys: the unshifted character on a US layout, or a word such as `Enter`. */
  keys: string[];
}

interface Key {
  name: string;
  plain?: string;
  shifted?: string;
}

const KEYS = new Map<number, Key>();

function addCharacters(firstUsage: number, plain: string, shifted: string): void {
  plain
    .split('')
    .forEach((name, index) => KEYS.set(firstUsage + index, { name, plain: name, shifted: shifted[index] }));
}

function addNamed(firstUsage: number, names: string): void {
  names.split(' ').forEach((name, index) => KEYS.set(firstUsage + index, { name }));
}

// The keyboard page of the USB HID usage tables.
addNamed(0x01, 'ErrorRollOver PostFail ErrorUndefined');
addCharacters(0x04, 'abcdefghijklmnopqrstuvwxyz1234567890', 'ABCDEFGHIJKLMNOPQRSTUVWXYZ!@#$%^&*()');
KEYS.set(0x28, { name: 'Enter', plain: '\n', shifted: '\n' });
addNamed(0x29, 'Escape Backspace');
KEYS.set(0x2b, { name: 'Tab', plain: '\t' });
KEYS.set(0x2c, { name: 'Space', plain: ' ', shifted: ' ' });
addCharacters(0x2d, '-=[]\\', '_+{}|');
addCharacters(0x33, ";'`,./", ':"~<>?');
addNamed(0x39, 'CapsLock F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 F11 F12 PrintScreen ScrollLock Pause Insert Home PageUp');
addNamed(0x4c, 'Delete End PageDown ArrowRight ArrowLeft ArrowDown ArrowUp NumLock');

export const KEY_NAMES = [...KEYS.values()].map(({ name }) => name);

const REPORT_SIZE = 8;
const ROLL_OVER = 0x01;
const keyName = (usage: number) => KEYS.get(usage)?.name ?? hex(usage);

/** Undefined for a report of another size. */
export function decodeKeyboardReport(bytes: readonly number[]): KeyboardState | undefined {
  if (bytes.length !== REPORT_SIZE) return undefined;
  const [modifierBits = 0, , ...slots] = bytes;
  const usages = slots.filter((usage) => usage !== 0);
  return { modifiers: MODIFIERS.filter((_, bit) => modifierBits & (1 << bit)), usages, keys: usages.map(keyName) };
}

/** Whether the report only signals that too many keys are down. Hosts then keep the previous keys pressed. */
export const isRollOver = ({ usages }: Partial<KeyboardState>): boolean => usages?.includes(ROLL_OVER) ?? false;

/** The text of the keys that went down. A key or chord with no character is written in braces, never dropped. */
export function typedText(before: KeyboardState | undefined, now: KeyboardState): string {
  if (isRollOver(now)) return '';
  const onlyShift = now.modifiers.every((modifier) => modifier.endsWith('Shift'));
  return now.usages
    .filter((usage) => !before?.usages.includes(usage))
    .map((usage) => {
      const key = onlyShift ? KEYS.get(usage) : undefined;
      const character = now.modifiers.length > 0 ? key?.shifted : key?.plain;
      return character ?? `{${[...now.modifiers, keyName(usage)].join('+')}}`;
    })
    .join('');
}

const FIRST_MODIFIER = 0xe0;
const LEFT_SHIFT = 0x02;

/** From the usages that are down, modifiers included. */
export function keyboardState(down: readonly number[]): KeyboardState {
  const usages = down.filter((usage) => !MODIFIERS[usage - FIRST_MODIFIER]);
  return {
    modifiers: MODIFIERS.filter((_, bit) => down.includes(FIRST_MODIFIER + bit)),
    usages,
    keys: usages.map(keyName),
  };
}

/** The report, in the boot layout, that types this character. */
export function reportTyping(character: string): number[] {
  for (const [usage, { plain, shifted }] of KEYS) {
    if (character === plain || character === shifted)
      return [character === plain ? 0 : LEFT_SHIFT, 0, usage, 0, 0, 0, 0, 0];
  }
  throw new TypeError(`A US keyboard has no key for ${JSON.stringify(character)}`);
}
