import { stripVTControlCharacters } from 'node:util';

/** How long the UART's copy of a line has to follow the first. */
const HOLD_MS = 40;
/** A copy may stand behind a prompt. A shorter text could end another line by chance. */
const SHORTEST_ENDING = 12;

/** Output up to a line's end. A piece with a timer is a line of standard output that waits for its UART copy. */
interface Piece {
  text: string;
  timer?: NodeJS.Timeout;
}

const plain = (text: string) => stripVTControlCharacters(text).trim();

/**
 * With a UART, `native_sim` prints a log message twice: on standard output, ended with LF alone, and then on the UART,
 * with CR LF. This leaves out the first of such a pair, so that one message is one line.
 */
export class DoubledLog {
  readonly #pass: (bytes: Uint8Array) => void;
  readonly #held: Piece[] = [];
  #line = '';

  constructor(pass: (bytes: Uint8Array) => void) {
    this.#pass = pass;
  }

  push(bytes: Uint8Array): void {
    for (const [text] of Buffer.from(bytes)
      .toString('latin1')
      .matchAll(/[^\n]*\n|[^\n]+/g)) {
      const piece: Piece = { text };
      const line = this.#line + text;
      this.#line = line.endsWith('\n') ? '' : line;
      if (line.endsWith('\r\n')) this.#dropFirstCopy(plain(line));
      // After a stall of the event loop, pending output is read before the timer counts.
      else if (line.endsWith('\n')) piece.timer = setTimeout(() => setImmediate(() => this.#giveUp(piece)), HOLD_MS);
      this.#held.push(piece);
    }
    this.#release();
  }

  flush(): void {
    for (const piece of this.#held.slice()) this.#giveUp(piece);
  }

  #dropFirstCopy(message: string): void {
    const isCopy = (text: string) => text === message || (message.length >= SHORTEST_ENDING && text.endsWith(message));
    const first = this.#held.find(({ text, timer }) => timer && isCopy(plain(text)));
    if (!first) return;
    let start = 0;
    while (plain(first.text.slice(start)) !== message) start++;
    while (first.text[start] === ' ' && start > 0) start++;
    first.text = first.text.slice(0, start);
    clearTimeout(first.timer);
    first.timer = undefined;
  }

  #giveUp(piece: Piece): void {
    clearTimeout(piece.timer);
    piece.timer = undefined;
    this.#release();
  }

  #release(): void {
    const waiting = this.#held.findIndex(({ timer }) => timer);
    const text = this.#held
      .splice(0, waiting < 0 ? Infinity : waiting)
      .map((piece) => piece.text)
      .join('');
    if (text !== '') this.#pass(Buffer.from(text, 'latin1'));
  }
}
