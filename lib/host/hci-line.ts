import { EventEmitter } from 'node:events';
import { H4Reader } from '../ble/h4.js';
import { HCI_RESET } from '../ble/hci-commands.js';
import { answerIn, buildAnswer, resultIn } from '../ble/hci-answers.js';
import { Status } from '../ble/hci-values.js';
import type { ConsolePort } from '../kit/ports.js';
import type { HciTransport } from '../stack/hci.js';
import { Queue, within } from '../support/async.js';
import { RackError } from '../support/errors.js';
import { hex } from '../support/text.js';
import type { LiveHost } from './live-host.js';
import { START_TIMEOUT_MS } from './radio.js';

const RESET_DONE_LENGTH = buildAnswer('Reset', Status.Success).length;
const NOTHING: Buffer = Buffer.alloc(0);
const RESET_TRIES = 5;
const CLOSE_MS = 2000;
export const CHECK_THE_PORT =
  "Check that the port's device runs Zephyr's hci_uart sample, at this baud rate and with this flow control.";

/** Whole HCI packets over a serial port, each recorded on the timeline. */
export class HciLine extends EventEmitter {
  readonly #live: LiveHost;
  readonly #port: ConsolePort;
  #reader = new H4Reader();
  readonly #writes = new Queue();
  /**
   * The bytes received while we wait for the reset's answer. An earlier user may have left half a packet on the line.
   */
  #beforeReset: Buffer | undefined = NOTHING;

  constructor(live: LiveHost, port: ConsolePort) {
    super();
    this.#live = live;
    this.#port = port;
  }

  async open(): Promise<void> {
    const live = this.#live;
    await this.#port.open({
      onData: (bytes) => this.#receive(bytes),
      onLost: (error) => live.fail(error),
      onDied: (how, evidence) =>
        live.fail(new RackError(`the host radio's executable ${how}`, { code: 'host-radio', evidence })),
    });
    await this.reset();
  }

  async reset(): Promise<void> {
    this.emit('close');
    [this.#beforeReset, this.#reader] = [NOTHING, new H4Reader()];
    for (let tries = 0; tries < RESET_TRIES; tries++) {
      this.#send(HCI_RESET);
      const answered = () => this.#beforeReset === undefined || undefined;
      if (await this.#live.context.timeline.wait(answered, START_TIMEOUT_MS / RESET_TRIES)) return;
    }
    throw new RackError(`it did not answer an HCI reset within ${START_TIMEOUT_MS / 1000} s`, {
      code: 'host-radio',
      remedy: CHECK_THE_PORT,
    });
  }

  /** A transport for one stack. A later call takes the line over from the earlier stack. */
  transport(): HciTransport {
    this.removeAllListeners();
    const view = Object.assign(new EventEmitter(), { write: (packet: Buffer) => this.write(packet) });
    for (const event of ['data', 'close']) this.on(event, (packet?: Buffer) => view.emit(event, packet));
    return view;
  }

  write(packet: Buffer): void {
    this.#live.packet('sent', packet);
    this.#send(packet);
  }

  async close(): Promise<void> {
    this.emit('close');
    this.#beforeReset = NOTHING;
    // A controller goes on advertising after its host has left.
    await within(
      CLOSE_MS,
      this.#writes.run(() => this.#port.write(HCI_RESET)),
    ).catch(() => {});
    await this.#port.close();
  }

  #send(packet: Buffer): void {
    this.#writes.run(() => this.#port.write(packet)).catch((error: unknown) => this.#live.fail(error));
  }

  #receive(bytes: Uint8Array): void {
    if (this.#beforeReset !== undefined) {
      const seen = (this.#beforeReset = Buffer.concat([this.#beforeReset.subarray(-RESET_DONE_LENGTH), bytes]));
      if (!seen.some((_, at) => resultIn(answerIn(seen.subarray(at, at + RESET_DONE_LENGTH)), 'Reset'))) return;
      this.#beforeReset = undefined;
      return this.#live.note('the controller is reset');
    }
    for (const packet of this.#reader.push(bytes)) {
      this.#live.packet('received', packet);
      this.emit('data', packet);
    }
    const { strayByte } = this.#reader;
    if (strayByte === undefined) return;
    this.#live.fail(
      new RackError(`the ${this.#live.title} radio sent ${hex(strayByte)}, which begins no HCI packet`, {
        code: 'host-radio',
        remedy: CHECK_THE_PORT,
      }),
    );
  }
}
