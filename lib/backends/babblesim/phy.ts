import { randomBytes } from 'node:crypto';
import { closeSync, constants, existsSync, openSync, readFileSync, readSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { lastLines, Tool } from '../../drivers/tool.js';
import { ConfigError, RackError } from '../../support/errors.js';
import { AES_LIBRARY } from './encryption.js';
import { keepOnOneCore } from './one-core.js';

const PHY = 'bs_2G4_phy_v1';
const WAIT = 0x01;
const ANSWER_SIZE = 4;
/** Far fewer than the smallest FIFO holds. */
const MOST_UNREAD = 256;
const scrap = Buffer.alloc(MOST_UNREAD * ANSWER_SIZE);
const ELF_32_BIT = '\x7fELF\x01';
const START_TIMEOUT_MS = 20_000;
const INSTALL_HINT = `Build BabbleSim, and set BSIM_OUT_PATH to the folder that holds bin/${PHY}.`;

export interface Installation {
  /** The phy and the devices load their libraries relative to this folder, so they run in it. */
  bin: string;
  lib: string;
  /** Without this library, encryption only copies its input. */
  hasCrypto: boolean;
}

export function findBabblesim(): Installation {
  const root = process.env.BSIM_OUT_PATH;
  const [bin, lib] = [resolve(root ?? '', 'bin'), resolve(root ?? '', 'lib')];
  const details = { code: 'simulator-missing', remedy: INSTALL_HINT } as const;
  if (!root) throw new ConfigError('BabbleSim was not found: BSIM_OUT_PATH is not set', details);
  if (!existsSync(join(bin, PHY)))
    throw new ConfigError(`BabbleSim's phy is missing: there is no ${join(bin, PHY)}`, details);
  const aes = join(lib, AES_LIBRARY);
  return { bin, lib, hasCrypto: existsSync(aes) && readFileSync(aes, 'latin1').startsWith(ELF_32_BIT) };
}

/** A device slot of the phy, which we occupy with a device that only waits. */
export class Slot {
  readonly number: number;
  /** The phy removes this file when the slot's device leaves. */
  readonly file: string;
  /** When our latest wait ends, in microseconds. */
  until = 0;
  readonly #answers: number;
  readonly #requests: number;
  readonly #request = Buffer.alloc(12);
  #unanswered = 0;
  #listener: Socket | undefined;
  #closed = false;

  constructor(number: number, stem: string) {
    // Opened for both directions, a FIFO never blocks at its opening.
    const open = (end: string) => openSync(`${stem}.${end}`, constants.O_RDWR | constants.O_NONBLOCK);
    this.number = number;
    this.file = `${stem}.dtp`;
    this.#answers = open('ptd');
    this.#requests = open('dtp');
  }

  wait(until: number): void {
    if (!this.#listener && ++this.#unanswered >= MOST_UNREAD) this.drain();
    this.#request.writeUInt32LE(WAIT);
    this.#request.writeUIntLE(until, 4, 6);
    writeSync(this.#requests, this.#request);
    this.until = until;
  }

  /** Reads the answers that have come. True once the phy has answered every wait, and is itself waiting for this slot. */
  drain(): boolean {
    try {
      this.#unanswered -= readSync(this.#answers, scrap) / ANSWER_SIZE;
    } catch {
      // None has come.
    }
    return this.#unanswered === 0;
  }

  onAnswer(listener: () => void): void {
    const onread = { buffer: scrap, callback: () => (listener(), true) };
    // Node's types have `onread` only for `connect`, which hands it to this constructor.
    const options = { fd: this.#answers, writable: false, onread };
    this.#listener = new Socket(options).resume();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    if (this.#listener) this.#listener.destroy();
    else closeSync(this.#answers);
    closeSync(this.#requests);
  }
}

const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Yields the core to the phy. A timer would take a millisecond at least, for each of many slots. */
function briefly(): Promise<void> {
  Atomics.wait(sleeper, 0, 0, 0.1);
  return nextTurn();
}

/** The process that is the radio channel, and keeps all devices in step. */
export class Phy {
  readonly id = `hilwright_${process.pid}_${randomBytes(4).toString('hex')}`;
  /** The folders where the phy may keep its FIFOs, which it leaves behind when it is killed. */
  readonly folders = [...new Set(['/tmp', tmpdir()])].map((folder) =>
    join(folder, `bs_${userInfo().username}`, this.id),
  );
  #tool: Tool | undefined;

  /**
   * Starts the phy and returns its slots. `onEnd` is called if it exits by itself. With `dumpFrom` it runs in that
   * folder, and dumps its packets.
   */
  async start(
    { bin, dumpFrom }: { bin: string; dumpFrom?: string },
    count: number,
    onEnd: (error: unknown) => void,
  ): Promise<Slot[]> {
    const tool = (this.#tool = new Tool(
      [join(bin, PHY), `-s=${this.id}`, `-D=${count}`, dumpFrom ? '-dump' : '-nodump'],
      {
        cwd: dumpFrom ?? bin,
        installHint: INSTALL_HINT,
      },
    ));
    keepOnOneCore(tool.pid);
    let failure: unknown;
    void tool.result
      .then(
        ({ stdout, stderr }) =>
          new RackError(`BabbleSim's phy ended: ${lastLines(`${stdout}\n${stderr}`) || 'it gave no reason'}`, {
            code: 'simulator',
            remedy: INSTALL_HINT,
          }),
      )
      .catch((error: unknown) => error)
      .then((error) => this.#tool && onEnd((failure = error)));

    // The phy creates a slot's FIFOs only after the previous slot has been opened.
    const slots: Slot[] = [];
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (slots.length < count) {
      const stems = this.folders.map((folder) => join(folder, `2G4.d${slots.length}`));
      const stem = stems.find((one) => existsSync(`${one}.ptd`) && existsSync(`${one}.dtp`));
      if (stem) slots.push(new Slot(slots.length, stem));
      else if (!failure && performance.now() < deadline) await briefly();
      else {
        for (const slot of slots) slot.close();
        throw (
          failure ??
          new RackError(`BabbleSim's phy made no FIFOs in ${this.folders.join(' or ')}`, { code: 'simulator' })
        );
      }
    }
    return slots;
  }

  async stop(): Promise<void> {
    const tool = this.#tool;
    this.#tool = undefined;
    await tool?.kill();
  }
}
