import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, RackError } from '../../support/errors.js';
import { lastLines, runTool, Tool, type ToolResult } from '../tool.js';

const installHint = "Install libgpiod's tools (the Debian package is gpiod).";
const TOOL_TIMEOUT_MS = 10_000;
const LOOK_MS = 2;

export const GPIO_GROUP_REMEDY = 'Add this user to the gpio group, and log in again.';

function failed(command: string[], { stderr, exitCode }: ToolResult): RackError {
  const reason = lastLines(stderr) || `it ended with status ${exitCode}`;
  const remedy = /busy/i.test(reason)
    ? 'Another program holds the line: `gpioinfo` shows which.'
    : /denied/i.test(reason)
      ? GPIO_GROUP_REMEDY
      : undefined;
  return new RackError(`${command.join(' ')} failed: ${reason}`, { code: 'relay-failed', remedy });
}

export const attempt = (command: string[], extraMs = 0): Promise<ToolResult> =>
  runTool(command, { installHint, timeoutMs: TOOL_TIMEOUT_MS + extraMs });

export async function run(command: string[], extraMs = 0): Promise<string> {
  const result = await attempt(command, extraMs);
  if (result.exitCode !== 0) throw failed(command, result);
  return result.stdout;
}

/** The tools that must keep running, each on its line. One that ends by itself is a fault. */
export class LineHolders {
  readonly #running = new Set<Tool>();
  readonly #onFault: (error: unknown) => void;
  #closed = false;

  constructor(onFault: (error: unknown) => void) {
    this.#onFault = onFault;
  }

  /** Returns once the tool has its line. */
  async start(command: string[], onLine?: (line: string) => void): Promise<Tool> {
    if (this.#closed) throw new RackError('the GPIO chip is closed', { code: 'station-closed' });
    const tool = new Tool(command, { installHint });
    this.#running.add(tool);
    if (onLine) tool.on('line', onLine);
    const ended = tool.result.then((result) => Promise.reject(failed(command, result)));
    ended.catch((error: unknown) => {
      if (this.#running.delete(tool)) this.#onFault(error);
    });
    const deadline = performance.now() + TOOL_TIMEOUT_MS;
    while (!hasLine(String(tool.pid))) {
      if (performance.now() > deadline) {
        await this.stop(tool);
        throw new RackError(`${command.join(' ')} did not become ready`, { code: 'relay-failed' });
      }
      await Promise.race([ended, delay(LOOK_MS)]);
    }
    return tool;
  }

  stop(tool: Tool): Promise<void> {
    this.#running.delete(tool);
    return tool.stop();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#running].map((tool) => this.stop(tool)));
  }
}

/** Most of the tools print nothing, but the kernel gives out a line's descriptor only once it is driven or watched. */
function hasLine(pid: string): boolean {
  const read = (file: string) => readFileSync(`/proc/${pid}/${file}`, 'utf8');
  try {
    const files = readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`));
    if (files.some((file) => /anon_inode:\[?gpio-/.test(file))) return true;
    // The program on PATH may be a script around the tool.
    return (read(`task/${pid}/children`).match(/\d+/g) ?? []).some(hasLine);
  } catch (error) {
    // A tool with privileges of its own hides its descriptors. It sleeps once it has its line.
    return codeOf(error) === 'EACCES' && isAsleep(pid);
  }
}

function isAsleep(pid: string): boolean {
  try {
    return /\) S [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
