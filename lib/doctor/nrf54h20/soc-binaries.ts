import { unzipSync } from 'fflate';
import { ConfigError, messageOf } from '../../support/errors.js';
import { parseHex } from '../../support/hex-file.js';
import { decodeText, readBytes } from '../../support/text.js';

export const VERSION_SIZE = 16;
const VERSION_OFFSET = 0x60;

export const UPDATE_APPLICATION = 'update_application.hex';

/** IronSide SE's two firmware slots, in the order in which they are updated. */
export const SLOTS = [
  { name: 'IronSide SE', versionAddress: 0x2f88_fd04, file: 'ironside_se_update.hex' },
  { name: 'IronSide SE recovery', versionAddress: 0x2f88_fd14, file: 'ironside_se_recovery_update.hex' },
];
export type Slot = (typeof SLOTS)[number];

export function decodeVersion(bytes: ArrayLike<number>): string {
  const [sequence, patch, minor, major, ...rest] = Array.from(bytes);
  const label = String.fromCharCode(...rest)
    .split('\0')[0]
    ?.replace(/[^ -~]/g, '?');
  return `${major}.${minor}.${patch}-${label}+${sequence}`;
}

function unzip(path: string): Record<string, Uint8Array> {
  const bytes = readBytes(path);
  try {
    return unzipSync(bytes);
  } catch (error) {
    throw new ConfigError(`${path} is not a sound ZIP file: ${messageOf(error)}`, { code: 'bad-image' });
  }
}

/** A kit that reaches RoT with the older SUIT binaries can never run IronSide SE. */
export function requireIronSide(path: string): void {
  if (Object.keys(unzip(path)).some((name) => /ironside/i.test(name))) return;
  throw new ConfigError(`${path} holds no IronSide SE firmware`, {
    code: 'bad-image',
    remedy:
      'Use SoC binaries 20.0.0 or later. A kit brought up with the SUIT binaries, 0.9.6 and before, can never run IronSide SE.',
  });
}

export interface Update {
  files: Map<string, Uint8Array>;
  versions: Map<Slot, string>;
}

/** Reads and checks all that an update needs from a release's ZIP. */
export function readUpdate(path: string): Update {
  const entries = unzip(path);
  const update: Update = { files: new Map(), versions: new Map() };
  for (const file of [UPDATE_APPLICATION, ...SLOTS.map((slot) => slot.file)]) {
    const bytes = entries[`update/${file}`];
    if (!bytes)
      throw new ConfigError(`${path} has no update/${file}`, {
        code: 'bad-image',
        remedy: "Give a release's ZIP of SoC binaries, 20.0.0 or later, unchanged.",
      });
    const memory = parseHex(decodeText(bytes), `update/${file} in ${path}`);
    update.files.set(file, bytes);
    const slot = SLOTS.find((one) => one.file === file);
    if (slot)
      update.versions.set(
        slot,
        decodeVersion(memory.slicePad(Math.min(...memory.keys()) + VERSION_OFFSET, VERSION_SIZE)),
      );
  }
  return update;
}
