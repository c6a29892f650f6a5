import type { Logged } from '../decode/decode.js';
import { literal } from '../../support/safe-text.js';

/** The keyboard's first button sends the next of these usages: "hello" and Enter. */
const HELLO = [0x0b, 0x08, 0x0f, 0x0f, 0x12, 0x28];
const KEY_AT = 2;

const keyOf = ({ bytes }: Logged<'report'>): number => bytes[KEY_AT] ?? 0;

export const repeated = (times: number, statement: string): string =>
  times === 1 ? statement : `for (let press = 0; press < ${times}; press++) ${statement}`;

export const pressKey = (times: number): string => repeated(times, 'await keyboard.button(1).press();');

/** How many presses must have come before these reports, if they fit the keyboard's text at all. */
export function pressesBefore(reports: Logged<'report'>[]): number {
  const keys = reports.filter(({ text }) => text).map(keyOf);
  const fits = (start: number) => keys.every((key, index) => HELLO[(start + index) % HELLO.length] === key);
  return HELLO.map((_, start) => start).find(fits) ?? 0;
}

/** The presses that make these reports, and the assertion that they came. */
export function typing(reports: Logged<'report'>[]): { code: string[]; clean: boolean } {
  const moves: string[] = [];
  let [key, shift, clean] = [0, false, true];
  for (const report of reports) {
    const [nextKey, nextShift] = [keyOf(report), Boolean(report.bytes[0])];
    if (nextShift !== shift) moves.push(nextShift ? '(2).down' : '(2).up');
    if (key && nextKey !== key) moves.push(moves.at(-1) === '(1).down' && moves.pop() ? '(1).press' : '(1).up');
    if (nextKey && nextKey !== key) moves.push('(1).down');
    if ((key && nextKey && key !== nextKey) || (nextKey && !HELLO.includes(nextKey))) clean = false;
    [key, shift] = [nextKey, nextShift];
  }
  // A missing release in the log may be the fault itself, so the button is released anyway.
  if (key) moves.push(moves.at(-1) === '(1).down' && moves.pop() ? '(1).press' : '(1).up');
  clean &&= !key;

  const runs: [move: string, times: number][] = [];
  for (const move of moves) {
    const last = runs.at(-1);
    if (last?.[0] === move) last[1]++;
    else runs.push([move, 1]);
  }
  const text = reports.map((report) => report.text).join('');
  const assertion =
    clean && text && !shift
      ? `toReceiveKeys(${literal(text)})`
      : `toReceiveReport(${literal(reports.map(({ bytes }) => bytes))})`;
  const presses = runs.map(([move, times]) => repeated(times, `await keyboard.button${move}();`));
  return { code: [...presses, `await expect(central).${assertion};`], clean };
}
