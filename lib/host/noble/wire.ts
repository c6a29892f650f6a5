import { EventEmitter } from 'node:events';
import { type Answer, answerIn } from '../../ble/hci-answers.js';
import { type Command, Commands } from '../../ble/hci-commands.js';
import type { HciSocket } from './package.js';

/** The packets on noble's socket. noble reads no command's status, and a raw socket also shows the kernel's commands. */
export class Wire extends EventEmitter<{
  /** Emitted before noble sees the packet. */
  packet: [direction: 'sent' | 'received', packet: Buffer];
  answer: [command: Command, answer: Answer, isOurs: boolean];
}> {
  readonly socket: HciSocket;
  readonly #unanswered: { command: Command; isOurs: boolean }[] = [];

  constructor(socket: HciSocket) {
    super();
    this.socket = socket;
    const [write, emit] = [socket.write.bind(socket), socket.emit.bind(socket)];
    socket.write = (packet) => {
      const command = Commands.parse(packet);
      if (command) this.#unanswered.push({ command, isOurs: true });
      this.emit('packet', 'sent', packet);
      write(packet);
    };
    // Not a listener: noble removes them all when an adapter comes up.
    socket.emit = (event, ...args: unknown[]) => {
      if (event === 'data') this.#take(args[0] as Buffer);
      return emit(event, ...args);
    };
  }

  #take(packet: Buffer): void {
    this.emit('packet', Commands.framing.unwrap(packet) ? 'sent' : 'received', packet);
    // Our command may still be in the kernel's queue, but another program's is seen as it goes to the controller.
    const command = Commands.parse(packet);
    if (command) this.#unanswered.unshift({ command, isOurs: false });
    const answer = answerIn(packet);
    const asked = answer && this.#unanswered.find((one) => one.command.name === answer.command);
    if (!asked) return;
    this.#unanswered.splice(this.#unanswered.indexOf(asked), 1);
    this.emit('answer', asked.command, answer, asked.isOurs);
  }
}
