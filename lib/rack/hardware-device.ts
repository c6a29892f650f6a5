import { setTimeout as delay } from 'node:timers/promises';
import { SerialConsole } from '../drivers/console/serial.js';
import { findConsole } from '../drivers/flash/find-console.js';
import { readFirmwareFiles } from '../drivers/flash/firmware-files.js';
import { Flasher } from '../drivers/flash/flasher.js';
import { Nrfutil } from '../drivers/flash/nrfutil.js';
import type { ConsolePort, Device, Output } from '../kit/ports.js';
import { allFinished } from '../support/async.js';
import { ConfigError } from '../support/errors.js';
import {
  type FirmwareMap,
  firmwareSource,
  type HardwareStation,
  type KitConfig,
  type Wire,
} from './inventory/types.js';
import type { Wiring } from './wiring.js';

const RESET_PULSE_MS = 50;

export interface DeviceContext {
  wiring: Wiring;
  firmware: FirmwareMap;
  /** Stops the flasher when the station is no longer ours. */
  signal: AbortSignal;
}

export function flasherFor(
  station: HardwareStation,
  kit: KitConfig,
  signal?: AbortSignal,
): { nrfutil: Nrfutil; flasher: Flasher } {
  const nrfutil = new Nrfutil({ command: station.flasher.nrfutil, timeoutMs: station.flasher.timeoutMs, signal });
  return { nrfutil, flasher: new Flasher(nrfutil, kit) };
}

function consoleFor({ console, serial }: KitConfig, nrfutil: Nrfutil): ConsolePort {
  return new SerialConsole(() => console.port ?? findConsole(nrfutil, serial, console.vcom), console.baudRate);
}

/** Puts a kit together from its drivers. */
export async function hardwareDevice(
  station: HardwareStation,
  kit: KitConfig,
  context: DeviceContext,
): Promise<Device> {
  const { wiring } = context;
  const { nrfutil, flasher } = flasherFor(station, kit, context.signal);
  const output = async (wire: Wire | undefined): Promise<Output | undefined> => wire && wiring.output(wire);
  const [reset, powerOff] = await allFinished([kit.reset, kit.power].map(output));
  const silencer = reset ?? powerOff;
  let parked = false;

  return {
    name: kit.name,
    serial: kit.serial,
    board: kit.board,
    console: consoleFor(kit, nrfutil),
    buttons: await allFinished(kit.buttons.map(output)),
    leds: await allFinished(kit.leds.map(async (wire) => wire && wiring.input(wire))),
    powerOff,
    image(name) {
      const source = firmwareSource(context.firmware, name, kit.board);
      if (!source) throw new ConfigError(`boards.json has no firmware "${name}" for ${kit.board.name}`);
      const files = readFirmwareFiles(source, kit.board);
      return { source, sha256: files.sha256, install: (report) => flasher.install(files, report) };
    },
    hold: async () => reset?.set(true),
    async park(report) {
      parked = true;
      await (silencer ? silencer.set(true) : flasher.blank(report));
      return silencer ? 'held' : 'blanked';
    },
    async unpark() {
      if (parked) await silencer?.set(false);
      parked = false;
    },
    async start() {
      if (!reset) return flasher.reset();
      await reset.set(true);
      await delay(RESET_PULSE_MS);
      await reset.set(false);
    },
  };
}
