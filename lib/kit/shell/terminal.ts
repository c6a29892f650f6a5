export interface Row {
  text: string;
  /** Whether part of the row is red, the colour in which the shell prints errors. */
  red: boolean;
  /** Where the text begins that follows the last coloured character. */
  plainFrom: number;
}

const ESC = '\x1b';
const LONGEST_ESCAPE = 32;
const LONGEST_ROW = 4096;
const BOLD = 1;
const RED = 31;

/**
 * As much of a VT100 as Zephyr's shell uses. Erasing is applied, not stripped: the shell takes its prompt and the typed
 * text back before it prints something of its own. The result is the same however the bytes are chunked.
 */
export class Terminal {
  readonly rows: Row[] = [{ text: '', red: false, plainFrom: 0 }];
  /** Where a prompt has been shown, even if it was erased at once. */
  readonly prompts: { row: number; column: number }[] = [];
  readonly #prompt: string;
  readonly #decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  #row = 0;
  #column = 0;
  #colour: number | undefined;
  #escape = '';

  constructor(prompt: string) {
    this.#prompt = prompt;
  }

  /** The rows before it are finished. */
  get cursorRow(): number {
    return this.#row;
  }

  push(bytes: Uint8Array): void {
    for (const character of this.#decoder.decode(bytes, { stream: true })) {
      if (character === ESC) this.#escape = ESC;
      else if (this.#escape && character >= ' ') this.#continueEscape(character);
      else if (character === '\n') this.#moveTo(this.#row + 1, 0);
      else if (character === '\r') this.#column = 0;
      else if (character === '\b') this.#moveTo(this.#row, this.#column - 1);
      else if (character === '\t' || (character >= ' ' && character !== '\x7f')) this.#print(character);
    }
  }

  get #current(): Row {
    return this.rows[this.#row] as Row;
  }

  #print(character: string): void {
    if (this.#column >= LONGEST_ROW) this.#moveTo(this.#row + 1, 0);
    const row = this.#current;
    const head = row.text.slice(0, this.#column).padEnd(this.#column) + character;
    row.text = head + row.text.slice(head.length);
    row.red ||= this.#colour === RED;
    row.plainFrom = this.#colour ? head.length : Math.min(row.plainFrom, this.#column);
    this.#column = head.length;
    if (head.endsWith(this.#prompt)) this.prompts.push({ row: this.#row, column: head.length - this.#prompt.length });
  }

  #moveTo(row: number, column: number): void {
    this.#row = Math.max(0, Math.min(row, this.rows.length));
    this.#column = Math.max(0, Math.min(column, LONGEST_ROW));
    this.rows[this.#row] ??= { text: '', red: false, plainFrom: 0 };
  }

  #continueEscape(character: string): void {
    const sequence = this.#escape + character;
    const goesOn = sequence.length === 2 ? character === '[' : character < '@';
    this.#escape = goesOn && sequence.length < LONGEST_ESCAPE ? sequence : '';
    if (goesOn || sequence.length === 2) return;
    const parameters = sequence.slice(2, -1).split(';').map(Number);
    const count = parameters[0] || 1;
    if (character === 'm')
      for (const code of parameters)
        this.#colour = code >= 30 && code <= 37 ? code : code === BOLD ? this.#colour : undefined;
    if (character === 'A') this.#moveTo(this.#row - count, this.#column);
    if (character === 'B') this.#moveTo(this.#row + count, this.#column);
    if (character === 'C') this.#moveTo(this.#row, this.#column + count);
    if (character === 'D') this.#moveTo(this.#row, this.#column - count);
    if (character === 'J') this.rows.length = this.#row + 1;
    if (character === 'J' || character === 'K') this.#current.text = this.#current.text.slice(0, this.#column);
  }
}
