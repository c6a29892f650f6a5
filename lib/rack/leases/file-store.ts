import { createHash } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Lease } from '../../backends/backend.js';
import { codeOf, messageOf, RackError } from '../../support/errors.js';
import { loadNative } from '../../support/platform.js';
import { type RackStore, permanentLease } from './store.js';
import * as fs from 'node:fs';

function tryLock(fd: number, options?: { shared: boolean }): boolean {
  const locks = loadNative<{ tryLock: typeof tryLock }>('the library for leases', (load) =>
    load('fs-native-extensions'),
  );
  return locks.tryLock(fd, options);
}

// Not TMPDIR, which differs between users and jobs. All runs must use the same folder.
const stateFolder = () =>
  process.env.HILWRIGHT_STATE_DIR || join(process.platform === 'win32' ? tmpdir() : '/var/tmp', 'hilwright');

/** Operating-system locks, which the kernel frees when their holder dies. */
export class FileStore implements RackStore {
  readonly pollMs = 50;
  readonly #folder: string;

  constructor(folder = stateFolder()) {
    this.#folder = folder;
  }

  async tryTake(keys: string[], holder: string): Promise<Lease | undefined> {
    const fds: number[] = [];
    const release = async () => fds.splice(0).forEach((fd) => fs.closeSync(fd));
    try {
      for (const key of keys) {
        const fd = this.#open(key, 'lock');
        fds.push(fd);
        if (tryLock(fd)) continue;
        await release();
        return undefined;
      }
      for (const fd of fds) writeLine(fd, holder);
    } catch (error) {
      await release();
      throw error;
    }
    return permanentLease([...fds], release);
  }

  async holderOf(key: string): Promise<string | undefined> {
    return this.#using(key, 'lock', (fd) =>
      tryLock(fd, { shared: true }) ? undefined : readLine(fd) || 'another run',
    );
  }

  async read(key: string): Promise<string | undefined> {
    return this.#using(key, 'json', readLine) || undefined;
  }

  async write(key: string, value: string): Promise<void> {
    this.#using(key, 'json', (fd) => writeLine(fd, value));
  }

  #using<T>(key: string, extension: string, use: (fd: number) => T): T {
    const fd = this.#open(key, extension);
    try {
      return use(fd);
    } finally {
      fs.closeSync(fd);
    }
  }

  #open(key: string, extension: string): number {
    const digest = createHash('sha256').update(key).digest('hex').slice(0, 12);
    const path = join(this.#folder, `${key.replace(/\W+/g, '-').slice(-60)}-${digest}.${extension}`);
    try {
      if (fs.mkdirSync(this.#folder, { recursive: true })) fs.chmodSync(this.#folder, 0o1777);
      return openShared(path);
    } catch (error) {
      throw new RackError(`cannot use ${path}: ${messageOf(error)}`, {
        code: 'store-failed',
        remedy: 'Make that folder writable for every user of the rack, or give them all the same HILWRIGHT_STATE_DIR.',
      });
    }
  }
}

// In a sticky folder Linux refuses O_CREAT on another user's file, so an existing file is opened without it.
function openShared(path: string): number {
  const { O_RDWR, O_CREAT, O_EXCL, O_NOFOLLOW } = fs.constants;
  try {
    const fd = fs.openSync(path, O_RDWR | O_CREAT | O_EXCL);
    fs.fchmodSync(fd, 0o666);
    return fd;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    return fs.openSync(path, O_RDWR | O_NOFOLLOW);
  }
}

// One write, and only the first line counts, so a kill at any moment leaves a whole value.
function writeLine(fd: number, text: string): void {
  fs.writeSync(fd, `${text.replaceAll('\n', ' ')}\n`, 0);
}

const readLine = (fd: number): string => fs.readFileSync(fd, 'utf8').split('\n')[0] ?? '';
