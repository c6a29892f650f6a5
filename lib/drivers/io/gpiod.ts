import { release } from 'node:os';
import type { Input, Output } from '../../kit/ports.js';
import { Queue } from '../../support/async.js';
import { ConfigError, RackError } from '../../support/errors.js';
import type { Tool } from '../tool.js';
import type { IoContext, IoDevice } from './device.js';
import { findChip } from './gpiod-chip.js';
import { type GpiodCommands, gpiodCommands, type LineSettings, parseEdge, parseLibgpiod } from './gpiod-commands.js';
import { LineHolders, run } from './gpiod-tools.js';

export interface GpiodOptions extends LineSettings {
  /** Prefer the label that `gpiodetect` shows in brackets, as chip numbers change with the kernel. */
  chip: string;
}

const PRESENCE_MS = 100;
/**
 * The offset between two views of the monotonic clock. The smallest of a few samples is the one that was not
 * interrupted.
 */
const MONOTONIC_AHEAD_MS = Math.min(
  ...Array.from({ length: 5 }, () => -performance.now() + Number(process.hrtime.bigint()) / 1e6),
);

interface Lines {
  commands: GpiodCommands;
  holders: LineHolders;
  checkPresent: () => void;
}

export async function openGpiod(options: GpiodOptions, context: IoContext): Promise<IoDevice> {
  const version = await run(['gpioset', '--version']);
  const libgpiod = parseLibgpiod(version, release());
  if (!libgpiod) throw new RackError(`unknown libgpiod version: ${version.split('\n')[0]}`, { code: 'tool-missing' });
  const chip = await findChip(options.chip, libgpiod);
  const lines: Lines = {
    commands: gpiodCommands(libgpiod, chip.path, options),
    holders: new LineHolders((error) => context.onFault(error)),
    checkPresent: () => chip.checkPresent(),
  };
  // The tools go on waiting, in silence, on a chip that has been removed.
  const presence = setInterval(() => {
    try {
      chip.checkPresent();
    } catch (error) {
      clearInterval(presence);
      context.onFault(error);
    }
  }, PRESENCE_MS).unref();

  function checked(line: number): number {
    if (line < chip.lines) return line;
    throw new ConfigError(`GPIO chip "${options.chip}" has lines 0 to ${chip.lines - 1}, not ${line}`, {
      code: 'bad-inventory',
    });
  }

  return {
    output: (line, inverted) => outputOn(lines, checked(line), inverted),
    input: (line) => inputOn(lines, checked(line)),
    close() {
      clearInterval(presence);
      return lines.holders.close();
    },
  };
}

/**
 * A running `gpioset` holds the active level. The resting level is written before the line is freed, since a freed line
 * may keep its last level.
 */
function outputOn({ commands, holders, checkPresent }: Lines, line: number, restsHigh: boolean): Output {
  const changes = new Queue();
  let holder: Tool | undefined;
  const letGo = async () => {
    if (holder) await holders.stop(holder);
    holder = undefined;
  };
  const rest = () => run(commands.rest(line, restsHigh));
  return {
    set: (active) =>
      changes.run(async () => {
        checkPresent();
        if (active) holder ??= await holders.start(commands.hold(line, restsHigh));
        else await letGo().then(rest);
      }),
    pulse: (ms) =>
      changes.run(async () => {
        checkPresent();
        await letGo();
        try {
          await run(commands.pulse(line, restsHigh, ms), ms);
        } catch (error) {
          await rest();
          throw error;
        }
      }),
  };
}

/**
 * A line can have only one owner, so it is read and then watched. A change between the two is lost until the next edge.
 */
function inputOn({ commands, holders, checkPresent }: Lines, line: number): Input {
  const readings = new Queue();
  let report: (high: boolean, clockTime: number) => void = () => {};
  let monitor: Tool | undefined;
  let level: boolean | undefined;
  let sawEdge = false;

  function see(high: boolean, clockTime: number): boolean {
    if (high === level) return false;
    report((level = high), clockTime);
    return true;
  }

  async function readAndWatch(): Promise<boolean> {
    checkPresent();
    if (monitor) await holders.stop(monitor);
    sawEdge = false;
    const began = performance.now();
    const reading = (await run(commands.read(line))).trim();
    if (reading !== '0' && reading !== '1')
      throw new RackError(`gpioget printed "${reading}" for line ${line}`, { code: 'relay-failed' });
    const changed = see(reading === '1', began);
    monitor = await holders.start(commands.watch(line), (text) => {
      const edge = parseEdge(text);
      if (!edge) return;
      sawEdge = true;
      see(edge.high, clockTimeOf(edge.stampMs, began));
    });
    return changed;
  }

  return {
    async watch(onLevel) {
      report = onLevel;
      await readings.run(readAndWatch);
    },
    recheck: () => readings.run(async () => !sawEdge && readAndWatch()),
  };
}

/** Linux stamps edges with the monotonic clock, and before 5.7 with the time of day. A stamp that fits neither is not used. */
function clockTimeOf(stampMs: number, notBefore: number): number {
  const now = performance.now();
  const times = [stampMs - MONOTONIC_AHEAD_MS, now - (Date.now() + 1 - stampMs)];
  return times.find((time) => time >= notBefore && time <= now) ?? now;
}
