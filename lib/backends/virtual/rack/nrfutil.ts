import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { Board } from '../../../kit/boards.js';
import { problemOf } from '../../../support/errors.js';
import type { VirtualOptions } from '../options.js';
import { perform, TaskFailure, type TaskOptions, TASKS } from './nrfutil-tasks.js';
import type { Answer } from './program.js';
import type { Silicon } from './silicon.js';

export interface Probe {
  serial: string;
  console: string;
  silicon: Silicon;
}

const VERSION = "nrfutil-device 2.17.5 (hilwright's virtual stand-in)";
const NOT_FOUND = 'No devices with requested serial number(s) or trait(s) found';
const FLAGS = ['version', 'all', 'all-external'];
const BEFORE_SUBCOMMAND = ['version', 'x-ext-mem-config-file'];
const FOR_EVERY_TASK = ['serial-number', 'traits', 'core', 'family', 'x-family'];

/** As in the real tool, an option belongs either to `device` or to one subcommand, and stands after it. */
function parse(args: string[]): { name: string; options: TaskOptions } {
  const words = args.filter((word) => word !== '--json' && word !== 'device');
  const options: TaskOptions = {};
  let name = '';
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const option = word.slice(2);
    const allowed = name ? [...FOR_EVERY_TASK, ...(TASKS[name]?.options ?? [])] : BEFORE_SUBCOMMAND;
    if (word.startsWith('--') && allowed.includes(option))
      options[option] = FLAGS.includes(option) ? '' : words.shift();
    else if (!name && (word === 'list' || Object.hasOwn(TASKS, word))) name = word;
    else throw new Error(`unexpected argument '${word}' found`);
  }
  return { name, options };
}

function events(name: string, description: string, end: object, info?: object): string {
  const task = { id: randomUUID().replaceAll('-', ''), description, name, data: null };
  const step = { description: 'Connecting to probe', step: 1, amountOfSteps: 1 };
  return [
    { type: 'task_begin', data: { task } },
    { type: 'task_progress', data: { task, progress: { progressPercentage: 0, name, ...step, result: 'success' } } },
    { type: 'task_end', data: { task, ...end } },
    ...(info ? [{ type: 'info', data: info }] : []),
  ]
    .map((event) => `${JSON.stringify(event)}\n`)
    .join('');
}

/** `nrfutil device`: its arguments, JSON events and exit statuses. */
export async function nrfutil(args: string[], cwd: string, probes: Probe[], rack: VirtualOptions): Promise<Answer> {
  let parsed;
  try {
    parsed = parse(args);
  } catch (error) {
    return { stdout: '', stderr: `error: ${problemOf(error)}\n`, status: 2 };
  }
  const { name, options } = parsed;
  if ('version' in options) return { stdout: `${VERSION}\n`, stderr: '', status: 0 };
  const attached = probes.filter(({ silicon }) => silicon.powered);
  if (name === 'list') {
    const data = { devices: attached.map((probe) => describe(probe, rack.board)) };
    return { stdout: events(name, '', { result: 'success', data }, data), stderr: '', status: 0 };
  }
  const task = TASKS[name];
  const probe = attached.find(({ serial }) => Number(serial) === Number(options['serial-number']));
  if (!task || !probe) return { stdout: '', stderr: `Error: ${NOT_FOUND}\n`, status: 1 };

  const quietly = name === 'program' && rack.inject.includes('flash-fails-quietly');
  try {
    if (quietly) throw new TaskFailure('Device error: Failed to write to address 0x00000000');
    if (name === 'program' && rack.inject.includes('flasher-hangs')) await delay(2 ** 30);
    const data = perform(task, options, cwd, probe.silicon);
    return { stdout: events(name, probe.serial, { result: 'success', data }), stderr: '', status: 0 };
  } catch (error) {
    const { message, code, codeName } = error instanceof TaskFailure ? error : new TaskFailure(problemOf(error));
    const stdout = events(name, probe.serial, { result: 'fail', message, error: { code, description: message } });
    const stderr = `Error: One or more ${name} tasks failed:\n * ${probe.serial}: ${message} (${codeName})\n`;
    return quietly ? { stdout, stderr: '', status: 0 } : { stdout, stderr, status: 1 };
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
