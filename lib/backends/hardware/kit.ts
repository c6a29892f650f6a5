import { setTimeout as delay } from 'node:timers/promises';
import { CommandConsole } from '../../drivers/console/command.js';
import { readFirmwareFiles } from '../../drivers/flash/firmware-files.js';
import { Flasher, type KitHistory } from '../../drivers/flash/flasher.js';
import { keysRemedy } from '../../drivers/flash/keys.js';
import { Nrfutil } from '../../drivers/flash/nrfutil.js';
import { WestFlasher } from '../../drivers/flash/west.js';
import type { KitControls, Output, Report } from '../../kit/ports.js';
import { allFinished } from '../../support/async.js';
import { ConfigError } from '../../support/errors.js';
import { type FirmwareMap, firmwareSource } from '../firmware-map.js';
import type { HardwareStation, KitConfig, Wire } from './config.js';
import { consoleFor, reach } from './console.js';
import { sharingProbe } from './probe-sharing.js';
import type { Wiring } from './wiring.js';

const RESET_PULSE_MS = 50;

interface KitContext {
  wiring: Wiring;
  firmware: FirmwareMap;
  /** Stops the flasher when the station is no longer ours. */
  signal: AbortSignal;
  history?: KitHistory;
}

export function flasherFor(
  station: HardwareStation,
  kit: KitConfig,
  { signal, history }: Partial<Pick<KitContext, 'signal' | 'history'>> = {},
): { nrfutil: Nrfutil; flasher: Flasher } {
  const nrfutil = new Nrfutil({ command: station.flasher.nrfutil, timeoutMs: station.flasher.timeoutMs, signal });
  const { west, timeoutMs } = station.flasher;
  const target = { ...kit, hasResetLine: kit.reset !== undefined, history };
  return {
    nrfutil,
    flasher: west ? new WestFlasher(nrfutil, target, { ...west, timeoutMs, signal }) : new Flasher(nrfutil, target),
  };
}

/** Puts a kit together from its drivers. */
export async function hardwareKit(station: HardwareStation, kit: KitConfig, context: KitContext): Promise<KitControls> {
  const { wiring } = context;
  const { nrfutil, flasher } = flasherFor(station, kit, context);
  const output = async (wire: Wire | undefined): Promise<Output | undefined> => wire && wiring.output(wire);
  const [reset, powerOff] = await allFinished([kit.reset, kit.power].map(output));
  const silencer = reset ?? powerOff;
  let held = false;
  let source: string | undefined;
  const console = consoleFor(kit, nrfutil, { signal: context.signal, source: () => source });

  const controls: KitControls = {
    name: kit.name,
    serial: kit.serial,
    board: kit.board,
    console,
    buttons: await allFinished(kit.buttons.map(output)),
    leds: await allFinished(kit.leds.map(async (wire) => wire && wiring.input(wire))),
    powerOff,
    image(name, given = firmwareSource(context.firmware, name, kit.board)) {
      source = given;
      if (!source)
        throw new ConfigError(`boards.json has no firmware "${name}" for ${kit.board.name}`, { code: 'bad-inventory' });
      const files = readFirmwareFiles(source, kit.board);
      flasher.check(files);
      const flashing = (how: 'install' | 'upgrade') => async (report: Report) => {
        await flasher[how](files, report);
        // Some flashers leave the kit running, and it must not connect to a kit that still has its old image.
        await reset?.set(true);
      };
      return {
        source,
        sha256: files.sha256,
        bootRemedy: kit.board.family === 'nrf54l' ? keysRemedy(files.keys) : undefined,
        checkInstall: () => flasher.checkInstall(files),
        install: flashing('install'),
        upgrade: flashing('upgrade'),
      };
    },
    async hold() {
      await reset?.set(true);
      return reset !== undefined;
    },
    async park(report, mayReturn) {
      held = silencer !== undefined && !mayReturn;
      await (held ? silencer?.set(true) : flasher.blank(report));
      return held ? 'held' : 'blanked';
    },
    async unpark() {
      if (held) await silencer?.set(false);
      held = false;
    },
    async start() {
      if (!reset) return flasher.reset();
      await reset.set(true);
      await delay(RESET_PULSE_MS);
      await reset.set(false);
    },
  };
  const needsProbe = console instanceof CommandConsole && kit.console.program?.usesProbe;
  return needsProbe ? sharingProbe(controls, console, () => reach(kit, nrfutil)) : controls;
}
