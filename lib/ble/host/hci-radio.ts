import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { ConsolePort } from '../../kit/ports.js';
import { Queue, within } from '../../support/async.js';
import { FirmwareError, messageOf, RackError } from '../../support/errors.js';
import { hex } from '../../support/text.js';
import { addressFromAir } from '../address.js';
import { H4Reader, HCI_RESET } from '../h4.js';
import { forgetBonds, startHostStack } from '../host-stack.js';
import { HciBinding } from './hci-binding.js';
import { nobleClass } from './noble.js';
import { type OpenRadio, START_TIMEOUT_MS } from './radio.js';
import type { HostSession } from './session.js';

/** Command Complete for a reset, with any number of credits. */
// oxlint-disable-next-line no-control-regex
const RESET_DONE = /\x04\x0e\x04[^]\x03\x0c\x00/;
const RESET_TRIES = 5;
const CLOSE_MS = 2000;
const REMEDY =
  "Check that the port's device runs Zephyr's hci_uart sample, at this baud rate and with this flow control.";

/** Whole HCI packets over a serial port, each recorded on the timeline. */
class HciLine extends EventEmitter {
  readonly #session: HostSession;
  readonly #port: ConsolePort;
  readonly #reader = new H4Reader();
  readonly #writes = new Queue();
  /** What has come while we wait for a reset. An earlier user may have left half a packet on the line. */
  #beforeReset: string | undefined = '';

  constructor(session: HostSession, port: ConsolePort) {
    super();
    this.#session = session;
    this.#port = port;
  }

  async open(): Promise<void> {
    const session = this.#session;
    await this.#port.open({
      onData: (bytes) => this.#receive(bytes),
      onLost: (error) => session.fail(error),
      onDied: (how, evidence) => session.fail(new RackError(`the host radio's executable ${how}`, { evidence })),
    });
    for (let tries = 0; tries < RESET_TRIES; tries++) {
      this.#send(HCI_RESET);
      const answered = () => this.#beforeReset === undefined || undefined;
      if (await session.context.timeline.wait(answered, START_TIMEOUT_MS / RESET_TRIES)) return;
    }
    throw new RackError(`it did not answer an HCI reset within ${START_TIMEOUT_MS / 1000} s`, {
      remedy: REMEDY,
    });
  }

  write(packet: Buffer): void {
    this.#session.packet('sent', packet);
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
    this.#writes.run(() => this.#port.write(packet)).catch((error: unknown) => this.#session.fail(error));
  }

  #receive(bytes: Uint8Array): void {
    if (this.#beforeReset !== undefined) {
      this.#beforeReset = this.#beforeReset.slice(-8) + Buffer.from(bytes).toString('latin1');
      if (!RESET_DONE.test(this.#beforeReset)) return;
      this.#beforeReset = undefined;
      return this.#session.note('the controller is reset');
    }
    for (const packet of this.#reader.push(bytes)) {
      this.#session.packet('received', packet);
      try {
        this.emit('data', packet);
      } catch (cause) {
        // The stack's message quotes the packet, which could hold a key.
        const problem = messageOf(cause).replace(/ for [0-9a-f]{6}[^]*/, '');
        this.#session.fail(new RackError(`the host's Bluetooth stack failed on a packet: ${problem}`));
      }
    }
    const { strayByte } = this.#reader;
    if (strayByte === undefined) return;
    this.#session.fail(
      new RackError(`the host radio sent ${hex(strayByte)}, which begins no HCI packet`, { remedy: REMEDY }),
    );
  }
}

/** A controller on a serial port, under our own binding. Each test has a new address, so no kit remembers it. */
export async function openHciRadio(session: HostSession, port: ConsolePort): Promise<OpenRadio> {
  const Noble = nobleClass();
  const line = new HciLine(session, port);
  const address = addressFromAir(Buffer.of(...randomBytes(5), 0xd0));
  const close = () => {
    forgetBonds(address);
    return line.close();
  };
  try {
    await line.open();
    const stack = await session
      .settle('the controller to be set up', startHostStack(line, address, new Map()), { timeout: START_TIMEOUT_MS })
      .catch((cause: unknown) => {
        session.context.timeline.throwIfFailed();
        const problem = cause instanceof FirmwareError ? 'it stopped answering' : messageOf(cause);
        throw new RackError(`it could not be set up: ${problem}`, { remedy: REMEDY });
      });
    const onError = (error: Error) => session.fail(new RackError(`the host radio failed: ${error.message}`));
    stack.on('error', onError);
    const hci = new HciBinding(stack, address);
    const noble = new Noble(hci);
    await new Promise((resolve) => noble.once('stateChange', resolve));
    return {
      noble,
      hci,
      listen(listener) {
        stack.on('advertisement', listener);
        return () => void stack.off('advertisement', listener);
      },
      close() {
        stack.off('error', onError);
        return close();
      },
    };
  } catch (error) {
    await close();
    throw error;
  }
}
