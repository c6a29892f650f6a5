const ELF_32_BIT = 1;
const SYMBOL_TABLE = 2;
const SYMBOL_SIZE = 16;

/** Only the symbols show whether an executable has buttons. A stripped executable is assumed to have them. */
export function showsNoButtons(symbols: Map<string, number>): boolean {
  if (!symbols.has('z_cstart')) return false;
  const hasGpioDriver = [...symbols.keys()].some((name) => name.startsWith('gpio_nrfx_'));
  const usesDkLibrary = [...symbols.keys()].some((name) => name.startsWith('dk_buttons_init'));
  return !hasGpioDriver || (usesDkLibrary && !symbols.get('buttons'));
}

const judged = new WeakMap<Buffer, boolean>();

/** Reading the symbols takes longer than many presses do, so it is done once for a file. */
export function lacksButtons(elf: Buffer): boolean {
  if (!judged.has(elf)) judged.set(elf, showsNoButtons(symbolsOf(elf)));
  return judged.get(elf) === true;
}

/** The names and sizes in a 32-bit ELF file's symbol table. */
export function symbolsOf(elf: Buffer): Map<string, number> {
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
