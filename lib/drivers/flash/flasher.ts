import { basename } from 'node:path';
import { z } from 'zod';
import type { Board } from '../../kit/boards.js';
import type { Report } from '../../kit/ports.js';
import { ConfigError } from '../../support/errors.js';
import { hex } from '../../support/text.js';
import type { Core, FirmwareFiles } from './firmware-files.js';
import { withImageFiles } from './image-files.js';
import { hasKeyFile } from './keys.js';
import type { Nrfutil, TaskOptions } from './nrfutil.js';
import { ignoreFailure, NrfutilFailure } from './nrfutil-output.js';

/** What is remembered of a kit between runs. */
export interface KitHistory {
  /**
   * We erased the kit and have not finished programming it. An empty chip locks itself, and can be recovered without
   * loss.
   */
  readonly erased: boolean;
  /** Its station's last use ended in a rack fault. */
  readonly suspect: boolean;
  noteErased(erased: boolean): Promise<void>;
  /** The hash of the key files that we provisioned since its last erase. */
  readonly keys: string | undefined;
  noteKeys(sha256: string | undefined): Promise<void>;
}

export interface FlashTarget {
  serial: string;
  board: Board;
  /** Whether a protected kit may be recovered, which erases all of it. */
  recover: boolean;
  hasResetLine?: boolean;
  history?: KitHistory;
}

/** Erasing all of an external flash takes minutes. */
export const EXTERNAL_ERASE_MS = 600_000;

const openSchema = z.looseObject({ protectionStatus: z.literal('NRFDL_PROTECTION_STATUS_NONE') });

// Older releases of nrfutil need the capital letter.
const coreArgs = (core: Core) => (core === 'network' ? ['--core', 'Network'] : []);

const isProtection = (error: unknown) => error instanceof NrfutilFailure && error.kind === 'protected';

/** Erases, programs and resets one kit, by the rules of its family. */
export class Flasher {
  protected readonly target: FlashTarget;
  readonly #nrfutil: Nrfutil;

  constructor(nrfutil: Nrfutil, target: FlashTarget) {
    this.#nrfutil = nrfutil;
    this.target = target;
  }

  /** Whether nrfutil is available for optional steps. */
  protected get hasNrfutil(): boolean {
    return true;
  }

  /** Refuses a firmware that this flasher cannot use, before anything is erased. */
  check(_firmware: FirmwareFiles): void {}

  /** Refuses a firmware that could not boot after a full erase. An upgrade erases no keys, so it skips this check. */
  checkInstall({ source, keys }: FirmwareFiles): void {
    if (keys.kmuOptions.length === 0 || hasKeyFile(keys)) return;
    const options = keys.kmuOptions.map((option) => `${option}=y`).join(' and ');
    throw new ConfigError(`${source} is verified with keys in the KMU, which programming erases, and has no key file`, {
      code: 'no-key-file',
      remedy: `Build it with ${options}, or copy the file of \`west ncs-provision upload --dry-run --build-dir FOLDER\` to ${keys.expectedAt}.`,
    });
  }

