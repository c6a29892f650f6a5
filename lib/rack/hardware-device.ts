import { setTimeout as delay } from 'node:timers/promises';
import { NetworkConsole } from '../drivers/console/network.js';
import { SerialConsole } from '../drivers/console/serial.js';
import { findConsole } from '../drivers/flash/find-console.js';
import { readFirmwareFiles } from '../drivers/flash/firmware-files.js';
import { Flasher } from '../drivers/flash/flasher.js';
import { Nrfutil } from '../drivers/flash/nrfutil.js';
import { WestFlasher } from '../drivers/flash/west.js';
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
import { FileStore } from './leases/file-store.js';
import { takeOne } from './leases/take.js';
import type { Wiring } from './wiring.js';

const RESET_PULSE_MS = 50;
const TURN_WAIT_MS = 1_800_000;

export interface DeviceContext {
  wiring: Wiring;
  firmware: FirmwareMap;
  /** Stops the flasher when the station is no longer ours. */
  signal: AbortSignal;
}

/** Keeps this machine's other runs from doing a job of the same name meanwhile. */
async function exclusively(name: string, job: () => Promise<void>): Promise<void> {
  const candidates = async () => [{ name, leaseKeys: [name] }];
  const { lease } = await takeOne(new FileStore(), {
    candidates,
    purpose: name,
    waitMs: TURN_WAIT_MS,
    onWait: () => {},
  });
  await job().finally(() => lease.release());
}

export function flasherFor(
  station: HardwareStation,
  kit: KitConfig,
  signal?: AbortSignal,
): { nrfutil: Nrfutil; flasher: Flasher } {
  const nrfutil = new Nrfutil({ command: station.flasher.nrfutil, timeoutMs: station.flasher.timeoutMs, signal });
  const { west, timeoutMs } = station.flasher;
  return {
    nrfutil,
    flasher: west
      ? new WestFlasher(nrfutil, kit, { ...west, timeoutMs, signal, exclusively })
      : new Flasher(nrfutil, kit),
  };
}

export function consoleFor({ console, serial }: KitConfig, nrfutil: Nrfutil): ConsolePort {
  if (console.port?.includes('://')) return new NetworkConsole(console.port, console.baudRate);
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
  let held = false;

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
      flasher.check(files);
      return { source, sha256: files.sha256, install: (report) => flasher.install(files, report) };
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
}
