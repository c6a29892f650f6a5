import { Pty } from '../../support/pty.js';

/**
 * A file that a simulator's process writes lines to, read as it grows. It is a terminal, because only to one does C write
 * each line at once. Nothing is lost: the writer waits when it is full, and what it wrote outlives it.
 */
export class LiveFile {
  readonly path: string;
  readonly #pty: Pty;
  #text = '';

  /** `onGrowth` sees the text that has not been taken yet. */
  constructor(onGrowth: (text: string) => void = () => {}) {
    this.#pty = new Pty((bytes) => onGrowth((this.#text += bytes.toString('latin1'))));
    this.path = this.#pty.path;
  }

  /** Every whole line that was written before this call and has not been taken. */
  take(): string {
    // One read gives only what the kernel has passed on so far. The one that finds nothing waits for the rest first.
    for (let bytes; (bytes = this.#pty.drain()).length > 0;) this.#text += bytes.toString('latin1');
    const end = this.#text.lastIndexOf('\n') + 1;
    const lines = this.#text.slice(0, end);
    this.#text = this.#text.slice(end);
    return lines;
  }

  close(): void {
    this.#pty.close();
  }
}
