import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { CommandConsole } from '../../drivers/console/command.js';
import { NetworkConsole } from '../../drivers/console/network.js';
import { SerialConsole } from '../../drivers/console/serial.js';
import { readDomains } from '../../drivers/flash/build-folder.js';
import { awaitProbe, findConsole } from '../../drivers/flash/find-console.js';
import type { Nrfutil } from '../../drivers/flash/nrfutil.js';
import type { ConsolePort } from '../../kit/ports.js';
import { ConfigError } from '../../support/errors.js';
import type { KitConfig } from './config.js';

interface ConsoleContext {
  signal?: AbortSignal;
  /** The hex file or build folder that the kit is given, once that is known. */
  source?: () => string | undefined;
}

/** The ELF file of a build folder's application, or the one beside a hex file. */
function elfOf(source: string | undefined): string {
  if (!source) {
    throw new ConfigError("the console command needs {elf}, but the kit's firmware is not known", {
      code: 'bad-inventory',
      remedy: 'Name it with --firmware.',
    });
  }
  const isHex = /\.hex$/i.test(source);
  const elf = isHex ? source.replace(/hex$/i, 'elf') : join(readDomains(source).app, 'zephyr', 'zephyr.elf');
  if (existsSync(elf)) return elf;
  throw new ConfigError(`the console command needs {elf}, but ${elf} does not exist`, { code: 'bad-image' });
}

export function consoleFor(
  { console, serial }: KitConfig,
  nrfutil: Nrfutil,
  context: ConsoleContext = {},
): ConsolePort {
  const { port, program, vcom, baudRate } = console;
  if (port?.includes('://')) return new NetworkConsole(port, baudRate);
  if (!program) return new SerialConsole(() => port ?? findConsole(nrfutil, serial, vcom), baudRate);
  const fill = (word: string) =>
    word.replaceAll('{serial}', serial).replaceAll('{elf}', () => elfOf(context.source?.()));
  return new CommandConsole({
    name: basename(program.command[0] ?? ''),
    command: () => program.command.map(fill),
    cwd: program.cwd,
    baudRate,
    signal: context.signal,
  });
}

/** Waits until the kit is reachable, as after power-on, and returns a description of the evidence. */
export async function reach(kit: KitConfig, nrfutil: Nrfutil): Promise<string> {
  // A console command that uses the probe may fail on an empty chip, which is no fault.
  if (kit.console.program?.usesProbe) {
    await awaitProbe(nrfutil, kit.serial);
    return 'its probe is attached; the command is tried when the kit boots';
  }
  const port = consoleFor(kit, nrfutil);
  await port.open({ onData: () => {}, onLost: () => {} });
  await port.close();
  return `${port.name} opens`;
}
