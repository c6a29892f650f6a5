import { existsSync, realpathSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { Queue } from '../../support/async.js';
import { ConfigError } from '../../support/errors.js';
import { SerialLine } from '../serial-line.js';
import type { IoContext } from './device.js';

const ports = new Map<string, SharedPort>();

/** A serial port that is opened once for all the boards chained on it, whichever path names it. */
export class SharedPort {
  /** One board talks at a time. */
  readonly turns = new Queue();
  onData: (bytes: Uint8Array) => void = () => {};
  readonly #key: string;
  readonly #baudRate: number;
  readonly #line: Promise<SerialLine>;
  readonly #users = new Set<{ context: IoContext }>();
  #lastByteAt = 0;

  private constructor(key: string, path: string, baudRate: number, patienceMs: number | undefined) {
    this.#key = key;
    this.#baudRate = baudRate;
    this.#line = SerialLine.open(
      () => path,
      { baudRate, patienceMs },
      {
        onData: (bytes) => {
          this.#lastByteAt = performance.now();
          this.onData(bytes);
        },
        onLost: (error) => {
          this.#forget();
          for (const { context } of this.#users) context.onFault(error);
        },
      },
    );
  }

  /** The port closes when its last user has left. */
  static async join(
    path: string,
    baudRate: number,
    context: IoContext,
  ): Promise<{ port: SharedPort; leave: () => Promise<void> }> {
    const key = existsSync(path) ? realpathSync(path) : path;
    const port = ports.get(key) ?? new SharedPort(key, path, baudRate, context.patienceMs);
    ports.set(key, port);
    if (port.#baudRate !== baudRate) {
      throw new ConfigError(`"io" has ${path} at both ${port.#baudRate} and ${baudRate} baud`, {
        code: 'bad-inventory',
        remedy: 'Set all the boards on one port to the same baud rate.',
      });
    }
    const user = { context };
    port.#users.add(user);
    const line = await port.#line.catch((error: unknown) => {
      port.#forget();
      throw error;
    });
    // The port's previous user may just have received an answer.
    port.#lastByteAt = performance.now();
    return {
      port,
      async leave() {
        if (!port.#users.delete(user) || port.#users.size > 0) return;
        port.#forget();
        await line.close();
      },
    };
  }

  /** Writes once nothing has been received for `silenceMs`, or after a hundred tries on a line that never falls silent. */
  async write(bytes: Uint8Array, silenceMs = 0): Promise<void> {
    for (let tries = 0; tries < 100; tries++) {
      const left = this.#lastByteAt + silenceMs - performance.now();
      if (left <= 0) break;
      await delay(Math.ceil(left));
    }
    await (await this.#line).write(bytes);
  }

  #forget(): void {
    if (ports.get(this.#key) === this) ports.delete(this.#key);
  }
}
