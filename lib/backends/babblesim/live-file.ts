import { Pty } from '../../support/pty.js';

/** How long a writer waits at most if it fills the terminal within one step. */
const RELIEF_MS = 5;

/**
 * A file that a simulator process writes lines to, read as it grows. It is a terminal, because C flushes each line only
 * to a terminal. Nothing is lost: the writer blocks when it is full, and the data outlives the writer.
 */
export class LiveFile {
  // The UART writes a line for each byte, and waking up for each would cost more than the firmware does.
  readonly #pty = new Pty('polled');
  readonly #relief = setInterval(() => this.peek(), RELIEF_MS).unref();
  readonly path = this.#pty.path;
  #text = '';

  /** Everything that was written before this call and has not been taken. */
  peek(): string {
    // A read returns only what the kernel has passed on so far, but an empty read first waits for the rest.
    for (let bytes; (bytes = this.#pty.drain()).length > 0;) this.#text += bytes.toString('latin1');
    return this.#text;
  }

  /** Takes only the complete lines that have been written. */
  take(): string {
    const end = this.peek().lastIndexOf('\n') + 1;
    const lines = this.#text.slice(0, end);
    this.#text = this.#text.slice(end);
    return lines;
  }

  close(): void {
    clearInterval(this.#relief);
    this.#pty.close();
  }
}
