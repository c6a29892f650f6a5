import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import type { Board } from '../../../kit/boards.js';
import { problemOf } from '../../../support/errors.js';
import { rangesOf, readHexFile } from '../../../support/hex-file.js';
import { type Chip, WHOLE_FLASH } from '../chip.js';
import type { VirtualOptions } from '../options.js';

export interface Probe {
  serial: string;
  console: string;
  chip: Chip;
  powered(): boolean;
  /** Boots the chip, unless its reset line is held. */
  restart(): void;
}

export interface Answer {
  stdout: string;
  stderr: string;
  status: number;
}

const PAGE_SIZE = 4096;
const NOT_FOUND = 'No devices with requested serial number(s) or trait(s) found';
const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;
// prettier-ignore
const OPTIONS = {
  json: flag, version: flag, all: flag, 'serial-number': text, family: text, core: text, firmware: text,
  options: text, pages: text, 'reset-kind': text, traits: text,
};

type Values = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'];

class TaskFailure extends Error {
  readonly code: number;
  constructor(message: string, code = 1) {
    super(message);
    this.code = code;
  }
}

/** `nrfutil device`, with its arguments, JSON events and erase rules. */
export async function nrfutil(args: string[], cwd: string, probes: Probe[], options: VirtualOptions): Promise<Answer> {
  let parsed;
  try {
    parsed = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    return { stdout: '', stderr: `error: ${problemOf(error)}\n`, status: 2 };
  }
  const { values, positionals } = parsed;
  if (values.version) return { stdout: "nrfutil-device (hilwright's virtual stand-in)\n", stderr: '', status: 0 };
  const name = positionals[1] ?? '';
  const attached = probes.filter((probe) => probe.powered());
  const probe = attached.find(({ serial }) => Number(serial) === Number(values['serial-number']));
  if (name !== 'list' && !probe) return { stdout: '', stderr: `Error: ${NOT_FOUND}\n`, status: 1 };

  const task = { id: randomUUID().replaceAll('-', ''), description: probe?.serial ?? '', name, data: null };
  const events = (end: object) =>
    [
      { type: 'task_begin', data: { task } },
      {
        type: 'task_progress',
        data: {
          task,
          progress: {
            progressPercentage: 0,
            name,
            description: 'Connecting to probe',
            step: 1,
            amountOfSteps: 1,
            result: 'success',
          },
        },
      },
      { type: 'task_end', data: { task, ...end } },
    ]
      .map((event) => `${JSON.stringify(event)}\n`)
      .join('');
  if (!probe || name === 'list') {
    const devices = attached.map((one) => describe(one, options.board));
    return { stdout: events({ result: 'success', data: { type: 'list', data: { devices } } }), stderr: '', status: 0 };
  }

  const quietly = name === 'program' && options.inject.includes('flash-fails-quietly');
  try {
    if (quietly) throw new TaskFailure('Device error: Failed to write to address 0x00000000');
    if (name === 'program' && options.inject.includes('flasher-hangs')) await delay(2 ** 30);
    if (values.family && values.family !== options.board.family) {
      const families = `${options.board.family} vs ${values.family}`.replace(/nrf\w+/g, (family) =>
        family.toUpperCase(),
      );
      throw new TaskFailure(`Device error: Identified device family and target family do not match: ${families}`, 27);
    }
    perform(name, values, cwd, probe);
    return { stdout: events({ result: 'success' }), stderr: '', status: 0 };
  } catch (error) {
    const description = problemOf(error);
    const stdout = events({
      result: 'fail',
      message: description,
      error: { code: error instanceof TaskFailure ? error.code : 1, description },
    });
    const stderr = `Error: One or more ${name} tasks failed:\n * ${probe.serial}: ${description} (Generic)\n`;
    return quietly ? { stdout, stderr: '', status: 0 } : { stdout, stderr, status: 1 };
  }
}

function perform(name: string, values: Values, cwd: string, probe: Probe): void {
  const { chip } = probe;
  const image = () => readHexFile(resolve(cwd, values.firmware ?? ''));
  switch (name) {
    case 'reset':
      return probe.restart();
    case 'fw-verify':
      if (!chip.memory.contains(image())) throw new TaskFailure('Device error: Verification failed', 25);
      return;
    case 'recover':
    case 'erase': {
      // Whether erasing pages stops the core is not documented, so we take the harder case: it runs on.
      if (!values.pages) chip.halt();
      const [start = WHOLE_FLASH.start, end = WHOLE_FLASH.end] = values.pages?.split('-').map(Number) ?? [];
      return chip.erase({ start, end });
    }
    case 'program': {
      const settings = new URLSearchParams(values.options?.replaceAll(',', '&'));
      const mode = settings.get('chip_erase_mode') ?? 'ERASE_ALL';
      const memory = image();
      chip.halt();
      if (mode === 'ERASE_ALL' || mode === 'ERASE_CTRL_AP') chip.erase(WHOLE_FLASH);
      if (mode === 'ERASE_RANGES_TOUCHED_BY_FIRMWARE')
        for (const range of rangesOf(memory.paginate(PAGE_SIZE))) chip.erase(range);
      chip.write(memory);
      if ((settings.get('reset') ?? 'RESET_NONE') !== 'RESET_NONE') probe.restart();
      return;
    }
    default:
      throw new TaskFailure(`The virtual rack's nrfutil has no subcommand "${name}"`);
  }
}

function describe({ serial, console }: Probe, board: Board): object {
  return {
    serialNumber: serial.padStart(12, '0'),
    traits: { jlink: true, devkit: true, serialPorts: true },
    devkit: { boardVersion: board.pca, deviceFamily: `${board.family.toUpperCase()}_FAMILY` },
    serialPorts: [{ comName: console, path: console, vcom: board.vcom }],
  };
}
