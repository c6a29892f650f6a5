import { Queue } from '../../support/async.js';
import { RackError } from '../../support/errors.js';
import { lastLines, runTool } from '../tool.js';
import type { IoDevice } from './device.js';

export interface UhubctlOptions {
  location: string;
}

const TIMEOUT_MS = 30_000;

/** A USB hub that can switch its ports, which count from 1. Active cuts the power. */
export async function openUhubctl({ location }: UhubctlOptions): Promise<IoDevice> {
  const commands = new Queue();
  return {
    output: (port, inverted) => ({
      set: (active) =>
        commands.run(async () => {
          // Without -p it would switch every port of the hub.
          const command = ['uhubctl', '-l', location, '-p', String(port), '-a', active === inverted ? 'on' : 'off'];
          const { exitCode, stdout, stderr } = await runTool(command, {
            timeoutMs: TIMEOUT_MS,
            installHint: 'Install the uhubctl package.',
          });
          if (exitCode === 0 && !`${stdout}${stderr}`.includes('No compatible devices')) return;
          throw new RackError(`${command.join(' ')} failed: ${lastLines(stderr || stdout).split('\n')[0]}`, {
            remedy:
              "Check the hub's location in the output of `uhubctl`, and the udev rule that lets this user switch it.",
          });
        }),
    }),
    close: async () => {},
  };
}
