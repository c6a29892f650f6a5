import { resolve } from 'node:path';
import { overlaps, rangesOf, readHexFile } from '../../../support/hex-file.js';
import { readText } from '../../../support/text.js';
import { type Core, EXTERNAL_MEMORY, type Silicon } from './silicon.js';

const PAGE_SIZE = 4096;
const NETWORK_MEMORY = { start: 0x0100_0000, end: 0x0200_0000 };

/** A subcommand's options, by their long names. */
export type TaskOptions = Record<string, string | undefined>;

export class TaskFailure extends Error {
  readonly code: number;
  readonly codeName: string;
  constructor(message: string, code = 1, codeName = 'Generic') {
    super(message);
    this.code = code;
    this.codeName = codeName;
  }
}

interface Job {
  silicon: Silicon;
  core: Core;
  options: TaskOptions;
  file: (option: string) => string;
}

interface Task {
  /** Its options, besides those that select the kit and its core. */
  options: string[];
  /** The task uses the control port or the reset pin, which work on a protected chip. */
  despiteProtection?: (options: TaskOptions) => boolean;
  /** Gives the payload of `task_end`, if there is one. */
  run(job: Job): object | void;
}

const unverified = () => new TaskFailure('Device error: Verification failed', 25, 'Verify');

function program({ silicon, core, options, file }: Job): void {
  const { chip, family } = silicon;
  const settings = new URLSearchParams(options.options?.replaceAll(',', '&'));
  const mode = settings.get('chip_erase_mode') ?? 'ERASE_ALL';
  const image = readHexFile(file('firmware'));
  const pages = rangesOf(image.paginate(PAGE_SIZE));
  if (family === 'nrf53' && pages.some((page) => overlaps(page, NETWORK_MEMORY) !== (core === 'network')))
    throw new TaskFailure(`Device error: The firmware has data outside the memory of the ${core} core`);
  if (mode === 'ERASE_ALL') silicon.eraseAll(core);
  if (core === 'network') return image.forEach((bytes, address) => silicon.networkMemory.set(address, bytes));

  chip.halt();
  for (const page of pages) {
    const external = overlaps(page, EXTERNAL_MEMORY);
    const pageMode = external ? (settings.get('ext_mem_erase_mode') ?? 'ERASE_NONE') : mode;
    if (pageMode !== 'ERASE_NONE') chip.erase(page);
    // Unlike RRAM and MRAM, flash takes new data only where it has been erased.
    const isFlash = external || family === 'nrf52' || family === 'nrf53';
    const written = rangesOf(image.slice(page.start, PAGE_SIZE));
    if (isFlash && rangesOf(chip.memory).some((old) => written.some((range) => overlaps(old, range))))
      throw unverified();
  }
  chip.write(image);
  if ((settings.get('reset') ?? 'RESET_NONE') !== 'RESET_NONE') silicon.reset();
}

function erase({ silicon, core, options }: Job): void {
  const [start = 0, end = start + PAGE_SIZE] = options.pages?.split('-').map(Number) ?? [];
  // Whether erasing pages stops the core is not documented, so we take the harder case: it runs on.
  if (options.pages) silicon.chip.erase({ start, end });
  if ('all-external' in options) silicon.chip.erase(EXTERNAL_MEMORY);
  if ('all' in options || !(options.pages || 'all-external' in options)) silicon.eraseAll(core);
}

function reset({ silicon, options }: Job): void {
  const kind = options['reset-kind'];
  if (kind === 'RESET_SYSTEM' && silicon.family === 'nrf54h')
    throw new TaskFailure('Device error: RESET_SYSTEM is not supported for the application core');
  if (kind === 'RESET_PIN') silicon.pinReset();
  else silicon.reset();
}

function provisionKeys({ silicon, file }: Job): void {
  const { keyslots = [] } = JSON.parse(readText(file('key-file'))) as { keyslots?: { metadata: string }[] };
  for (const { metadata } of keyslots) {
    if (silicon.chip.keySlots.has(metadata)) throw new TaskFailure('1 keyslot(s) failed to be provisioned');
    silicon.chip.keySlots.add(metadata);
  }
}

/** The subcommands that work on one kit. */
export const TASKS: Record<string, Task> = {
  program: { options: ['firmware', 'options'], run: program },
  erase: { options: ['all', 'all-external', 'pages'], run: erase },
  reset: { options: ['reset-kind'], despiteProtection: (options) => options['reset-kind'] === 'RESET_PIN', run: reset },
  'x-provision-keys': { options: ['key-file'], run: provisionKeys },
  halt: { options: [], run: ({ silicon }) => silicon.chip.halt() },
  recover: { options: [], despiteProtection: () => true, run: ({ silicon, core }) => silicon.recover(core) },
  'fw-verify': {
    options: ['firmware'],
    run({ silicon, core, file }) {
      const memory = core === 'network' ? silicon.networkMemory : silicon.chip.memory;
      if (!memory.contains(readHexFile(file('firmware')))) throw unverified();
    },
  },
  'pinreset-enable': {
    options: [],
    run({ silicon }) {
      if (silicon.family !== 'nrf52') throw new TaskFailure('Device error: Only nRF52 has a pin reset to enable');
      silicon.selectResetPin();
    },
  },
  'protection-get': {
    options: [],
    despiteProtection: () => true,
    run: ({ silicon, core }) => ({
      protectionStatus: `NRFDL_PROTECTION_STATUS_${silicon.isProtected(core) ? 'ALL' : 'NONE'}`,
    }),
  },
};

/** Checks the family, the core and its access port, as every task does, and then runs the task. */
export function perform(task: Task, options: TaskOptions, cwd: string, silicon: Silicon): object | void {
  const family = options.family ?? options['x-family'] ?? silicon.family;
  if (family !== silicon.family) {
    const families = `${silicon.family.toUpperCase()} vs ${family.toUpperCase()}`;
    const problem = `Device error: Identified device family and target family do not match: ${families}`;
    throw new TaskFailure(problem, 27, 'WrongFamily');
  }
  const core = options.core?.toLowerCase() === 'network' ? 'network' : 'application';
  if (core === 'network' && family !== 'nrf53') throw new TaskFailure('Device error: The core is not available');
  if (silicon.inReset) throw new TaskFailure('Emulator error: Failed to open connection');
  if (silicon.isProtected(core) && !task.despiteProtection?.(options)) {
    const problem = `Device error: The ${core} core access port is protected (All)`;
    throw new TaskFailure(problem, 24, 'NotAvailableBecauseProtection');
  }
  return task.run({ silicon, core, options, file: (option) => resolve(cwd, options[option] ?? '') });
}
