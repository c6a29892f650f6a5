import { closeSync } from 'node:fs';
import type { ConsoleListener, ConsolePort } from '../../kit/ports.js';
import { within } from '../../support/async.js';
import { RackError } from '../../support/errors.js';
import { Pty } from '../../support/pty.js';
import { lastLines, Tool } from '../tool.js';
import { pacedWriter } from './paced-writer.js';

/** How long a debugger may take to attach and pass on the first output. */
const ATTACH_MS = 10_000;
/** The end of a command's output and its exit come in either order. */
const ENDING_MS = 1000;
const REMEDY = 'Run its "command" from boards.json by hand. It must keep running, and print what the kit does.';

interface CommandOptions {
  name: string;
  /** Called at every start, since the arguments can name the firmware. */
  command(): string[];
  cwd: string;
  baudRate: number;
  signal?: AbortSignal;
  /** The command runs the firmware, so its exit is a crash and not a rack fault. */
  isFirmware?: boolean;
}

interface Run {
  tool: Tool;
  input: Pty;
  spoke: Promise<void>;
  /** Resolves when the command has gone and its output has been passed on. */
  over: Promise<void>;
}

/** A console that is the standard input and output of a program, such as an RTT viewer. */
export class CommandConsole implements ConsolePort {
  readonly name: string;
  readonly write: ConsolePort['write'];
  readonly #options: CommandOptions;
  #listener: ConsoleListener | undefined;
  #run: Run | undefined;
  #paused = false;
  #ending: Promise<void> | undefined;

  constructor(options: CommandOptions) {
    this.name = options.name;
    this.#options = options;
    this.write = pacedWriter(options.baudRate, async (chunk) => {
      // Firmware may die during a write, which is reported as its crash.
      if (!this.#run && options.isFirmware) return;
      if (!this.#run) throw new RackError(`the console command ${this.name} is not running`, { code: 'port-lost' });
      if (!this.#run.input.write(chunk))
        throw new RackError(`the console command ${this.name} does not read its input`, {
          code: 'port-lost',
          remedy: REMEDY,
        });
    });
  }

  async open(listener: ConsoleListener): Promise<void> {
    this.#listener = listener;
    if (!this.#paused) await this.#start(listener);
  }

  /** Ends the command until `resume`, and keeps `open` from starting it. */
  async pause(): Promise<void> {
    this.#paused = true;
    if (await this.#stop()) this.#listener?.onGap?.(`${this.name} was stopped, to free the debug probe`);
  }

  /** Resolves with the first output, which holds what the kit has buffered: perhaps more than one boot. */
  async resume(): Promise<void> {
    if (!this.#paused) return;
    this.#paused = false;
    if (!this.#listener) return;
    this.#listener.onGap?.(`the firmware ran before ${this.name} was attached`);
    const { spoke, over } = await this.#start(this.#listener);
    await within(ATTACH_MS, Promise.race([spoke, over]));
  }

  /** Checks that the command still runs, as a recent exit may not have been reported yet. */
  async confirm(): Promise<void> {
    const run = this.#run;
    if (await run?.tool.hasEnded()) await run?.over;
    await this.#ending;
  }

  async close(): Promise<void> {
    this.#listener = undefined;
    await this.#stop();
  }

  async #stop(): Promise<boolean> {
    // Report an exit that happened before we stop the command.
    await this.confirm();
    const run = this.#run;
    this.#run = undefined;
    await run?.tool.stop();
    await run?.over;
    return run !== undefined;
  }

  async #start(listener: ConsoleListener): Promise<Run> {
    const { cwd, signal } = this.#options;
    const command = this.#options.command();
    signal?.throwIfAborted();
    let onSpoke = () => {};
    const spoke = new Promise<void>((resolve) => (onSpoke = resolve));
    // Terminals, because most programs buffer what they write to a pipe, and pyOCD reads from nothing else.
    const input = new Pty();
    const output = new Pty((bytes) => {
      listener.onData(bytes);
      onSpoke();
    });
    const terminals = [input.handOver(), output.handOver()] as const;
    const tool = new Tool(command, { cwd, signal, terminals, installHint: REMEDY });
    for (const fd of terminals) closeSync(fd);
    if (this.#options.isFirmware) tool.on('errorLine', (line) => listener.onErrorLine?.(line));

    const finish = async () => {
      const exited = tool.result.then(
        () => true,
        () => true,
      );
      await Promise.race([exited, output.ended]);
      this.#ending = run.over;
      const byItself = await within(ENDING_MS, exited);
      await tool.kill();
      await within(ENDING_MS, output.ended);
      for (const terminal of [input, output]) terminal.close();
      if (this.#run !== run) return;
      this.#run = undefined;
      await this.#tellOfEnd(listener, tool, byItself);
    };
    const run: Run = { tool, input, spoke, over: finish() };
    if (tool.pid === undefined) await run.over.then(() => tool.result);
    return (this.#run = run);
  }

  async #tellOfEnd(listener: ConsoleListener, tool: Tool, exited: boolean | undefined): Promise<void> {
    const { exitCode = null, signal, stderr = '' } = (await tool.result.catch(() => undefined)) ?? {};
    const killed = signal ? `was killed by ${signal}` : 'was killed';
    const how = exitCode !== null ? `exited with status ${exitCode}` : exited ? killed : 'closed its output';
    const evidence = lastLines(stderr);
    if (this.#options.isFirmware) listener.onDied?.(how, evidence);
    else
      listener.onLost(
        new RackError(`the console command ${this.name} ${how}`, { code: 'port-lost', remedy: REMEDY, evidence }),
      );
  }
}
