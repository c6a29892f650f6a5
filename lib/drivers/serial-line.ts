import { readSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import { SerialPort } from 'serialport';
import type { ConsoleListener } from '../kit/ports.js';
import { within } from '../support/async.js';
import { codeOf, messageOf, RackError } from '../support/errors.js';

type Port = Awaited<ReturnType<typeof SerialPort.binding.open>>;

const RETRY_MS = 100;
const CLOSE_MS = 2000;
const FULL_READ = 2048;
/** Larger reads mean fewer calls, but V8 is slow to allocate a string of 128 KiB or more. */
const READ_SIZE = 124 * 1024;

interface SerialOptions {
  baudRate: number;
  rtscts?: boolean;
  /** How long to keep trying a port that is missing or locked. USB ports come late, and locks outlive a close. */
  patienceMs?: number;
}

/** An open serial port, for consoles and relay boards alike. */
export class SerialLine {
  readonly path: string;
  readonly #port: Port;
  #closed = false;

  private constructor(path: string, port: Port, listener: ConsoleListener) {
    this.path = path;
    this.#port = port;
    this.#readForever(listener).catch((cause: unknown) => {
      if (this.#closed) return;
      void this.close();
      listener.onLost(this.#lost(cause));
    });
  }

  /** `locate` is asked again at every try, since a port may come back under another name. */
  static async open(
    locate: () => string | Promise<string>,
    { baudRate, rtscts = false, patienceMs = 3000 }: SerialOptions,
    listener: ConsoleListener,
  ): Promise<SerialLine> {
    const deadline = performance.now() + patienceMs;
    for (;;) {
      const path = await locate();
      try {
        const port = await SerialPort.binding.open({ path, baudRate, rtscts });
        await raiseDtr(port);
        return new SerialLine(path, port, listener);
      } catch (cause) {
        if (performance.now() > deadline) throw openError(path, cause);
        await delay(RETRY_MS);
      }
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    try {
      await this.#port.write(Buffer.from(bytes));
    } catch (cause) {
      throw this.#lost(cause);
    }
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    // A port that has vanished may refuse to close, which changes nothing for us.
    await within(CLOSE_MS, this.#port.close()).catch(() => {});
  }

  async #readForever(listener: ConsoleListener): Promise<void> {
    const buffer = Buffer.allocUnsafe(READ_SIZE);
    while (!this.#closed) {
      const length = await this.#read(buffer);
      if (length === 0) throw new Error('it hung up');
      listener.onData(Buffer.from(buffer.subarray(0, length)));
    }
  }

  // serialport's own read spins for ever on a port that hangs up just after data, so on Unix we use only its poller.
  async #read(buffer: Buffer): Promise<number> {
    const port = this.#port;
    if (!('poller' in port)) return (await port.read(buffer, 0, buffer.length)).bytesRead;
    for (;;) {
      const failure = await new Promise<Error | null>((resolve) => port.poller.once('readable', resolve));
      if (port.fd === null) return 0;
      try {
        return readWaiting(port.fd, buffer);
      } catch (error) {
        if (failure || (codeOf(error) !== 'EAGAIN' && codeOf(error) !== 'EINTR')) throw error;
        await nextTurn();
      }
    }
  }

  #lost(cause: unknown): RackError {
    return new RackError(`serial port ${this.path} was unplugged or lost (${messageOf(cause)})`, {
      code: 'port-lost',
      remedy: 'Check the USB cable and the hub, and that no other program has opened the port.',
    });
  }
}

/** A terminal hands over 4 KiB at a time. When it gives that much, more is waiting, and we take it at once. */
function readWaiting(fd: number, buffer: Buffer): number {
  let length = readSync(fd, buffer);
  try {
    for (let last = length; last >= FULL_READ && length < buffer.length; length += last) {
      last = readSync(fd, buffer, length, buffer.length - length, null);
    }
  } catch {
    // If this is a real error and not just an empty port, the next read reports it.
  }
  return length;
}

/** A DK's UART pins float until DTR is raised. */
async function raiseDtr(port: Port): Promise<void> {
  try {
    await port.set({ dtr: true, rts: true });
  } catch {
    // Pseudo-terminals and some adapters have no modem lines. Opening a real port has already raised DTR once.
  }
}

function openError(path: string, cause: unknown): RackError {
  const reason = messageOf(cause)
    .replace(/^Error:? /, '')
    .replace(/, cannot open .*/, '');
  const remedy = /lock|busy/i.test(reason)
    ? `Another program has it open: find it with \`fuser -v ${path}\`.`
    : /denied/i.test(reason)
      ? 'Add this user to the dialout group, and log in again.'
      : 'Check that the device is plugged in and powered, and its path in boards.json.';
  return new RackError(`cannot open serial port ${path}: ${reason}`, { code: 'port-unavailable', remedy });
}
