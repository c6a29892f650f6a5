import { MemoryMap } from '../../lib/support/hex-file.js';

export const hexAt = (address, bytes = [1, 2, 3, 4]) =>
  `${new MemoryMap([[address, Uint8Array.from(bytes)]]).asHexString()}\n`;

/** The files of a sysbuild folder that was made at `root` on another machine. `domains` maps each to its hex_file. */
export function sysbuild(root, domains, flashOrder = Object.keys(domains)) {
  const names = Object.keys(domains);
  return {
    'domains.yaml': `default: ${names.at(-1)}\nbuild_dir: ${root}\ndomains:\n${names.map((name) => `  - name: ${name}\n    build_dir: ${root}/${name}\n`).join('')}flash_order:\n${flashOrder.map((name) => `  - ${name}\n`).join('')}`,
    ...Object.fromEntries(
      names.map((name) => [
        `${name}/zephyr/runners.yaml`,
        `config:\n  elf_file:\n  hex_file: ${domains[name]}\nargs:\n  nrfutil:\n    []\n`,
      ]),
    ),
  };
}
