import { Queue } from '../../support/async.js';
import { checkKeys } from '../../support/options.js';
import { follows, type Mark } from '../../timeline/events.js';
import { Kit, liveKitOf } from '../kit.js';
import type { LiveKit } from '../live-kit.js';
import { type Row, Terminal } from './terminal.js';

interface ShellResult {
  /** The lines between the command and the next prompt. They may include output of other threads. */
  lines: string[];
  /** The result of `retval`: 0, 1 after a help text, or a negative errno. Undefined if the shell has no `retval`. */
  status: number | undefined;
}

/** Half of the shell's receive ring. */
const CHUNK = 32;
const COLUMNS = 80;
const LONGEST_COMMAND = 255;

/** Any firmware with Zephyr's shell on its console. */
export class ZephyrShell extends Kit {
  readonly #prompt: string;
  readonly #terminal: Terminal;
  readonly #read = this.console.followBytes({ since: this.lastReset });
  readonly #commands = new Queue();
  #hasRetval = true;

  constructor(kit: Kit, options: { prompt?: string } = {}) {
    const { prompt = 'uart:~$ ' } = checkKeys('ZephyrShell', options, ['prompt']);
    super(kit);
    if (prompt === '') throw new TypeError('A shell needs a prompt to tell when a command has returned');
    this.#prompt = prompt;
    this.#terminal = new Terminal(prompt);
    (liveKitOf(this) as LiveKit).recorder.life.prompts.add(prompt);
  }

  /** Types a command and waits for it to return. Throws if the status is not 0, unless `check` is false. */
  async run(command: string, options: { check?: boolean; timeout?: number } = {}): Promise<ShellResult> {
    checkKeys('run', options, ['check', 'timeout']);
    if (!/^[ -~]+$/.test(command) || command.length > LONGEST_COMMAND) {
      throw new TypeError(
        `The shell takes one line of 1 to ${LONGEST_COMMAND} printable ASCII characters, not ${JSON.stringify(command)}`,
      );
    }
    const job = async () => {
      const rows = await this.#exchange(command, options.timeout);
      const status = await this.#status();
      const lines = rows.map(({ text }) => text);
      if (options.check !== false && (status === undefined ? rows.some(({ red }) => red) : status !== 0)) {
        throw this.failure(
          `"${command}" failed${status ? ` with status ${status}` : ''}: ${lines.join(' / ') || 'it printed nothing'}`,
          { code: 'command-failed' },
        );
      }
      return { lines, status };
    };
    return this.step(command, () => this.#commands.run(job));
  }

  /** Returns a function that returns all lines that the firmware has printed since this call, without echoes. */
  watchOutput(): () => string[] {
    const from = this.#screen.cursorRow;
    const isEcho = (row: Row) => this.#echoes.has(row) || row.text.startsWith(this.#prompt);
    const [live, since] = [liveKitOf(this) as LiveKit, this.mark()];
    const loggedEarlier = new Set<string>();
    const read = live.context.timeline.visit(this.name, 'line', since, (line) => {
      if (!follows({ seq: line.seq, loggedBy: live.recorder.logClock.loggedBy(line) }, since))
        loggedEarlier.add(live.recorder.life.prompts.without(line.text));
    });
    return () => {
      read();
      const { rows, cursorRow } = this.#screen;
      const isNews = (row: Row) => row.text !== '' && !isEcho(row) && !loggedEarlier.has(row.text);
      return rows.slice(from, cursorRow).flatMap((row) => (isNews(row) ? [row.text] : []));
    };
  }

  readonly #echoes = new WeakSet<Row>();

  get #screen(): Terminal {
    this.#terminal.push(this.#read());
    return this.#terminal;
  }

  async #status(): Promise<number | undefined> {
    if (!this.#hasRetval) return undefined;
    const rows = await this.#exchange('retval');
    // Another thread may have begun the line, as verbose scanning does with its hex digits. That part is coloured.
    const status = rows.map(({ text, plainFrom }) => text.slice(plainFrom)).find((text) => /^-?\d+$/.test(text));
    if (status !== undefined) return Number(status);
    if (!rows.some(({ text }) => text.includes('command not found')))
      throw this.failure('"retval" printed no number', { code: 'command-failed' });
    this.#hasRetval = false;
    return undefined;
  }

  async #exchange(command: string, timeout?: number): Promise<Row[]> {
    const idle = () => this.#screen.rows[this.#screen.cursorRow]?.text.endsWith(this.#prompt);
    await this.waitFor(`the prompt ${JSON.stringify(this.#prompt)}`, idle);
    // An echo that ends at the screen's edge would look as if Enter had been taken already.
    const typed = (this.#prompt.length + command.length) % COLUMNS === 0 ? `${command} ` : command;
    const [since, from] = [this.mark(), this.#screen.cursorRow];
    for (let at = 0; at < typed.length; at += CHUNK) {
      await this.console.write(typed.slice(at, at + CHUNK));
      await this.waitFor(`the echo of "${command}"`, () => this.#echoOf(typed.slice(0, at + CHUNK), from));
    }
    await this.console.write('\r');
    const returned = () => {
      const echo = this.#echoOf(typed, from);
      const prompt = echo && this.#screen.prompts.find(({ row }) => row >= echo.end);
      return prompt && { ...echo, prompt };
    };
    const { start, end, prompt } = await this.waitFor(`"${command}" to return`, returned, { timeout });
    const { rows } = this.#screen;
    this.#setAside(rows.slice(start, end), since);
    const unfinished = rows
      .slice(prompt.row, prompt.row + 1)
      .map((row) => ({ ...row, text: row.text.slice(0, prompt.column) }));
    return [...rows.slice(end, prompt.row), ...unfinished].filter(({ text }) => text !== '');
  }

  /** The rows that show a prompt and exactly this text. They move down whenever the firmware prints above them. */
  #echoOf(typed: string, from: number): { start: number; end: number } | undefined {
    const { rows } = this.#screen;
    for (let start = from; start < rows.length; start++) {
      const first = rows[start]?.text ?? '';
      if (!first.includes(this.#prompt)) continue;
      let [shown, end] = [first.slice(first.indexOf(this.#prompt) + this.#prompt.length), start + 1];
      while (shown.length < typed.length && end < rows.length) shown += rows[end++]?.text;
      if (shown === typed) return { start, end };
    }
    return undefined;
  }

  /** Hides the echo from assertions, or `toLog` could match what the test itself typed. */
  #setAside(echo: Row[], since: Mark): void {
    const lines = this.console.lines({ since });
    for (const row of echo) {
      this.#echoes.add(row);
      const text = row.text.split(this.#prompt).at(-1) ?? '';
      const at = lines.findIndex((line) => line.text.endsWith(text));
      for (const line of at < 0 ? [] : lines.splice(0, at + 1).slice(-1)) this.console.setAside(line);
    }
  }
}
