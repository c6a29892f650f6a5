import { createHash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync, writeSync } from 'node:fs';
import { ConfigError, messageOf } from '../../support/errors.js';

/** The model's FICR up to DEVICEID: 128 pages of 4096 bytes, between registers that read as all ones. */
const FICR_START = Buffer.from(`${'ff'.repeat(0x10)}0010000080000000${'ff'.repeat(0x48)}`, 'hex');
/** From DEVICEID, over the root keys, to the end of DEVICEADDR. */
const IDENTITY_SIZE = 0x4c;
const ADDRESS_TYPE_AT = 0x40;
const RANDOM_STATIC = 1;
/** Anything larger is a sanitizer's shadow or a heap. */
const LARGEST_REGION = 64 * 1024 * 1024;

/**
 * A simulated chip's identity across boots. The model derives both its factory registers and its random numbers from
 * one seed. So each boot gets a new seed, and the first boot's registers are written into every later process.
 */
export class Chip {
  readonly #seed: number;
  #boots = 0;
  #identity: Buffer | undefined;

  constructor(seed: number) {
    this.#seed = seed;
  }

  seedOfNextBoot(): number {
    if (this.#boots++ === 0) return this.#seed;
    return createHash('sha256').update(`${this.#seed} ${this.#boots}`).digest().readUInt32LE() >>> 1;
  }

  /** Writes the factory registers into a process that has initialised them and has not yet run firmware. */
  imprint(pid: number): void {
    try {
      this.#writeIdentity(pid);
    } catch (cause) {
      // A test that boots the kit only once needs no lasting address.
      if (this.#boots === 1) return;
      throw new ConfigError(`the simulated chip cannot keep its address across a reset: ${messageOf(cause)}`, {
        code: 'no-lasting-address',
        remedy:
          'hilwright writes it through /proc/PID/mem. Set the sysctl kernel.yama.ptrace_scope to 0 or 1, and let any wrapper script start zephyr.exe with exec.',
        cause,
      });
    }
  }

  #writeIdentity(pid: number): void {
    const memory = openSync(`/proc/${pid}/mem`, 'r+');
    try {
      const at = findFicr(pid, memory) + FICR_START.length;
      if (this.#boots === 1) {
        this.#identity = read(memory, at, IDENTITY_SIZE);
        // The model marks its address as not to be used, and Zephyr would then draw another at each boot.
        this.#identity.writeUInt32LE(RANDOM_STATIC, ADDRESS_TYPE_AT);
      }
      if (!this.#identity) throw new Error("the first boot's registers could not be read");
      writeSync(memory, this.#identity, 0, IDENTITY_SIZE, at);
    } finally {
      closeSync(memory);
    }
  }
}

/** Finds the FICR by its content, so that a stripped executable works too. */
function findFicr(pid: number, memory: number): number {
  for (const [, first = '', last = ''] of readFileSync(`/proc/${pid}/maps`, 'utf8').matchAll(/^(\w+)-(\w+) rw-p/gm)) {
    const [start, end] = [parseInt(first, 16), parseInt(last, 16)];
    const offset = end - start > LARGEST_REGION ? -1 : read(memory, start, end - start).indexOf(FICR_START);
    if (offset >= 0) return start + offset;
  }
  throw new Error('its process has no FICR');
}

function read(memory: number, at: number, size: number): Buffer {
  const buffer = Buffer.allocUnsafe(size);
  return buffer.subarray(0, readSync(memory, buffer, 0, size, at));
}
