import { EventEmitter } from 'node:events';
import { type AclPacket, buildAcl, type Frame, fragmentsOf, parseAcl } from '../ble/acl.js';
import { type Answer, answerIn, resultIn } from '../ble/hci-answers.js';
import { type Command, type CommandName, Commands, type Result } from '../ble/hci-commands.js';
import { Events, type HciEvent } from '../ble/hci-events.js';
import { Status } from '../ble/hci-values.js';
import { titleOf } from '../ble/layout.js';
import { hex } from '../support/text.js';
import { CommandRefusal } from './errors.js';
import type { StackEnvironment } from './environment.js';

/** Carries whole H4 packets: `write` to the controller, `data` events from it, and `close` to stop the stack. */
export interface HciTransport extends EventEmitter {
  write(packet: Buffer): void;
}

const COMMAND_TIMEOUT_MS = 5000;

interface QueuedCommand {
  name: CommandName;
  packet: Buffer;
  settle(answer: Answer): void;
  cancelTimer?: () => void;
}

interface Outgoing {
  packet: AclPacket;
  /** Set only on the last packet of a frame. */
  onDone?: () => void;
}

/** These packets come in floods, and nothing awaits them, so they are delivered without a pause. */
const isBulk = (packet: Buffer | undefined) =>
  packet !== undefined && /^$|Report$|Packets$/.test(Events.nameIn(packet) ?? '');

/** Commands, events and data, under the controller's flow control. After `close`, pending promises never settle. */
export class Hci extends EventEmitter<{ event: [HciEvent]; data: [AclPacket]; close: [] }> {
  readonly #transport: HciTransport;
  readonly #surroundings: StackEnvironment;
  readonly #inbox: Buffer[] = [];
  #isDelivering = false;
  #isClosed = false;

  readonly #orders: QueuedCommand[] = [];
  #commandCredits = 1;
  /** Only one command is pending at a time, so an answer always belongs to the first in the queue. */
  #isAwaitingAnswer = false;

  #aclSize = 0;
  #freeBuffers = 0;
  #waiting: Outgoing[] = [];
  readonly #inController = new Map<number, Outgoing[]>();

  constructor(transport: HciTransport, surroundings: StackEnvironment) {
    super();
    this.#transport = transport;
    this.#surroundings = surroundings;
    transport.on('data', (packet: Buffer) => {
      this.#inbox.push(packet);
      if (!this.#isDelivering) this.#deliverSoon();
    });
    transport.once('close', () => {
      this.#isClosed = true;
      this.#orders[0]?.cancelTimer?.();
      this.emit('close');
    });
  }

  /** Resolves with the command's result, or with its status if a later event completes it. */
  send<Name extends CommandName>(command: Command & { name: Name }): Promise<Result<Name>> {
    return new Promise((resolve, reject) => {
      const name = command.name as Name;
      const settle = (answer: Answer) => {
        const result = resultIn(answer, name);
        if (result) resolve(result);
        else if (answer.status !== Status.Success) reject(new CommandRefusal(name, answer.status));
        else this.#break(`its answer to ${titleOf(name)} is malformed`);
      };
      this.#orders.push({ name, packet: Commands.build(command), settle });
      this.#sendCommand();
    });
  }

  async sendAll(commands: Command[]): Promise<void> {
    for (const command of commands) await this.send(command);
  }

  useBuffers({ aclSize, aclBuffers }: { aclSize: number; aclBuffers: number }): void {
    [this.#aclSize, this.#freeBuffers] = [aclSize, aclBuffers];
  }

  /** `onDone` is called when the controller has sent all of it, and never if the link ends first. */
  sendFrame(handle: number, frame: Frame, onDone?: () => void): void {
    const packets = fragmentsOf(handle, frame, this.#aclSize);
    for (const packet of packets) this.#waiting.push(packet === packets.at(-1) ? { packet, onDone } : { packet });
    this.#sendData();
  }

  #sendCommand(): void {
    const [order] = this.#orders;
    if (!order || this.#isClosed) return;
    const giveUp = () => this.#break(`it did not answer ${titleOf(order.name)} within ${COMMAND_TIMEOUT_MS / 1000} s`);
    order.cancelTimer ??= this.#surroundings.clock.after(COMMAND_TIMEOUT_MS, giveUp, { background: true });
    if (this.#commandCredits === 0 || this.#isAwaitingAnswer) return;
    this.#isAwaitingAnswer = true;
    this.#transport.write(order.packet);
  }

  #sendData(): void {
    while (this.#freeBuffers > 0 && !this.#isClosed) {
      const next = this.#waiting.shift();
      if (!next) return;
      const { handle } = next.packet;
      this.#freeBuffers--;
      this.#inController.set(handle, [...(this.#inController.get(handle) ?? []), next]);
      this.#transport.write(buildAcl(next.packet, 'host'));
    }
  }

  /**
   * A tick scheduled from a microtask runs after all microtasks, so code that awaited one packet is ready for the next.
   */
  #deliverSoon(): void {
    this.#isDelivering = true;
    queueMicrotask(() => process.nextTick(() => this.#deliver()));
  }

  #deliver(): void {
    let packet;
    do {
      packet = this.#inbox.shift();
      try {
        if (packet && !this.#isClosed) this.#take(packet);
      } catch (error) {
        this.#surroundings.fail(error);
      }
    } while (isBulk(packet) && isBulk(this.#inbox[0]));
    this.#isDelivering = false;
    if (this.#inbox.length > 0) this.#deliverSoon();
  }

  #take(packet: Buffer): void {
    const acl = parseAcl(packet);
    if (acl) return void this.emit('data', acl);
    const event = Events.parse(packet);
    if (!event) {
      const name = Events.nameIn(packet);
      // Some controllers truncate a report that does not fit an event. Its data came from another device, so ignore it.
      if (name && !name.endsWith('Report')) this.#break(`it sent a malformed ${titleOf(name)} event`);
      return;
    }
    if (event.name === 'CommandComplete' || event.name === 'CommandStatus')
      return this.#answered(packet, event.credits);
    if (event.name === 'HardwareError') return this.#break(`it reported hardware error ${hex(event.code)}`);
    if (event.name === 'DataBufferOverflow') return this.#break('it dropped data for lack of buffers');
    if (event.name === 'NumberOfCompletedPackets') {
      for (const { handle, packets } of event.links) for (const { onDone } of this.#free(handle, packets)) onDone?.();
    } else if (event.name === 'DisconnectionComplete' && event.status === Status.Success) {
      this.#waiting = this.#waiting.filter(({ packet: { handle } }) => handle !== event.handle);
      this.#free(event.handle, Infinity);
    }
    this.#sendData();
    this.emit('event', event);
  }

  #answered(packet: Buffer, credits: number): void {
    const [order, answer] = [this.#orders[0], answerIn(packet)];
    if (order && this.#isAwaitingAnswer && answer?.command === order.name) {
      this.#orders.shift();
      order.cancelTimer?.();
      order.settle(answer);
      this.#isAwaitingAnswer = false;
    }
    this.#commandCredits = credits;
    this.#sendCommand();
  }

  #free(handle: number, count: number): Outgoing[] {
    const freed = this.#inController.get(handle)?.splice(0, count) ?? [];
    this.#freeBuffers += freed.length;
    return freed;
  }

  #break(problem: string): void {
    this.#surroundings.fail(new Error(problem));
  }
}
