import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';
import { type Nrfutil, taskArgs } from '../../drivers/flash/nrfutil.js';
import { ignoreFailure } from '../../drivers/flash/nrfutil-output.js';
import { RackError } from '../../support/errors.js';
import { hex, parseJsonLine } from '../../support/text.js';
import { decodeVersion, type Slot, VERSION_SIZE } from './soc-binaries.js';

const UPDATE_STATUS_ADDRESS = 0x2f88_fd24;
const BOOT_TIMEOUT_MS = 10_000;
const BOOT_POLL_MS = 100;
const BARE_JSON = ['--json', '--skip-overhead'];

const UPDATE_STATUSES: Record<number, string> = {
  0xffff_ffff: 'the kit recorded no update',
  0xf000_0002: "the update's manifest is invalid",
  0xf000_0003: 'the kit refuses a downgrade',
  0xf000_0005: "the update's signature does not fit this kit",
  0xf000_0007: 'updates are disabled on this kit',
  0xf000_0008: 'the kit reports the main firmware as updated',
  0xf000_0009: 'the kit reports the recovery firmware as updated',
  0xf000_000a: 'updates of the recovery firmware are disabled on this kit',
};

const firstDevice = <T>(device: z.ZodType<T>, output: string) =>
  z.looseObject({ devices: z.array(device) }).safeParse(parseJsonLine(output)).data?.devices[0];

/** The commands for one nRF54H20. In a dry run they are only printed, and every question is answered with undefined. */
export class SecureDomain {
  readonly serial: string;
  readonly dryRun: boolean;
  readonly #nrfutil: Nrfutil;
  readonly #show: (command: string[]) => void;

  constructor(nrfutil: Nrfutil, serial: string, dryRun: boolean, show: (command: string[]) => void) {
    this.#nrfutil = nrfutil;
    this.serial = serial;
    this.dryRun = dryRun;
    this.#show = show;
  }

  /** Runs a command once. It is never retried. */
  async run(...args: string[]): Promise<void> {
    this.#show(taskArgs(this.serial, args));
    if (!this.dryRun) await this.#nrfutil.taskOnce(this.serial, args);
  }

  /** EMPTY, ROT, DEPLOYED and so on. Asking restarts the kit. */
  async lifecycle(): Promise<string | undefined> {
    const output = await this.#ask('x-adac-discovery');
    const state = output && /LIFECYCLE_([A-Z_]+)/.exec(output)?.[1];
    if (output !== undefined && !state)
      throw new RackError('nrfutil did not report a lifecycle state', { code: 'bring-up', evidence: output });
    return state;
  }

  async version({ versionAddress }: Slot): Promise<string | undefined> {
    const bytes = await this.#read(versionAddress, VERSION_SIZE);
    return bytes && (bytes.every((byte) => byte === bytes[0]) ? 'none' : decodeVersion(bytes));
  }

  async updateStatus(): Promise<string> {
    const status = Buffer.from((await this.#read(UPDATE_STATUS_ADDRESS, 4)) ?? []).readUInt32LE();
    return UPDATE_STATUSES[status] ?? `the update status is ${hex(status, 8)}`;
  }

  async awaitBoot(): Promise<void> {
    const deadline = performance.now() + BOOT_TIMEOUT_MS;
    do {
      // While it restarts, the kit may not answer at all.
      const output = await this.#ask('x-boot-status-get', ...BARE_JSON).catch(ignoreFailure);
      if (
        this.dryRun ||
        firstDevice(z.looseObject({ boot_status: z.union([z.number(), z.string()]).transform(Number) }), output ?? '')
          ?.boot_status
      )
        return;
      await delay(BOOT_POLL_MS);
    } while (performance.now() < deadline);
    throw new RackError(`the kit reported no boot status within ${BOOT_TIMEOUT_MS / 1000} s`, { code: 'bring-up' });
  }

  async #read(address: number, size: number): Promise<number[] | undefined> {
    const output = await this.#ask(
      'read',
      '--direct',
      '--address',
      hex(address),
      '--bytes',
      String(size),
      ...BARE_JSON,
    );
    if (output === undefined) return undefined;
    const memory = z.looseObject({ memoryData: z.array(z.looseObject({ values: z.array(z.number()).length(size) })) });
    const values = firstDevice(memory, output)?.memoryData[0]?.values;
    if (!values)
      throw new RackError(`nrfutil did not give the ${size} bytes at ${hex(address)}`, {
        code: 'bring-up',
        evidence: output,
      });
    return values;
  }

  async #ask(...args: string[]): Promise<string | undefined> {
    if (!this.dryRun) return this.#nrfutil.query(taskArgs(this.serial, args));
    this.#show(taskArgs(this.serial, args));
    return undefined;
  }
}
