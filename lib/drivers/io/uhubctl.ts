import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Queue } from '../../support/async.js';
import { RackError } from '../../support/errors.js';
import { lastLines, runTool } from '../tool.js';
import type { IoDevice } from './device.js';

export interface UhubctlOptions {
  location: string;
}

const TIMEOUT_MS = 30_000;

/** Debian installs it in /usr/sbin, which is not on a user's PATH. */
function findProgram(): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/local/sbin', '/usr/sbin'];
  return folders.map((folder) => join(folder, 'uhubctl')).find((path) => existsSync(path)) ?? 'uhubctl';
}

/** Whether the port has power afterwards, once for each half of a USB 3 hub that has the port. */
function powerAfterwards(output: string, port: number): boolean[] {
  const states = output.matchAll(new RegExp(`^New status for hub .*\\n +Port ${port}: \\w{4}( power)?`, 'gm'));
  return [...states].map(([, power]) => power !== undefined);
}

/** A USB hub that can switch its ports, which count from 1. Active cuts the power. */
export async function openUhubctl({ location }: UhubctlOptions): Promise<IoDevice> {
  const program = findProgram();
  const commands = new Queue();

  async function power(port: number, on: boolean): Promise<void> {
    // Without -p it would switch every port of the hub.
    const args = ['-l', location, '-p', String(port), '-a', on ? 'on' : 'off'];
    const { exitCode, stdout, stderr } = await runTool([program, ...args], {
      timeoutMs: TIMEOUT_MS,
      installHint: 'Install the uhubctl package.',
    });
    const failure = (problem: string, remedy: string) =>
      new RackError(`uhubctl ${args.join(' ')} failed: ${problem}`, {
        code: 'relay-failed',
        remedy,
        evidence: lastLines(stderr),
      });
    if (exitCode !== 0) {
      throw failure(
        lastLines(stderr || stdout).split('\n')[0] ?? '',
        "Check the hub's location in the output of `uhubctl`, and the udev rules that let this user switch it.",
      );
    }
    // From here on uhubctl exits with 0, whatever happens.
    const states = powerAfterwards(stdout, port);
    if (states.length === 0) throw failure(`the hub has no port ${port}`, 'Check the port in the output of `uhubctl`.');
    if (!on && stderr.includes('Failed to set port status')) {
      throw failure(
        'it could not tell Linux, which may switch the port on again',
        "Add the udev rule for the hubs' `disable` files, from the rack guide.",
      );
    }
    if (states.includes(!on)) {
      throw failure(`port ${port} is still ${on ? 'off' : 'on'}`, 'Use a hub that can switch each port by itself.');
    }
  }

  return {
    output: (port, inverted) => ({ set: (active) => commands.run(() => power(port, active === inverted)) }),
    close: async () => {},
  };
}
