import { once } from 'node:events';
import { createServer, type Server } from 'node:net';
import type { Duplex } from 'node:stream';
import { H4Reader } from '../ble/h4.js';
import type { ConsolePort } from '../kit/ports.js';
import { ConfigError, located, messageOf, RackError } from '../support/errors.js';
import { hex } from '../support/text.js';
import { HciLine } from './hci-line.js';
import type { LiveHost } from './live-host.js';

/** A station's controller, offered to another program's Bluetooth stack as an H4 stream. Its packets go on the timeline. */
export class OfferedController {
  readonly #live: LiveHost;
  readonly #line: HciLine;
  #server: Server | undefined;
  /** Settles when the controller has been reset after its last user. */
  #ready: Promise<void> = Promise.resolve();
  #dismiss = () => {};

  private constructor(live: LiveHost, line: HciLine) {
    this.#live = live;
    this.#line = line;
  }

  static async open(live: LiveHost, port: ConsolePort): Promise<OfferedController> {
    const line = new HciLine(live, port);
    try {
      await line.open();
      return new OfferedController(live, line);
    } catch (error) {
      await line.close();
      if (!(error instanceof RackError)) throw error;
      throw located(
        new RackError(`the controller did not start: ${error.problem}`, { code: 'host-radio', ...error.details }),
        live.place,
      );
    }
  }

  /** Serves clients of this Unix socket. A new client replaces the previous one. */
  async listen(path: string): Promise<void> {
    this.#server = createServer((socket) => this.serve(socket.on('error', () => {})));
    await once(this.#server.listen(path), 'listening').catch((error: unknown) => {
      throw new ConfigError(`cannot offer the controller at ${path}: ${messageOf(error)}`, {
        code: 'host-radio',
        remedy: 'Set TMPDIR to a folder with a short path.',
      });
    });
  }

  serve(stream: Duplex): void {
    this.#dismiss();
    const [line, reader, ready] = [this.#line, new H4Reader(), this.#ready];
    let [isServed, hasBegun] = [true, false];
    const toUser = (packet: Buffer) => stream.write(packet);
    // Whole packets only, so that a program killed in the middle of one does not confuse the controller.
    const fromUser = (bytes: Buffer) => {
      // Zephyr's Stellaris UART starts with a zero in loopback mode, which QEMU lets out.
      const start = hasBegun ? 0 : bytes.findIndex(Boolean);
      if (start < 0) return;
      hasBegun = true;
      for (const packet of reader.push(bytes.subarray(start))) void ready.then(() => isServed && line.write(packet));
      if (reader.strayByte === undefined) return;
      this.#live.fail(
        new ConfigError(
          `${this.#live.title} sent its controller ${hex(reader.strayByte)}, which begins no HCI packet`,
          {
            code: 'host-radio',
            remedy: 'Connect the UART that carries HCI to the controller, with the H4 protocol, and no console.',
          },
        ),
      );
    };
    // The controller's links end without a disconnect, as when a chip is reset.
    const dismiss = (this.#dismiss = () => {
      isServed = false;
      this.#dismiss = () => {};
      stream.off('data', fromUser).off('close', dismiss);
      line.off('data', toUser);
      this.#ready = ready.then(() => line.reset()).catch((error: unknown) => this.#live.fail(error));
    });
    void ready.then(() => isServed && line.on('data', toUser));
    stream.on('data', fromUser).on('close', dismiss);
  }

  async close(): Promise<void> {
    this.#dismiss();
    this.#server?.close();
    await this.#ready;
    await this.#line.close();
  }
}