  /** Leaves the kit holding the firmware and no bonds. It must be reset afterwards. */
  async install(files: FirmwareFiles, report: Report): Promise<void> {
    const { board, hasResetLine, history } = this.target;
    const bothCores = files.images.some(({ core }) => core === 'network');
    if (board.family === 'nrf53' && !bothCores) {
      report('no image for the network core; Bluetooth works only if that core already holds one', 'warning');
    }
    await withImageFiles(files, async (firmware) => {
      if (await this.#clearIfHeld(firmware, report)) return;
      await this.#erasing({ bothCores }, report, async () => {
        await this.#eraseExternalSettings(firmware, report);
        await this.eraseAndProgram(firmware, report);
      });
      // The erase took the UICR setting without which an nRF52 has no reset pin. This also restarts the kit.
      if (board.family === 'nrf52' && hasResetLine && this.hasNrfutil) await this.#task(['pinreset-enable']);
      await history?.noteKeys(firmware.keysSha256);
      await history?.noteErased(false);
    });
  }

  /** Erases only what the images cover, as an update would, so that the settings stay. */
  async upgrade(files: FirmwareFiles, report: Report): Promise<void> {
    await withImageFiles(files, (firmware) => this.eraseAndProgram(firmware, report, { keepSettings: true }));
    if (this.target.board.family === 'nrf52' && this.target.hasResetLine && this.hasNrfutil)
      await this.#task(['pinreset-enable']);
  }

  async reset(): Promise<void> {
    // A pin reset on nRF52 needs a UICR setting. Elsewhere it is the one that restarts every core.
    await this.#task(['reset', '--reset-kind', this.target.board.family === 'nrf52' ? 'RESET_SYSTEM' : 'RESET_PIN']);
  }

  /** Erases a kit that must be silent and has no reset line. */
  async blank(report: Report): Promise<void> {
    report('erasing, to keep this unused kit off the air');
    // Unlike `recover`, this is refused by a kit that somebody has protected.
    await this.#erasing({ bothCores: false }, report, () => this.#task(['erase', '--all']));
    // An empty chip locks itself at its next reset, and `recover` leaves a small program that prevents that.
    await (this.target.board.family === 'nrf54h' ? this.reset() : this.#task(['recover']));
  }

  /** Each core is erased once, and nothing is reset between images. */
  protected async eraseAndProgram(
    { images, keys, externalMemoryConfig }: FirmwareFiles,
    report: Report,
    { keepSettings = false } = {},
  ) {
    // Every release accepts --x-family, and only later ones accept --family.
    const family = ['--x-family', this.target.board.family];
    const erased = new Set<Core>();
    // The memory of nRF54 chips is written without erasing.
    const gentle = this.target.board.family.startsWith('nrf54') ? 'ERASE_NONE' : 'ERASE_RANGES_TOUCHED_BY_FIRMWARE';
    if (this.target.board.family === 'nrf54h' && !keepSettings) {
      await this.#task(['erase', '--all', ...family]);
      erased.add('application');
    }
    for (const { path, core, inExternalMemory } of images) {
      report(`programming ${basename(path)}`);
      const options = [
        `chip_erase_mode=${keepSettings ? gentle : erased.has(core) ? 'ERASE_NONE' : 'ERASE_ALL'}`,
        ...(inExternalMemory ? ['ext_mem_erase_mode=ERASE_RANGES_TOUCHED_BY_FIRMWARE'] : []),
        'verify=VERIFY_READ,reset=RESET_NONE',
      ];
      await this.#task(['program', '--firmware', path, ...family, ...coreArgs(core), '--options', options.join()], {
        report,
        externalMemoryConfig,
      });
      erased.add(core);
    }
    for (const keyFile of keepSettings ? [] : keys.files) await this.#task(['x-provision-keys', '--key-file', keyFile]);
  }

  /**
   * The fast path: if the chip already holds the image and the build says where the settings are, erases only those.
   */
  async #clearIfHeld(firmware: FirmwareFiles, report: Report): Promise<boolean> {
    const { images, settings, keysSha256, externalMemoryConfig } = firmware;
    const { history } = this.target;
    // The image alone does not show that its keys and its reset pin were set up.
    if (typeof settings !== 'object' || !this.hasNrfutil || history?.erased || history?.suspect) return false;
    if (keysSha256 && keysSha256 !== history?.keys) return false;
    const pages = `${hex(settings.start)}-${hex(settings.end)}`;
    try {
      for (const { path, core } of images)
        await this.#task(['fw-verify', '--firmware', path, ...coreArgs(core)], { externalMemoryConfig });
      // Firmware that ran on could store a bond in the pages that have just been erased.
      await this.#task(['halt']);
      await this.#task(['erase', '--pages', pages]);
    } catch (error) {
      // If the cause is not just a different image, programming fails too and reports it.
      return ignoreFailure(error) ?? false;
    }
    report(`already holds the image; erased the settings at ${pages}`, 'note');
    return true;
  }

  /** Before programming, since the image may have code there too. */
  async #eraseExternalSettings({ settings, externalMemoryConfig }: FirmwareFiles, report: Report): Promise<void> {
    if (settings !== 'external') return;
    report('erasing external flash, which holds the settings; this can take minutes');
    await this.#task(['erase', '--all-external'], { externalMemoryConfig, leastTimeoutMs: EXTERNAL_ERASE_MS });
  }

  /** Runs a job that erases the kit. A protected kit is recovered first if that is allowed, or if we left it empty. */
  async #erasing({ bothCores }: { bothCores: boolean }, report: Report, job: () => Promise<unknown>): Promise<void> {
    const { board, recover, history } = this.target;
    const mayRecover = recover || history?.erased;
    // Record the erase first, as the run may die with the chip empty. Never record it for a kit that somebody has
    // protected.
    if (history && (mayRecover || (await this.#isOpen()))) await history.noteErased(true);
    await history?.noteKeys(undefined);
    try {
      await job();
    } catch (error) {
      if (!isProtection(error)) throw error;
      if (!mayRecover) {
        await history?.noteErased(false);
        throw error;
      }
      report('recovering the protected kit');
      // Recovering the network core erases both cores, so it goes first.
      if (board.family === 'nrf53' && (bothCores || recover)) await this.#task(['recover', ...coreArgs('network')]);
      await this.#task(['recover']);
      await job();
    }
  }

  async #isOpen(): Promise<boolean> {
    // An nRF54H20 does not lock itself, and reports a core that is merely off as protected.
    if (!this.hasNrfutil || this.target.board.family === 'nrf54h') return false;
    return openSchema.safeParse(await this.#task(['protection-get']).catch(ignoreFailure)).success;
  }

  #task(args: string[], options?: TaskOptions): Promise<unknown> {
    return this.#nrfutil.task(this.target.serial, args, options);
  }
}
