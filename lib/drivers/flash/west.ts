import type { Report } from '../../kit/ports.js';
import { ConfigError } from '../../support/errors.js';
import { runTool, type ToolResult } from '../tool.js';
import type { FirmwareFiles } from './firmware-files.js';
import { EXTERNAL_ERASE_MS, Flasher, type FlashTarget } from './flasher.js';
import type { Nrfutil } from './nrfutil.js';
import { NrfutilFailure, reasonIn } from './nrfutil-output.js';

export interface WestOptions {
  command: string[];
  workspace?: string;
  runner: string;
  timeoutMs: number;
  signal?: AbortSignal;
  exclusively(name: string, job: () => Promise<void>): Promise<void>;
}

/** Programs with `west flash`. West cannot reset or check a kit, so nrfutil still does that. */
export class WestFlasher extends Flasher {
  readonly #options: WestOptions;

  constructor(nrfutil: Nrfutil, target: FlashTarget, options: WestOptions) {
    super(nrfutil, target);
    this.#options = options;
  }

  override check({ isBuildFolder, source }: FirmwareFiles): void {
    if (!isBuildFolder)
      throw new ConfigError(`west flashes build folders, and ${source} is a file`, {
        code: 'bad-image',
        remedy: 'Name the build folder, or use the nrfutil flasher.',
      });
  }

  override checkInstall(files: FirmwareFiles): void {
    super.checkInstall(files);
    if (files.keys.kmuOptions.length === 0 || this.hasNrfutil) return;
    throw new ConfigError(
      `${files.source} is verified with keys in the KMU, which west's ${this.#options.runner} runner erases and does not provision`,
      { code: 'no-key-file', remedy: 'Use the nrfutil runner.' },
    );
  }

  /**
   * With another runner nrfutil may not be installed. West then resets the kit, and the firmware enables the reset pin.
   */
  protected override get hasNrfutil(): boolean {
    return this.#options.runner === 'nrfutil';
  }

  protected override async eraseAndProgram(
    { source, images }: FirmwareFiles,
    report: Report,
    { keepSettings = false } = {},
  ): Promise<void> {
    // An old west would rebuild before it rejects the newer flag, so check its help first.
    const { stdout: help } = await this.#west(['flash', '--help']);
    const noRebuild =
      help.includes('--skip-rebuild') && !help.includes('--no-rebuild') ? '--skip-rebuild' : '--no-rebuild';
    const args = [
      'flash',
      '-d',
      source,
      noRebuild,
      '-r',
      this.#options.runner,
      '--dev-id',
      this.target.serial,
      ...(keepSettings ? [] : ['--erase']),
    ];

    // With --erase, west erases all of an external flash that the image reaches into.
    const leastTimeoutMs = images.some((image) => image.inExternalMemory) ? EXTERNAL_ERASE_MS : 0;

    // West writes its list of tasks into the build folder, where a second flash would overwrite it.
    await this.#options.exclusively(`west flash of ${source}`, async () => {
      const result = await this.#west(args, (line) => line.startsWith('-- ') && report(line.slice(3)), leastTimeoutMs);
      const output = `${result.stdout}\n${result.stderr}`;
      // Some runners exit with 0 after a failure.
      if (result.exitCode === 0 && !/^(FATAL ERROR|ERROR|Error):|\bFAILED\b/m.test(output)) return;
      throw new NrfutilFailure('west flash', reasonIn(output) ?? `west ended with status ${result.exitCode}`, {
        ...result,
        stderr: output,
      });
    });
  }

  #west(args: string[], onLine?: (line: string) => void, leastTimeoutMs = 0): Promise<ToolResult> {
    const { command, workspace, timeoutMs, signal } = this.#options;
    const installHint = 'Install west, or set the flasher\'s "command" and "workspace" in boards.json.';
    return runTool([...command, ...args], {
      title: 'west flash',
      cwd: workspace,
      timeoutMs: Math.max(timeoutMs, leastTimeoutMs),
      signal,
      installHint,
      onLine,
    });
  }
}
