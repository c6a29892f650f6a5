import { Queue, within } from '../../support/async.js';
import { RackError } from '../../support/errors.js';
import { SerialLine } from '../serial-line.js';
import type { IoContext } from './device.js';

const REPLY_MS = 500;
const TRIES = 3;
const LONGEST_REPLY = 4096;

/** A relay board's serial port: one request at a time, repeated when no sound reply comes. */
export class RequestLine {
  readonly #requests = new Queue();
  readonly #title: string;
  readonly #remedy: string;
  #line: SerialLine | undefined;
  #received = Buffer.alloc(0);
  #onReceived = () => {};
  #lastSilence: RackError | undefined;

  /** `title` names the board in errors, and `remedy` says what to check when it does not answer. */
  constructor(title: string, remedy: string) {
    this.#title = title;
    this.#remedy = remedy;
  }

  async open(path: string, baudRate: number, context: IoContext): Promise<void> {
    this.#line = await SerialLine.open(
      () => path,
      { baudRate, patienceMs: context.patienceMs },
      {
        onData: (bytes) => {
          this.#received = Buffer.concat([this.#received, bytes]).subarray(-LONGEST_REPLY);
          this.#onReceived();
        },
        onLost: (error) => context.onFault(error),
      },
    );
  }

  /** `findReply` sees everything received since the request, and answers undefined until the reply is whole. */
  ask<T>(request: Uint8Array, findReply: (received: Buffer) => T | undefined): Promise<T> {
    const silenceBefore = this.#lastSilence;
    return this.#requests.run(async () => {
      // Requests that queued behind an unanswered one would each wait as long again.
      if (this.#lastSilence && this.#lastSilence !== silenceBefore) throw this.#lastSilence;
      for (let attempt = 0; attempt < TRIES; attempt++) {
        if (!this.#line) throw new RackError(`${this.#title} is closed`);
        this.#received = Buffer.alloc(0);
        const replied = new Promise<T>((resolve) => {
          this.#onReceived = () => {
            const reply = findReply(this.#received);
            if (reply !== undefined) resolve(reply);
          };
        });
        await this.#line.write(request);
        const reply = await within(REPLY_MS, replied);
        if (reply !== undefined) return reply;
      }
      const garbled = this.#received.length > 0;
      this.#lastSilence = new RackError(
        `${this.#title} ${garbled ? 'gave a garbled answer' : 'did not answer'} in ${TRIES} tries`,
        {
          remedy: this.#remedy,
          evidence: garbled ? `Received: ${this.#received.subarray(0, 64).toString('hex')}` : undefined,
        },
      );
      throw this.#lastSilence;
    });
  }

  async close(): Promise<void> {
    const line = this.#line;
    this.#line = undefined;
    await line?.close();
  }
}
