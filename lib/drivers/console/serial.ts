import type { ConsoleListener, ConsolePort } from '../../kit/ports.js';
import { RackError } from '../../support/errors.js';
import { otherReaderOf } from '../port-readers.js';
import { SerialLine } from '../serial-line.js';
import { pacedWriter } from './paced-writer.js';

export class SerialConsole implements ConsolePort {
  name: string | undefined;
  readonly write: ConsolePort['write'];
  readonly #locate: () => string | Promise<string>;
  readonly #baudRate: number;
  #line: SerialLine | undefined;

  constructor(locate: () => string | Promise<string>, baudRate: number) {
    this.#locate = locate;
    this.#baudRate = baudRate;
    this.write = pacedWriter(baudRate, async (chunk) => {
      if (!this.#line) throw new RackError('the console is not open', { code: 'port-lost' });
      await this.#line.write(chunk);
    });
  }

  async open(listener: ConsoleListener): Promise<void> {
    const locate = async () => (this.name = await this.#locate());
    this.#line = await SerialLine.open(locate, { baudRate: this.#baudRate }, listener);
  }

  otherReader(): string | undefined {
    return this.#line && otherReaderOf(this.#line.path);
  }

  async close(): Promise<void> {
    await this.#line?.close();
    this.#line = undefined;
  }
}
