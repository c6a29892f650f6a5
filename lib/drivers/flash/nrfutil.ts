import { z } from 'zod';
import { RackError } from '../../support/errors.js';
import { type RunOptions, runTool, type ToolResult } from '../tool.js';
import { describeProgress, judge, NrfutilFailure, reasonIn } from './nrfutil-output.js';

interface NrfutilOptions {
  /** The program, and any arguments that go before nrfutil's own. */
  command: readonly string[];
  timeoutMs: number;
  signal?: AbortSignal;
}

export interface TaskOptions {
  report?: (step: string) => void;
  /** The file that describes the board's external flash. */
  externalMemoryConfig?: string;
  /** For a task that may rightly outlast the usual limit. */
  leastTimeoutMs?: number;
}

export interface AttachedKit {
  /** Without leading zeros. */
  serial: string;
  pca: string | undefined;
  ports: { path: string; vcom: number }[];
}

const deviceSchema = z.looseObject({
  serialNumber: z.string(),
  traits: z.looseObject({ jlink: z.literal(true) }),
  devkit: z.looseObject({ boardVersion: z.string().nullish() }).nullish(),
  serialPorts: z
    .array(z.looseObject({ comName: z.string().nullish(), path: z.string().nullish(), vcom: z.number().nullish() }))
    .nullish(),
});

export const plainSerial = (serial: string | number): string =>
  String(serial)
    .trim()
    .replace(/^0+(?=.)/, '');

export const taskArgs = (serial: string, [subcommand = '', ...args]: string[]): string[] => [
  subcommand,
  '--serial-number',
  serial,
  ...args,
];

/** `nrfutil device`. */
export class Nrfutil {
  readonly #options: NrfutilOptions;

  constructor(options: NrfutilOptions) {
    this.#options = options;
  }

  /** Runs one task on one kit and gives its payload. The serial is never left out: nrfutil would pick a kit itself. */
  async task(serial: string, args: string[], options?: TaskOptions): Promise<unknown> {
    const run = () => this.taskOnce(serial, args, options);
    try {
      return await run();
    } catch (error) {
      if (error instanceof NrfutilFailure && error.kind === 'unreachable') return run();
      throw error;
    }
  }

  /** Like `task`, but never retried. */
  taskOnce(serial: string, args: string[], options?: TaskOptions): Promise<unknown> {
    return this.#run(taskArgs(serial, args), options);
  }

  /** For the few subcommands whose plain output is better known than their events. */
  async query(args: string[]): Promise<string> {
    const result = await this.#start(['device', ...args], { title: `nrfutil device ${args[0]}` });
    if (result.exitCode === 0) return result.stdout;
    throw new NrfutilFailure(
      `nrfutil device ${args[0]}`,
      reasonIn(result.stderr) ?? `status ${result.exitCode}`,
      result,
    );
  }

  /** The J-Links on this host. Other serial devices, which nrfutil lists too, are left out. */
  async list(): Promise<AttachedKit[]> {
    const payload = z.looseObject({ devices: z.array(z.unknown()) }).safeParse(await this.#run(['list']));
    if (!payload.success) {
      throw new RackError('nrfutil gave its list of devices in a form that is not known', {
        code: 'tool-failed',
        remedy: 'Run `hilwright doctor`, which checks the version of nrfutil.',
      });
    }
    return payload.data.devices.flatMap((entry) => {
      const device = deviceSchema.safeParse(entry).data;
      if (!device) return [];
      const ports = (device.serialPorts ?? []).flatMap(({ comName, path, vcom }) => {
        const name = comName ?? path;
        return name && typeof vcom === 'number' ? [{ path: name, vcom }] : [];
      });
      return [{ serial: plainSerial(device.serialNumber), pca: device.devkit?.boardVersion ?? undefined, ports }];
    });
  }

  async #run(args: string[], { report, externalMemoryConfig, leastTimeoutMs = 0 }: TaskOptions = {}): Promise<unknown> {
    const title = `nrfutil device ${args[0]}`;
    // This option belongs to `device` itself, and is refused after the subcommand.
    const memory = externalMemoryConfig ? ['--x-ext-mem-config-file', externalMemoryConfig] : [];
    let lastStep: string | undefined;
    const result = await this.#start(['--json', 'device', ...memory, ...args], {
      title,
      timeoutMs: Math.max(this.#options.timeoutMs, leastTimeoutMs),
      onLine(line) {
        const step = describeProgress(line);
        if (step && step !== lastStep) report?.((lastStep = step));
      },
    });
    return judge(title, result);
  }

  #start(args: string[], options: Partial<RunOptions>): Promise<ToolResult> {
    const { command, timeoutMs, signal } = this.#options;
    const installHint =
      "Install Nordic's nRF Util and run `nrfutil install device`, or set the flasher's command in boards.json.";
    return runTool([...command, ...args], { timeoutMs, signal, installHint, ...options });
  }
}
