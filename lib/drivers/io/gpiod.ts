import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import type { Input, Output } from '../../kit/ports.js';
import { Queue, within } from '../../support/async.js';
import { ConfigError, RackError } from '../../support/errors.js';
import { quoted } from '../../support/text.js';
import { lastLines, runTool, Tool, type ToolResult } from '../tool.js';
import type { IoContext, IoDevice } from './device.js';
import {
  type GpiodCommands,
  gpiodCommands,
  type LineSettings,
  parseChips,
  parseMajorVersion,
} from './gpiod-commands.js';

export interface GpiodOptions extends LineSettings {
  /** The label that `gpiodetect` shows in brackets. Chip numbers change with the kernel. */
  chip: string;
}

const installHint = "Install libgpiod's tools (the Debian package is gpiod).";
const TOOL_TIMEOUT_MS = 10_000;

function failed(command: string[], { stderr, exitCode }: ToolResult): RackError {
  const reason = lastLines(stderr) || `it ended with status ${exitCode}`;
  const remedy = /busy/i.test(reason)
    ? 'Another program holds the line: `gpioinfo` shows which.'
    : /denied/i.test(reason)
      ? 'Add this user to the gpio group, and log in again.'
      : undefined;
  return new RackError(`${command.join(' ')} failed: ${reason}`, { remedy });
}

async function run(command: string[], extraMs = 0): Promise<string> {
  const result = await runTool(command, { installHint, timeoutMs: TOOL_TIMEOUT_MS + extraMs });
  if (result.exitCode !== 0) throw failed(command, result);
  return result.stdout;
}

export async function openGpiod(options: GpiodOptions, context: IoContext): Promise<IoDevice> {
  const [version, listing] = await Promise.all([run(['gpioset', '--version']), run(['gpiodetect'])]);
  const major = parseMajorVersion(version);
  if (major !== 1 && major !== 2) throw new RackError(`unknown libgpiod version: ${version.split('\n')[0]}`);

  const chips = parseChips(listing);
  const [chip, twin] = chips.filter(({ label }) => label === options.chip);
  if (!chip || twin) {
    throw new RackError(`${twin ? 'more than one' : 'no'} GPIO chip has the label "${options.chip}"`, {
      remedy: `Name the chip by its label in \`gpiodetect\`. Labels here: ${quoted(chips.map(({ label }) => label)) || 'none'}.`,
    });
  }
  return new GpioChip(chip, gpiodCommands(major, chip.name, options), context);
}

class GpioChip implements IoDevice {
  readonly #chip: { label: string; lines: number };
  readonly #commands: GpiodCommands;
  readonly #context: IoContext;
  readonly #running = new Set<Tool>();

  constructor(chip: { label: string; lines: number }, commands: GpiodCommands, context: IoContext) {
    this.#chip = chip;
    this.#commands = commands;
    this.#context = context;
  }

  /** The active level is held by a running `gpioset`. The resting level is set and let go, so the wiring must keep it. */
  output(line: number, restsHigh: boolean): Output {
    this.#check(line);
    const changes = new Queue();
    let holder: Tool | undefined;
    const letGo = async () => {
      if (holder) await this.#stop(holder);
      holder = undefined;
    };
    // A Raspberry Pi keeps driving a line whose tool has ended, so the resting level is always written.
    const rest = async () => {
      await run(this.#commands.setAndExit(line, restsHigh));
    };
    return {
      set: (active) =>
        changes.run(async () => {
          if (active) holder ??= await this.#start(this.#commands.hold(line, !restsHigh));
          else await letGo().then(rest);
        }),
      pulse: (ms) =>
        changes.run(async () => {
          await letGo();
          await run(this.#commands.pulse(line, !restsHigh, ms), ms).finally(rest);
        }),
    };
  }

  input(line: number): Input {
    this.#check(line);
    return {
      watch: async (onLevel) => {
        const reading = (await run(this.#commands.read(line))).trim();
        if (reading !== '0' && reading !== '1') throw new RackError(`gpioget printed "${reading}" for line ${line}`);
        let level = reading === '1';
        onLevel(level);
        await this.#start(this.#commands.watch(line), this.#commands.announcesWatch, (text) => {
          const edge = /^\d+ ([012]) /.exec(text)?.[1];
          if (edge !== undefined && (edge === '1') !== level) onLevel((level = !level));
        });
      },
    };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#running].map((tool) => this.#stop(tool)));
  }

  #check(line: number): void {
    const { label, lines } = this.#chip;
    if (line >= lines) throw new ConfigError(`GPIO chip "${label}" has lines 0 to ${lines - 1}, not ${line}`);
  }

  /** Starts a tool that must keep running, and returns once it has its line. */
  async #start(command: string[], announces = false, onLine?: (line: string) => void): Promise<Tool> {
    const tool = new Tool(command, { installHint });
    this.#running.add(tool);
    if (onLine) tool.on('line', onLine);
    const ended = tool.result.then((result) => Promise.reject(failed(command, result)));
    ended.catch((error: unknown) => {
      if (this.#running.delete(tool)) this.#context.onFault(error);
    });
    const ready = announces ? once(tool, 'line') : comesToRest(tool.pid);
    if (!(await within(TOOL_TIMEOUT_MS, Promise.race([ended, ready])))) {
      throw new RackError(`${command.join(' ')} did not become ready`);
    }
    return tool;
  }

  #stop(tool: Tool): Promise<void> {
    this.#running.delete(tool);
    return tool.stop();
  }
}

/** Most of the tools give no sign of being ready, but they sleep only once they have their line. */
async function comesToRest(pid: number | undefined): Promise<boolean> {
  const deadline = performance.now() + TOOL_TIMEOUT_MS;
  for (let asleep = 0; asleep < 3;) {
    await delay(8);
    if (performance.now() > deadline) return false;
    asleep = isAsleep(pid) ? asleep + 1 : 0;
  }
  return true;
}

function isAsleep(pid: number | undefined): boolean {
  try {
    return /\) S [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
