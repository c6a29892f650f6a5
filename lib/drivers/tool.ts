import { EventEmitter, once } from 'node:events';
import { createInterface } from 'node:readline';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { execa, type Options } from 'execa';
import { within } from '../support/async.js';
import { codeOf, messageOf, RackError } from '../support/errors.js';
import { isDying, kill, killTree, processGroups } from '../support/processes.js';

const OUTPUT_GRACE_MS = 1000;
const STOP_GRACE_MS = 500;
const KEPT_LINES = 5000;

interface ToolOptions {
  /** What to do when the program is not there. */
  installHint: string;
  /** Ends the tool, and makes its result reject with the signal's reason. */
  signal?: AbortSignal;
  cwd?: string;
  /** Descriptors for the tool's standard input and output. Its output lines are then not emitted here. */
  terminals?: readonly [stdin: number, stdout: number];
}

export interface ToolResult {
  /** Null when a signal ended it. */
  exitCode: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

/** A tool hung. It is not retried in another way, as that would hang too. */
class ToolTimeout extends RackError {}

/** An outside program, in a process group of its own so that all its children can be ended with it. */
export class Tool extends EventEmitter<{ line: [line: string]; errorLine: [line: string] }> {
  readonly pid: number | undefined;
  readonly result: Promise<ToolResult>;
  #running = true;

  constructor(command: readonly string[], { installHint, signal, cwd, terminals }: ToolOptions) {
    super();
    signal?.throwIfAborted();
    const [program = '', ...args] = command;
    const stdio = [...(terminals ?? ['ignore', 'pipe']), 'pipe'] as Options['stdio'];
    const child = execa(program, args, { cwd, detached: true, reject: false, buffer: false, stdio });
    const pid = (this.pid = child.pid);
    const [stdout, stderr] = [child.stdout, child.stderr].map((input) => {
      const lines: string[] = [];
      if (!input) return lines;
      createInterface({ input }).on('line', (line) => {
        if (lines.push(line) > KEPT_LINES) lines.shift();
        this.emit(input === child.stdout ? 'line' : 'errorLine', line);
      });
      return lines;
    });

    const finish = async (): Promise<ToolResult> => {
      if (pid === undefined) {
        const failure = await child;
        const reason = codeOf(failure) === 'ENOENT' ? 'was not found' : `cannot be run: ${messageOf(failure.cause)}`;
        throw new RackError(`${program} ${reason}`, { code: 'tool-missing', remedy: installHint });
      }
      const abort = () => void killTree(pid);
      processGroups.emit('started', pid);
      signal?.addEventListener('abort', abort);
      const [exitCode, endedBy] = (await once(child, 'exit')) as [number | null, string | null];
      this.#running = false;
      // A leftover child process may keep the pipes open for ever.
      await within(OUTPUT_GRACE_MS, child);
      kill(-pid, 'SIGKILL');
      child.stdout?.destroy();
      child.stderr?.destroy();
      signal?.removeEventListener('abort', abort);
      processGroups.emit('ended', pid);
      signal?.throwIfAborted();
      return { exitCode, signal: endedBy, stdout: stdout?.join('\n') ?? '', stderr: stderr?.join('\n') ?? '' };
    };
    this.result = finish();
    this.result.catch(() => {});
  }

  /** Whether the tool has exited or is about to, even if this process was too busy to notice. */
  async hasEnded(): Promise<boolean> {
    if (this.#running && this.pid !== undefined && isDying(this.pid)) return true;
    // Node notices an exit when it polls, and only the second turn of the event loop is sure to follow a poll.
    await nextTurn();
    await nextTurn();
    return !this.#running;
  }

  /** Ends the tool at once. Resolves once it has gone. */
  async kill(): Promise<void> {
    if (this.#running && this.pid !== undefined) kill(-this.pid, 'SIGKILL');
    await this.result.catch(() => {});
  }

  /** Asks the tool to exit, and kills it if it does not. Resolves once it has gone. */
  async stop(): Promise<void> {
    if (this.#running && this.pid !== undefined) kill(-this.pid, 'SIGTERM');
    await within(STOP_GRACE_MS, this.result).catch(() => {});
    await this.kill();
  }
}

export interface RunOptions extends ToolOptions {
  timeoutMs: number;
  /** Names the job in the timeout's message. */
  title?: string;
  onLine?: (line: string) => void;
}

/** Runs a tool to its end. Judging the result is left to the caller, as exit statuses cannot be trusted. */
export async function runTool(command: readonly string[], options: RunOptions): Promise<ToolResult> {
  const tool = new Tool(command, options);
  if (options.onLine) tool.on('line', options.onLine);
  const result = await within(options.timeoutMs, tool.result);
  if (result) return result;
  if (tool.pid !== undefined) await killTree(tool.pid);
  const { stdout, stderr } = await tool.result;
  throw new ToolTimeout(
    `${options.title ?? command[0]} did not finish within ${options.timeoutMs / 1000} s and was ended`,
    {
      code: 'tool-hung',
      remedy: 'Check the USB cable, and power-cycle the device.',
      evidence: lastLines(`${stdout}\n${stderr}`),
    },
  );
}

export const lastLines = (output: string): string => output.trim().split('\n').slice(-10).join('\n');
