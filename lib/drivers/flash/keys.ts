import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Board } from '../../kit/boards.js';
import { readText } from '../../support/text.js';

/** A full erase clears an nRF54's provisioned keys, so a firmware has to bring its own. */
export interface Keys {
  /** To be provisioned after an erase, in this order. */
  files: string[];
  /** Where this firmware's key file is looked for first. */
  expectedAt: string;
  /** For each bootloader that is known to verify with a key in the KMU: the option that generates its key file. */
  kmuOptions: string[];
}

/**
 * A bootloader's use of the KMU shows in its own configuration and in sysbuild's. A copied build may have only one of
 * them.
 */
const BOOTLOADERS = [
  {
    image: 'b0',
    usesKmu: /^(CONFIG_SB_CRYPTO_PSA_ED25519|SB_CONFIG_SECURE_BOOT_SIGNATURE_TYPE_ED25519)=y/m,
    option: 'SB_CONFIG_SECURE_BOOT_GENERATE_DEFAULT_KMU_KEYFILE',
  },
  {
    image: 'mcuboot',
    usesKmu: /^(CONFIG_BOOT|SB_CONFIG_MCUBOOT)_SIGNATURE_USING_KMU=y/m,
    option: 'SB_CONFIG_MCUBOOT_GENERATE_DEFAULT_KMU_KEYFILE',
  },
];

function kmuOptionsOf(folder: string): string[] {
  const configOf = (image: string) => {
    const path = join(folder, image, 'zephyr', '.config');
    return existsSync(path) ? readText(path) : '';
  };
  return BOOTLOADERS.filter(({ image, usesKmu }) => usesKmu.test(`${configOf('.')}\n${configOf(image)}`)).map(
    ({ option }) => option,
  );
}

/** A hex file uses the key file of its own name if there is one, and otherwise that of its folder. */
export function findKeys(source: string, isBuildFolder: boolean, { family }: Board): Keys {
  const folder = isBuildFolder ? source : dirname(source);
  const shared = join(folder, 'keyfile.json');
  const expectedAt = isBuildFolder ? shared : join(folder, `${basename(source).replace(/\.hex$/i, '')}.keyfile.json`);
  const candidates = [join(folder, 'prot_ram_inv_slots.json'), existsSync(expectedAt) ? expectedAt : shared];
  return {
    // The hex files of other boards may share the folder.
    files: isBuildFolder || family.startsWith('nrf54') ? candidates.filter((path) => existsSync(path)) : [],
    expectedAt,
    kmuOptions: family === 'nrf54l' ? kmuOptionsOf(folder) : [],
  };
}

export const hasKeyFile = ({ files }: Keys): boolean => files.some((path) => path.endsWith('keyfile.json'));

/** The remedy for an image that does not boot on an nRF54L. Its files may not show whether it uses the KMU. */
export function keysRemedy(keys: Keys): string {
  const todo = hasKeyFile(keys)
    ? `check that ${keys.files.at(-1)} has the key of every bootloader`
    : `put its key file at ${keys.expectedAt}`;
  return `Programming an nRF54L erases the keys in its KMU. If a bootloader verifies with them, ${todo}.`;
}
