import { createRequire } from 'node:module';
import { messageOf, RackError } from './errors.js';

export const NEEDS_64_BITS =
  'hilwright needs a 64-bit system and a 64-bit Node. On a Raspberry Pi, install the 64-bit edition of its system.';

export const NEEDS_TERMINALS =
  'Windows has no pseudo-terminals, which the virtual station, simulated kits and console commands need. Run those in WSL.';

export const is64Bit = (arch: string): boolean => arch === 'x64' || arch === 'arm64';

/** Loads a package's native part on first use, so that everything else still works on a platform that lacks it. */
export function loadNative<T>(what: string, load: (require: NodeJS.Require) => unknown): T {
  const { platform, arch } = process;
  try {
    return load(createRequire(import.meta.url)) as T;
  } catch (error) {
    const reinstall = 'Install hilwright again on this computer, with its optional dependencies.';
    throw new RackError(`${what} cannot be loaded on ${platform} ${arch}`, {
      remedy: !is64Bit(arch) ? NEEDS_64_BITS : platform === 'win32' ? NEEDS_TERMINALS : reinstall,
      evidence: messageOf(error).split('\n')[0],
    });
  }
}
