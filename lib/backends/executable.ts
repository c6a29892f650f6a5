import { createHash } from 'node:crypto';
import { accessSync, constants, statSync } from 'node:fs';
import { join } from 'node:path';
import { readDomains } from '../drivers/flash/build-folder.js';
import type { Board } from '../kit/boards.js';
import { ConfigError } from '../support/errors.js';
import { readBytes } from '../support/text.js';

const ELF_MAGIC = '\x7fELF';
const MACHINE_ARM = 40;

/** A file that is written again within one tick of its file system's clock keeps its times. FAT's tick is the longest. */
const SETTLED_MS = 2000;

export interface Executable {
  path: string;
  sha256: string;
  /** Undefined for a script. */
  elf: Buffer | undefined;
}

function pathOfBuilt(source: string, name: string): string {
  const isFolder = statSync(source, { throwIfNoEntry: false })?.isDirectory();
  return isFolder ? join(readDomains(source).app, 'zephyr', name) : source;
}

/** Reads a file, or the application's file of this name in a build folder. */
export function readBuilt(source: string, name: string): { path: string; sha256: string; bytes: Buffer } {
  const path = pathOfBuilt(source, name);
  const bytes = readBytes(path);
  return { path, sha256: createHash('sha256').update(bytes).digest('hex'), bytes };
}

const known = new Map<string, { stamp: string; executable: Executable }>();

/** Finds and checks the executable that a file or a build folder names. It is read again only if it has changed. */
export function readExecutable(source: string, board: Board): Executable {
  const path = pathOfBuilt(source, 'zephyr.exe');
  const stats = statSync(path, { throwIfNoEntry: false });
  const stamp = [stats?.dev, stats?.ino, stats?.size, stats?.mtimeMs, stats?.ctimeMs].join();
  const last = known.get(path);
  if (last?.stamp === stamp) return last.executable;
  const isSettled = stats && Date.now() - stats.ctimeMs > SETTLED_MS;
  const executable = checkedExecutable(path, board);
  if (isSettled) known.set(path, { stamp, executable });
  return executable;
}

function checkedExecutable(source: string, board: Board): Executable {
  const { path, sha256, bytes } = readBuilt(source, 'zephyr.exe');
  const isElf = bytes.toString('latin1', 0, 4) === ELF_MAGIC && bytes.length > 64;
  if (isElf ? bytes.readUInt16LE(18) === MACHINE_ARM : bytes.toString('latin1', 0, 2) !== '#!') {
    throw new ConfigError(`${path} is not an executable built for ${board.name}`, {
      code: 'bad-image',
      remedy: `Name its zephyr.exe or its build folder. To keep other images for hardware, list this one under the board "${board.name}".`,
    });
  }
  try {
    accessSync(path, constants.X_OK);
  } catch {
    throw new ConfigError(`${path} may not be executed`, {
      code: 'bad-image',
      remedy: 'Run chmod +x on it. CI artifacts often lose that permission.',
    });
  }
  return { path, sha256, elf: isElf ? bytes : undefined };
}
