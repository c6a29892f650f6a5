import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Bench } from '../../kit/ports.js';
import { allFinished, runEvery } from '../../support/async.js';
import { SimulatedDevice } from './device.js';
import type { BabblesimOptions } from './options.js';
import { findBabblesim, Phy } from './phy.js';
import { simulatedRadio } from './radio.js';
import { Simulation } from './simulation.js';

const CRASH_WATCH_MS = 500;

export const kitNames = ({ kits }: BabblesimOptions): string[] =>
  Array.from({ length: kits }, (_, index) => `kit${index + 1}`);

export interface SimulationContext {
  sourceOf: (firmware: string) => string;
  onFault: (error: unknown) => void;
  /** Has these folders removed and our processes ended if this process is killed. The result calls that off. */
  guard: (folders: string[]) => Promise<() => Promise<void>>;
}

/** Starts a simulation of its own for one test. */
export async function openSimulatedBench(
  options: BabblesimOptions,
  { sourceOf, onFault, guard }: SimulationContext,
): Promise<Bench> {
  const installation = findBabblesim();
  const phy = new Phy();
  const folder = mkdtempSync(join(tmpdir(), 'hilwright-babblesim-'));
  const folders = [folder, ...phy.folders];
  const dismissGuardian = await guard(folders);
  let simulation: Simulation | undefined;
  let controller: SimulatedDevice | undefined;
  let devices: SimulatedDevice[] = [];
  const close = () =>
    runEvery([
      () => simulation?.close(),
      () => allFinished([phy.stop(), ...[...devices, controller].map(async (device) => device?.stop())]),
      () => folders.forEach((path) => rmSync(path, { recursive: true, force: true })),
      dismissGuardian,
    ]);

  try {
    const slots = await phy.start(installation, 1 + options.boots, (error) => {
      onFault(error);
      simulation?.end(error);
    });
    const world = {
      id: phy.id,
      folder,
      installation,
      options,
      sourceOf,
      simulation: (simulation = new Simulation(slots, options, onFault)),
    };
    devices = kitNames(options).map((name, index) => new SimulatedDevice(name, options.seed + index, world));
    controller = new SimulatedDevice('host', options.seed + options.kits, world);
    return { clock: simulation.clock, devices, radio: simulatedRadio(controller), crashWatchMs: CRASH_WATCH_MS, close };
  } catch (error) {
    await close();
    throw error;
  }
}
