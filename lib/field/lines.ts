import { stripVTControlCharacters } from 'node:util';
import { encodingOf, LINE_END } from '../support/files.js';

export const LONGEST_LINE = 65_536;
/** Longer than the decoded part of a line, since a device's tag may still be removed. */
const LONGEST_KEPT = 2 * LONGEST_LINE;
const BLOCK = 2 ** 15;

/* oxlint-disable no-control-regex -- control characters are what these match */
const ODD_SPACE = /[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]/g;
const NOT_PRINTED = new RegExp(`[\\0\\x1b\\x9b]|${ODD_SPACE.source}`);
const LAST_ESCAPE = /[\x1b\x9b][^\x1b\x9b]{0,255}$/;
/* oxlint-enable no-control-regex */

/** A line as the firmware printed it. Mail and web pages turn some of its spaces into no-break ones. */
export const asPrinted = (text: string): string =>
  NOT_PRINTED.test(text) ? stripVTControlCharacters(text).replaceAll('\0', '').replace(ODD_SPACE, ' ') : text;

export interface Line {
  text: string;
  /** From 1. */
  number: number;
  /** How many characters of a very long line are missing from `text`. */
  cut: number;
}

/** The lines of a file that are not empty. They can be read repeatedly, and are never all in the heap. */
export interface Lines extends Iterable<Line> {
  /** No line has a higher number. */
  readonly count: number;
}

/** The end of this text that must wait for more. Only a very long line is split, and not within an escape sequence. */
function heldOf(text: string): string {
  const unfinished = text.slice(Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1);
  if (unfinished === '') return /\r*$/.exec(text.slice(-2))?.[0] ?? '';
  return unfinished.length <= LONGEST_LINE ? unfinished : (LAST_ESCAPE.exec(unfinished)?.[0] ?? '');
}

function* partsOf(bytes: Uint8Array): Generator<string> {
  const decoder = new TextDecoder(encodingOf(bytes));
  let held = '';
  for (let at = 0; at < bytes.length; at += BLOCK) {
    const text = held + decoder.decode(bytes.subarray(at, at + BLOCK), { stream: true });
    held = heldOf(text);
    yield text.slice(0, text.length - held.length);
  }
  yield `${held}${decoder.decode()}\n`;
}

export function printedLinesOf(bytes: Uint8Array): Lines {
  const blocks: Buffer[] = [];
  const cuts = new Map<number, number>();
  let [count, begun] = [0, ''];
  for (const part of partsOf(bytes)) {
    const lines = part.split(LINE_END).map(asPrinted);
    const first = begun + (lines[0] ?? '');
    if (first.length > LONGEST_KEPT) cuts.set(count + 1, (cuts.get(count + 1) ?? 0) + first.length - LONGEST_KEPT);
    lines[0] = begun.length === LONGEST_KEPT ? begun : first.slice(0, LONGEST_KEPT);
    begun = lines.pop() ?? '';
    if (lines.length > 0) blocks.push(Buffer.from(lines.join('\n')));
    count += lines.length;
  }
  return {
    count,
    *[Symbol.iterator]() {
      let number = 0;
      for (const block of blocks) {
        for (const text of block.toString().split('\n')) {
          number++;
          if (text !== '') yield { text, number, cut: text.length > LONGEST_LINE ? (cuts.get(number) ?? 0) : 0 };
        }
      }
    },
  };
}

export function someLine(lines: Lines, test: (line: Line) => boolean): boolean {
  for (const line of lines) if (test(line)) return true;
  return false;
}
