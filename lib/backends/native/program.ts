import { lastLines, runTool } from '../../drivers/tool.js';
import { ConfigError, RackError } from '../../support/errors.js';
import type { NativeStation } from './options.js';

const HELP_MS = 10_000;

/** How an image is started. */
export interface Program {
  command(boot: { hci: string; flash: string; seed: number }): string[];
  cwd: string;
  /** The program has a UART besides the standard output of `native_sim`. */
  hasUart: boolean;
}

export async function programFor(image: string, { emulator }: NativeStation, folder: string): Promise<Program> {
  if (emulator) {
    const fill = (values: Record<string, unknown>) =>
      emulator.command.map((word) => word.replace(/\{(\w+)\}/g, (_, name: string) => String(values[name])));
    return { command: (boot) => fill({ ...boot, image }), cwd: emulator.cwd, hasUart: false };
  }
  const options = await optionsOf(image, folder);
  const offered = (word: string) => options.has(word.replace(/^--|=.*/g, ''));
  return {
    command: ({ hci, flash, seed }) => [
      image,
      ...['--rt', '--uart_stdinout', `--bt-dev=${hci}`, `--flash=${flash}`, `--seed=${seed}`].filter(offered),
    ],
    cwd: folder,
    hasUart: options.has('attach_uart') || options.has('uart_stdinout'),
  };
}

/** An executable has only the options of the drivers that it was built with, and refuses any other. */
async function optionsOf(path: string, cwd: string): Promise<Set<string>> {
  const unfit = (why: string, evidence?: string) =>
    new ConfigError(`${path} is not a native_sim executable that runs here: ${why}`, {
      code: 'bad-image',
      remedy:
        'Build for native_sim/native/64, which needs no 32-bit libraries. For QEMU, give the station a "command".',
      evidence,
    });
  const { stdout, stderr } = await runTool([path, '--help'], { installHint: '', cwd, timeoutMs: HELP_MS }).catch(
    (error: unknown) => Promise.reject(error instanceof RackError ? unfit(error.problem) : error),
  );
  const options = new Set(Array.from(stdout.matchAll(/(?:^|[\s[])-([\w-]+)/g), ([, name = '']) => name));
  if (!options.has('no-rt')) throw unfit('its --help lacks the options of that board', lastLines(stderr));
  return options;
}
