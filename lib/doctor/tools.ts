import { type HardwareStation, type KitConfig, outputsOf } from '../backends/hardware/config.js';
import { flasherFor } from '../backends/hardware/kit.js';
import type { AttachedKit } from '../drivers/flash/nrfutil.js';
import { runTool } from '../drivers/tool.js';
import { RackError } from '../support/errors.js';
import type { CheckResults } from './findings.js';
import { LIBGPIOD, nrfutilFor, type Requirement, requireVersion, WEST } from './versions.js';

/** Checks the programs that a station calls. Returns the kits that nrfutil sees, if nrfutil is needed and works. */
export async function checkTools(station: HardwareStation, findings: CheckResults): Promise<AttachedKit[] | undefined> {
  const { kits, flasher } = station;
  const { west, timeoutMs } = flasher;
  const run = (command: string[], installHint: string) =>
    runTool(command, { cwd: west?.workspace, timeoutMs, installHint });
  const judge = (requirement: Requirement, answer: string) => {
    const { tool, least } = requirement;
    const version = requireVersion(requirement, answer);
    if (version) findings.ok(tool, `version ${version}`);
    else findings.warn(tool, 'it does not say its version', `Check that it is ${least} or later.`);
  };

  const wires = kits.flatMap((kit) => [...outputsOf(kit), ...kit.leds]);
  if (wires.some((wire) => wire?.device.driver === 'gpiod')) {
    await findings.check('libgpiod', async () => {
      const { stdout } = await run(['gpioset', '--version'], 'Install the gpiod package.');
      judge(LIBGPIOD, stdout);
    });
  }
  if (west) {
    await findings.check('west', async () => {
      judge(WEST, (await run([...west.command, '--version'], 'Install west.')).stdout);
      if ((await run([...west.command, 'flash', '--help'], 'Install west.')).exitCode === 0)
        return 'has its flash command';
      throw new RackError('`west flash` is not available', {
        code: 'tool-missing',
        remedy: 'Set the flasher\'s "workspace" to the folder of an SDK.',
      });
    });
    if (west.runner !== 'nrfutil' && kits.every((kit) => kit.reset && kit.console.port)) return undefined;
  }
  let attached: AttachedKit[] | undefined;
  await findings.check('nrfutil', async () => {
    const { nrfutil } = flasherFor(station, kits[0] as KitConfig);
    judge(nrfutilFor(kits.map(({ board }) => board.family)), await nrfutil.query(['--version']));
    attached = await nrfutil.list();
    return `runs, and sees ${attached.length} J-Link${attached.length === 1 ? '' : 's'}`;
  });
  return attached;
}
