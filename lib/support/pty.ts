import { closeSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { ReadStream } from 'node:tty';

interface NativePty {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
}

/** The far end of a pseudo-terminal: whoever opens `path` is talking to us. */
export class Pty {
  readonly path: string;
  readonly #master: number;
  readonly #slave: number;
  readonly #input: ReadStream;

  constructor(onData: (bytes: Buffer) => void = () => {}) {
    // The package's own open() would read from both ends, so we use its native part.
    const { requireBinary } = createRequire(import.meta.url)('@lydell/node-pty/requireBinary.js') as {
      requireBinary: (file: string) => NativePty;
    };
    // We hold the near end open too, unread, or ours would fail whenever nobody else has it open.
    ({ master: this.#master, slave: this.#slave, pty: this.path } = requireBinary('pty.node').open(80, 24));
    this.#input = new ReadStream(this.#master).on('data', onData).on('error', () => {});
  }

  /** Like a UART, it loses what nobody reads in time. */
  write(data: string | Uint8Array): void {
    try {
      if (!this.#input.destroyed) writeSync(this.#master, Buffer.from(data));
    } catch {
      // The buffer is full.
    }
  }

  /** To the other side this looks like a pulled cable. */
  close(): void {
    if (this.#input.destroyed) return;
    this.#input.destroy();
    closeSync(this.#slave);
  }
}
