import { basename } from 'node:path';
import type { Board } from '../../kit/boards.js';
import type { Report } from '../../kit/ports.js';
import { hex } from '../../support/text.js';
import type { Core, FirmwareFiles } from './firmware-files.js';
import type { Nrfutil } from './nrfutil.js';
import { NrfutilFailure } from './nrfutil-output.js';

export interface FlashTarget {
  serial: string;
  board: Board;
  /** Whether a protected kit may be recovered, which erases all of it. */
  recover: boolean;
}

// Older releases of nrfutil need the capital.
const coreArgs = (core: Core) => (core === 'network' ? ['--core', 'Network'] : []);

const externalMemoryArgs = ({ externalMemoryConfig: file }: FirmwareFiles) =>
  file ? ['--x-ext-mem-config-file', file] : [];

/** Erases, programs and resets one kit, by the rules of its family. */
export class Flasher {
  protected readonly target: FlashTarget;
  readonly #nrfutil: Nrfutil;

  constructor(nrfutil: Nrfutil, target: FlashTarget) {
    this.#nrfutil = nrfutil;
    this.target = target;
  }

  /** Refuses a firmware that this flasher cannot use, before anything is erased. */
  check(_firmware: FirmwareFiles): void {}

  /** Leaves the kit holding the firmware and no bonds. It must be reset afterwards. */
  async install(firmware: FirmwareFiles, report: Report): Promise<void> {
    if (this.target.board.family === 'nrf53' && !firmware.images.some(({ core }) => core === 'network')) {
      report('no image for the network core; Bluetooth works only if that core already holds one', 'warning');
    }
    if (await this.clearIfHeld(firmware, report)) return;
    await this.#recovering(report, () => this.eraseAndProgram(firmware, report));
    if (firmware.settings === 'external') {
      report('erasing external flash, which holds the settings');
      await this.#task(['erase', '--all-external', ...externalMemoryArgs(firmware)]);
    }
  }

  async reset(): Promise<void> {
    // A pin reset on nRF52 needs a UICR setting. Elsewhere it is the one that restarts every core.
    await this.#task(['reset', '--reset-kind', this.target.board.family === 'nrf52' ? 'RESET_SYSTEM' : 'RESET_PIN']);
  }

  /** For a kit that must be silent and has no reset line to hold. */
  async blank(report: Report): Promise<void> {
    report('erasing, to keep this unused kit off the air');
    await this.#recovering(report, () => this.#task(['erase', '--all']));
    // After a bare erase a pin reset can bring protection back. The nRF54H20 refuses a system reset.
    await this.#task(['reset', '--reset-kind', this.target.board.family === 'nrf54h' ? 'RESET_PIN' : 'RESET_SYSTEM']);
  }

  /** Each core is erased once, and nothing is reset between images. */
  protected async eraseAndProgram(firmware: FirmwareFiles, report: Report): Promise<void> {
    const { images, keyFile } = firmware;
    const { family } = this.target.board;
    const erased = new Set<Core>();
    if (family === 'nrf54h') {
      await this.#task(['erase', '--all', '--family', family]);
      erased.add('application');
    }
    for (const { path, core } of images) {
      report(`programming ${basename(path)}`);
      const options = `chip_erase_mode=${erased.has(core) ? 'ERASE_NONE' : 'ERASE_ALL'},verify=VERIFY_READ,reset=RESET_NONE`;
      await this.#task(
        [
          'program',
          '--firmware',
          path,
          '--family',
          family,
          ...coreArgs(core),
          '--options',
          options,
          ...externalMemoryArgs(firmware),
        ],
        report,
      );
      erased.add(core);
    }
    if (keyFile) await this.#task(['x-provision-keys', '--key-file', keyFile]);
  }

  /** The quick way, open only when the build says where the bonds are and the chip itself confirms the image. */
  protected async clearIfHeld({ images, settings }: FirmwareFiles, report: Report): Promise<boolean> {
    if (typeof settings !== 'object') return false;
    const pages = `${hex(settings.start)}-${hex(settings.end)}`;
    try {
      for (const { path, core } of images) await this.#task(['fw-verify', '--firmware', path, ...coreArgs(core)]);
      await this.#task(['erase', '--pages', pages]);
    } catch (error) {
      // If the cause is more than a different image, programming fails too and reports it.
      if (error instanceof NrfutilFailure) return false;
      throw error;
    }
    report(`already holds the image; erased the settings at ${pages}`, 'note');
    return true;
  }

  async #recovering(report: Report, job: () => Promise<unknown>): Promise<void> {
    try {
      await job();
    } catch (error) {
      if (!(error instanceof NrfutilFailure && error.kind === 'protected' && this.target.recover)) throw error;
      report('recovering the protected kit');
      // Recovering the network core erases both cores, so it goes first.
      if (this.target.board.family === 'nrf53') await this.#task(['recover', ...coreArgs('network')]);
      await this.#task(['recover']);
      await job();
    }
  }

  #task(args: string[], report?: Report): Promise<unknown> {
    return this.#nrfutil.task(this.target.serial, args, report);
  }
}
