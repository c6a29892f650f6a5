import { createHash } from 'node:crypto';
import { accessSync, constants, statSync } from 'node:fs';
import { join } from 'node:path';
import { readDomains } from '../../drivers/flash/build-folder.js';
import { ConfigError } from '../../support/errors.js';
import { readBytes } from '../../support/text.js';

const ELF_MAGIC = '\x7fELF';
const ELF_32_BIT = 1;
const MACHINE_ARM = 40;
const SYMBOL_TABLE = 2;
const SYMBOL_SIZE = 16;

export interface Executable {
  path: string;
  sha256: string;
  /** Asked only when a test presses a button. */
  lacksButtons(): boolean;
}

/** Finds and checks the executable that a file or a build folder names. */
export function readExecutable(source: string): Executable {
  const isFolder = statSync(source, { throwIfNoEntry: false })?.isDirectory();
  const path = isFolder ? join(readDomains(source).app, 'zephyr', 'zephyr.exe') : source;
  const bytes = readBytes(path);
  const isElf = bytes.toString('latin1', 0, 4) === ELF_MAGIC && bytes.length > 64;
  if (isElf ? bytes.readUInt16LE(18) === MACHINE_ARM : bytes.toString('latin1', 0, 2) !== '#!') {
    throw new ConfigError(`${path} is not an executable built for nrf52_bsim`, {
      remedy:
        'Name its zephyr.exe or its build folder. To keep other images for hardware, list this one under the board "nrf52_bsim".',
    });
  }
  try {
    accessSync(path, constants.X_OK);
  } catch {
    throw new ConfigError(`${path} may not be executed`, {
      remedy: 'Run chmod +x on it. CI artifacts often lose that permission.',
    });
  }
  let lacksButtons: boolean | undefined;
  return {
    path,
    sha256: createHash('sha256').update(bytes).digest('hex'),
    lacksButtons: () => (lacksButtons ??= isElf && showsNoButtons(symbolsOf(bytes))),
  };
}

/** A running executable gives no sign of having buttons, but its symbols do. A stripped one is given the benefit of the doubt. */
export function showsNoButtons(symbols: Map<string, number>): boolean {
  if (!symbols.has('z_cstart')) return false;
  const hasGpioDriver = [...symbols.keys()].some((name) => name.startsWith('gpio_nrfx_'));
  const usesDkLibrary = [...symbols.keys()].some((name) => name.startsWith('dk_buttons_init'));
  return !hasGpioDriver || (usesDkLibrary && !symbols.get('buttons'));
}

/** The names and sizes in a 32-bit ELF file's symbol table. */
function symbolsOf(elf: Buffer): Map<string, number> {
  const symbols = new Map<string, number>();
  if (elf[4] !== ELF_32_BIT) return symbols;
  const section = (index: number) => {
    const at = elf.readUInt32LE(32) + index * elf.readUInt16LE(46);
    return {
      type: elf.readUInt32LE(at + 4),
      offset: elf.readUInt32LE(at + 16),
      size: elf.readUInt32LE(at + 20),
      link: elf.readUInt32LE(at + 24),
    };
  };
  const table = Array.from({ length: elf.readUInt16LE(48) }, (_, index) => section(index)).find(
    ({ type }) => type === SYMBOL_TABLE,
  );
  if (!table) return symbols;
  const names = section(table.link).offset;
  for (let at = table.offset; at < table.offset + table.size; at += SYMBOL_SIZE) {
    const name = names + elf.readUInt32LE(at);
    symbols.set(elf.toString('latin1', name, elf.indexOf(0, name)), elf.readUInt32LE(at + 8));
  }
  return symbols;
}
