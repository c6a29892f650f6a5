import { setTimeout as delay } from 'node:timers/promises';
import type { ConsoleListener, ConsolePort } from '../../kit/ports.js';
import { Queue } from '../../support/async.js';
import { RackError } from '../../support/errors.js';
import { SerialLine } from '../serial-line.js';

/** A DK's debugger can garble USB packets over 64 bytes, and the Zephyr shell buffers no more than that. */
const WRITE_CHUNK = 32;
const BITS_PER_BYTE = 10;

export class SerialConsole implements ConsolePort {
  name: string | undefined;
  readonly #locate: () => string | Promise<string>;
  readonly #baudRate: number;
  readonly #writes = new Queue();
  #line: SerialLine | undefined;

  constructor(locate: () => string | Promise<string>, baudRate: number) {
    this.#locate = locate;
    this.#baudRate = baudRate;
  }

  async open(listener: ConsoleListener): Promise<void> {
    const locate = async () => (this.name = await this.#locate());
    this.#line = await SerialLine.open(locate, { baudRate: this.#baudRate }, listener);
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.#writes.run(async () => {
      for (let at = 0; at < bytes.length; at += WRITE_CHUNK) {
        if (!this.#line) throw new RackError('the console is not open');
        const chunk = bytes.subarray(at, at + WRITE_CHUNK);
        await this.#line.write(chunk);
        await delay(1 + (chunk.length * BITS_PER_BYTE * 1000) / this.#baudRate);
      }
    });
  }

  async close(): Promise<void> {
    await this.#line?.close();
    this.#line = undefined;
  }
}
