/** Only a prompt's end is needed, and `\w+` would take quadratic time on a long word. */
const USUAL = String.raw`\w:~\$ `;
/** The shell erases its prompt, by moving left and clearing, before it prints anything. */
const ERASING = 'D\x1b[J';
const ESCAPE = 0x1b;
// oxlint-disable-next-line no-control-regex -- escape sequences are what this matches
const ERASED = /(?:^|\n|\x1b\[[\d;]*[mJ])([^\x1b\r\n]+)(?:\x1b\[m)?\x1b\[(\d+)$/;
const LONGEST_ERASED = 80;
const MOST_PROMPTS = 8;
const TYPED_KEPT = 16_384;
const LOG_LINE = /\[[\d :.,]+\] <(?:err|wrn|inf|dbg)> /;

const literally = (text: string) => text.replace(/\W/g, (character) => `[\\${character}]`);

/** The prompts of a kit's shell. They stay in a line's text, although a terminal shows the line without them. */
export class Prompts {
  readonly #known = new Set([USUAL]);
  #any = new RegExp(USUAL, 'g');
  #tail = Buffer.alloc(0);
  #typed = '\r';

  add(prompt: string): void {
    if (this.#known.size < MOST_PROMPTS) this.#known.add(literally(prompt));
    this.#any = new RegExp([...this.#known].join('|'), 'g');
  }

  /** Learns a prompt from its being erased. */
  read(data: Uint8Array): void {
    const joined = (part: Uint8Array) => Buffer.concat([this.#tail, part]);
    // Most reads have no escape character, and need no copy.
    const bytes = joined(
      Buffer.from(data.buffer, data.byteOffset, data.length).includes(ESCAPE) ? data : data.subarray(0, ERASING.length),
    );
    this.#tail = joined(data.subarray(-LONGEST_ERASED)).subarray(-LONGEST_ERASED);
    const at = bytes.lastIndexOf(ERASING);
    if (at < 0) return;
    const [, prompt = '', columns] = ERASED.exec(bytes.toString('utf8', Math.max(0, at - LONGEST_ERASED), at)) ?? [];
    if (prompt.length === Number(columns) && !this.#known.has(literally(prompt))) this.add(prompt);
  }

  /** Notes what the test types, whose echo after a prompt is not firmware output. */
  noteTyped(data: Uint8Array): void {
    this.#typed = (this.#typed + Buffer.from(data).toString().replaceAll('\n', '\r')).slice(-TYPED_KEPT);
  }

  /** The offsets in this line at which firmware output begins after a prompt. */
  startsIn(text: string): number[] {
    const ends = this.#endsIn(text);
    // What was typed but not entered is erased with the prompt.
    const logged = ends.length > 0 ? text.search(LOG_LINE) : -1;
    const starts = ends.filter((end) => end < text.length && !this.#wasTyped(text.slice(end)));
    return logged > (ends.at(-1) ?? 0) ? [...starts, logged] : starts;
  }

  /** Whether the pattern is in the line, whose start may be behind a prompt. */
  matches(text: string, pattern: RegExp): boolean {
    return text.search(pattern) >= 0 || this.startsIn(text).some((start) => text.slice(start).search(pattern) >= 0);
  }

  /** The line as a terminal would show it. */
  without(text: string): string {
    return text.slice(this.startsIn(text).at(-1));
  }

  /** Whether the text ends with a prompt at which nothing has been typed. */
  endsWithPrompt(text: string): boolean {
    return this.#endsIn(text).at(-1) === text.length;
  }

  isEcho(text: string): boolean {
    const end = this.#endsIn(text).at(-1) ?? text.length;
    return end < text.length && this.#wasTyped(text.slice(end));
  }

  #endsIn(text: string): number[] {
    return Array.from(text.matchAll(this.#any), ({ 0: prompt, index }) => index + prompt.length);
  }

  #wasTyped(text: string): boolean {
    return this.#typed.includes(`\r${text}`);
  }
}
