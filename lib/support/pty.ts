import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { loadNative } from './platform.js';

interface NativePty {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
}

const NOTHING = Buffer.alloc(0);
const chunk = Buffer.alloc(4096);

/** The far end of a pseudo-terminal: whoever opens `path` is talking to us. */
export class Pty {
  readonly path: string;
  /** Resolves when we have closed it, or after `handOver` when the other side has. */
  readonly ended: Promise<void>;
  readonly #master: number;
  #slave: number | undefined;
  readonly #input: ReadStream;

  /** With `polled`, the terminal is read only by `drain`. */
  constructor(onData: ((bytes: Buffer) => void) | 'polled' = () => {}) {
    // The package's own open() would read from both ends, so we use its native part.
    const native = loadNative<NativePty>('the library for pseudo-terminals', (load) =>
      (load('@lydell/node-pty/requireBinary.js') as { requireBinary(file: string): unknown }).requireBinary('pty.node'),
    );
    // We hold the near end open too, unread, or ours would fail whenever nobody else has it open.
    ({ master: this.#master, slave: this.#slave, pty: this.path } = native.open(80, 24));
    this.#input = new ReadStream(this.#master).on('error', () => {});
    if (onData !== 'polled') this.#input.on('data', onData);
    this.ended = new Promise((resolve) => this.#input.on('close', resolve));
  }

  /** Gives what has come and has not yet been passed on, without waiting for a turn of the event loop. */
  drain(): Buffer {
    // Node throws when there is nothing to read, and the error's stack would cost several times the read.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      return this.#input.destroyed ? NOTHING : Buffer.from(chunk.subarray(0, readSync(this.#master, chunk)));
    } catch {
      return NOTHING;
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  }

  /** Like a UART, it loses what nobody reads in time, and then gives false. */
  write(data: string | Uint8Array): boolean {
    const bytes = Buffer.from(data);
    try {
      return !this.#input.destroyed && writeSync(this.#master, bytes) === bytes.length;
    } catch {
      return false;
    }
  }

  /** Gives up the near end, set to pass every byte unchanged, as a descriptor for a child. The caller closes it. */
  handOver(): number {
    // Opened anew, because every child would inherit the first descriptor and keep the terminal from hanging up.
    const fd = openSync(this.path, constants.O_RDWR | constants.O_NOCTTY);
    this.#closeSlave();
    execFileSync('stty', ['raw', '-echo', '-iexten'], { stdio: [fd, 'ignore', 'ignore'] });
    return fd;
  }

  /** To the other side this looks like a pulled cable. */
  close(): void {
    this.#input.destroy();
    this.#closeSlave();
  }

  #closeSlave(): void {
    if (this.#slave !== undefined) closeSync(this.#slave);
    this.#slave = undefined;
  }
}
