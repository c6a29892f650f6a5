import { EventEmitter } from 'node:events';
import { H4Reader } from '../ble/h4.js';
import { HCI_RESET } from '../ble/hci-commands.js';
import { hasLeFeature } from '../ble/hci-answers.js';
import type { ConsolePort } from '../kit/ports.js';
import { Queue, within } from '../support/async.js';
import { messageOf, RackError } from '../support/errors.js';
import { hex } from '../support/text.js';
import { READ_LE_FEATURES } from './extended-hci.js';
import { LiveHost } from './live-host.js';
import { START_TIMEOUT_MS } from './radio.js';
import type { HciTransport } from './stack-types.js';

/** Command Complete for a reset, with any number of credits. */
// oxlint-disable-next-line no-control-regex
const RESET_DONE = /\x04\x0e\x04[^]\x03\x0c\x00/;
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
  /** What has come while we wait for a reset. An earlier user may have left half a packet on the line. */
  #beforeReset: string | undefined = '';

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
    [this.#beforeReset, this.#reader] = ['', new H4Reader()];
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

  async hearsExtendedAdvertising(): Promise<boolean> {
    const { context, title } = this.#live;
    const packets = context.timeline.follow(title, 'hci', context.timeline.mark());
    this.write(READ_LE_FEATURES);
    const answer = () =>
      packets()
        .map(({ data }) => hasLeFeature(data, 'extended advertising'))
        .find((supports) => supports !== undefined);
    return (await context.timeline.wait(answer, START_TIMEOUT_MS)) ?? false;
  }

  /** A view of the line for one stack, which the next takes over. */
  transport(): HciTransport {
    this.emit('close');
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
    this.#beforeReset = '';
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
      this.#beforeReset = this.#beforeReset.slice(-8) + Buffer.from(bytes).toString('latin1');
      if (!RESET_DONE.test(this.#beforeReset)) return;
      this.#beforeReset = undefined;
      return this.#live.note('the controller is reset');
    }
    for (const packet of this.#reader.push(bytes)) {
      this.#live.packet('received', packet);
      try {
        this.emit('data', packet);
      } catch (cause) {
        // The stack's message quotes the packet, which could hold a key.
        const problem = messageOf(cause).replace(/ for [0-9a-f]{6}[^]*/, '');
        this.#live.fail(
          new RackError(`the host's Bluetooth stack failed on a packet: ${problem}`, { code: 'host-radio' }),
        );
      }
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
