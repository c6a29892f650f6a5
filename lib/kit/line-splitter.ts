import { isAscii } from 'node:buffer';
import { startOfLine } from '../support/line-sieve.js';
import { printable } from '../support/safe-text.js';
import { asciiText } from '../support/text.js';
import type { Piece } from '../timeline/events.js';

export interface SplitLine {
  text: string;
  pieces?: Piece[];
}

/** The lines that one read has finished, in this order. */
export interface Finished {
  /** Those that began in an earlier read. */
  first: SplitLine[];
  /** Those that lie within the read, as one text with their endings. */
  whole: string;
  /** The bytes of that text within the read, if it is ASCII and needed no cleaning. */
  wholeBytes?: Uint8Array;
  /** Whether a line within `whole` was too long, and has been broken. */
  isBroken: boolean;
  /** The pieces broken off an unfinished line that has grown too long. */
  last: SplitLine[];
}

export const linesIn = (whole: string): string[] => whole.match(/[^\r\n]+/g) ?? [];

export const LONGEST_LINE = 65_536;
const TOO_LONG = new RegExp(`[^\\r\\n]{1,${LONGEST_LINE}}`, 'g');
/** Matching a run of plain text is three times as fast as searching for a control character. */
const PLAIN = /(?:[ -~]*[\r\n\t])*[ -~]*/y;
const LONGEST_ESCAPE = 32;

/* oxlint-disable no-control-regex -- control characters are what these match */
const NOT_TEXT = /\x1b\[[0-?]{0,29}[@-~]|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]/g;
const SPELLED_OUT = /[\u2028-\u202e\u2066-\u2069\ufffe\uffff]/g;
const UNFINISHED_ESCAPE = /\x1b(\[[0-?]{0,29})?$/;
/* oxlint-enable no-control-regex */

function hasLongLine(lines: string): boolean {
  for (let start = 0; start + LONGEST_LINE < lines.length;) {
    const next = startOfLine(lines, start + LONGEST_LINE + 1);
    if (next <= start) return true;
    start = next;
  }
  return false;
}

function isPlain(text: string): boolean {
  PLAIN.lastIndex = 0;
  return PLAIN.test(text) && PLAIN.lastIndex === text.length;
}

/**
 * Turns console bytes into lines of plain text, alike however the bytes are chunked. Invalid UTF-8 becomes U+FFFD;
 * escape sequences, control characters and empty lines are dropped; what would break XML or reorder a terminal's text
 * is spelled out; a line is broken at `LONGEST_LINE`.
 */
export class LineSplitter {
  readonly #decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  #mayHoldCharacter = false;
  #heldEscape = '';
  #text = '';
  #pieces: Piece[] = [];

  /** `seq` is the chunk's place on the timeline. */
  push(bytes: Uint8Array, seq: number): Finished {
    const ascii = !this.#mayHoldCharacter && isAscii(bytes) ? asciiText(bytes) : undefined;
    if (bytes.length > 0) this.#mayHoldCharacter = !isAscii(bytes.subarray(-1));
    const isClean = ascii !== undefined && this.#heldEscape === '' && isPlain(ascii);
    const clean = isClean
      ? ascii
      : this.#cleaned(this.#heldEscape + (ascii ?? this.#decoder.decode(bytes, { stream: true })));

    const end = startOfLine(clean, clean.length);
    const start = end > 0 && this.#text !== '' ? clean.search(/[\r\n]/) : 0;
    const first = end > 0 && this.#text !== '' ? [...this.#extend(clean.slice(0, start), seq), this.#take(seq)] : [];
    const whole = clean.slice(start, end);
    const mustBreak = hasLongLine(whole);
    return {
      first,
      whole: mustBreak ? whole.replace(TOO_LONG, '$&\n') : whole,
      wholeBytes: isClean && !mustBreak ? bytes.subarray(start, end) : undefined,
      isBroken: mustBreak,
      last: this.#extend(clean.slice(end), seq),
    };
  }

  /** The text that still waits for its line ending. */
  get unfinished(): SplitLine | undefined {
    return this.#text === '' ? undefined : { text: this.#text, pieces: [...this.#pieces] };
  }

  #cleaned(text: string): string {
    this.#heldEscape = UNFINISHED_ESCAPE.exec(text.slice(-LONGEST_ESCAPE))?.[0] ?? '';
    return text
      .slice(0, text.length - this.#heldEscape.length)
      .replace(NOT_TEXT, '')
      .replace(SPELLED_OUT, printable);
  }

  /** Appends to the unfinished line, and returns the pieces broken off it if it grows too long. */
  #extend(part: string, seq: number): SplitLine[] {
    const broken: SplitLine[] = [];
    while (this.#text.length + part.length > LONGEST_LINE) {
      const room = LONGEST_LINE - this.#text.length;
      this.#append(part.slice(0, room), seq);
      broken.push(this.#take(seq));
      part = part.slice(room);
    }
    this.#append(part, seq);
    return broken;
  }

  #append(part: string, seq: number): void {
    if (part === '') return;
    this.#pieces.push({ seq, offset: this.#text.length });
    this.#text += part;
  }

  #take(seq: number): SplitLine {
    const line = this.#pieces[0]?.seq === seq ? { text: this.#text } : { text: this.#text, pieces: this.#pieces };
    this.#text = '';
    this.#pieces = [];
    return line;
  }
}
