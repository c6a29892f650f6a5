import { accessSync, constants } from 'node:fs';
import { Queue } from '../../support/async.js';
import { messageOf, RackError } from '../../support/errors.js';
import { lastLines, runTool } from '../tool.js';
import type { IoDevice } from './device.js';

export interface UsbrelayOptions {
  /** The board's id, or the path of its hidraw device. */
  id: string;
}

const TIMEOUT_MS = 10_000;
const remedy =
  "Check the board's cable, its id in the output of `usbrelay`, and the udev rule that lets this user open it.";

async function usbrelay(...args: string[]): Promise<string> {
  const result = await runTool(['usbrelay', ...args], {
    timeoutMs: TIMEOUT_MS,
    installHint: 'Install the usbrelay package.',
  });
  if (result.exitCode === 0) return result.stdout;
  throw new RackError(`usbrelay ${args.join(' ')} failed: ${lastLines(result.stderr) || `status ${result.exitCode}`}`, {
    code: 'relay-failed',
    remedy,
  });
}

/** The states of one relay, one for each board that has this id. */
async function statesOf(id: string, channel: number): Promise<string[]> {
  const prefix = `${id}_${channel}=`;
  return (await usbrelay())
    .split('\n')
    .flatMap((line) => (line.startsWith(prefix) ? [line.slice(prefix.length).trim()] : []));
}

function requireAccess(path: string): void {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    throw new RackError(`cannot open the relay board: ${messageOf(error)}`, { code: 'relay-silent', remedy });
  }
}

/** A HID relay board (16c0:05df) through the `usbrelay` tool, with channels from 1. */
export async function openUsbrelay({ id }: UsbrelayOptions): Promise<IoDevice> {
  const byPath = id.startsWith('/');
  const boards = byPath ? 1 : (await statesOf(id, 1)).length;
  if (boards === 0) throw new RackError(`no HID relay board has the id ${id}`, { code: 'relay-silent', remedy });
  if (boards > 1) {
    throw new RackError(`${boards} HID relay boards have the id ${id}, and one command would switch them all`, {
      code: 'bad-inventory',
      remedy: 'Address each by its path, as in "id": "/dev/hidraw1", or give them different ids.',
    });
  }
  const commands = new Queue();
  return {
    output: (channel, inverted) => ({
      set: (active) =>
        commands.run(async () => {
          const state = String(Number(active !== inverted));
          // Debian's usbrelay exits with 0 for a missing board, so its exit status is not enough.
          if (byPath) requireAccess(id);
          await usbrelay(`${id}_${channel}=${state}`);
          if (!byPath && (await statesOf(id, channel)).join() !== state) {
            throw new RackError(`the HID relay board ${id} did not switch relay ${channel}`, {
              code: 'relay-failed',
              remedy,
            });
          }
        }),
    }),
    close: async () => {},
  };
}
