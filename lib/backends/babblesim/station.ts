import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { OpenStation } from '../../kit/ports.js';
import { allFinished, runEvery } from '../../support/async.js';
import { EncryptionWatch } from './encryption.js';
import { SimulatedKit } from './kit.js';
import { shareTheCore } from './one-core.js';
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
  /**
   * Ensures that these folders are removed and our processes ended if this process is killed. Call the result to cancel
   * that.
   */
  guard: (folders: string[]) => Promise<() => Promise<void>>;
}

/** Starts a simulation of its own for one test. */
export async function openSimulatedStation(
  options: BabblesimOptions,
  { sourceOf, onFault, guard }: SimulationContext,
): Promise<OpenStation> {
  const installation = findBabblesim();
  const phy = new Phy();
  const folder = mkdtempSync(join(tmpdir(), 'hilwright-babblesim-'));
  const folders = [folder, ...phy.folders];
  const dismissGuardian = await guard(folders);
  // In real time the test has work outside the simulation, whose processes should not start on its core.
  const leaveTheCore = options.pace === 'real-time' ? () => {} : shareTheCore();
  let simulation: Simulation | undefined;
  let encryption: EncryptionWatch | undefined;
  const controllers: SimulatedKit[] = [];
  let kits: SimulatedKit[] = [];
  const close = () =>
    runEvery([
      // The executables go first. Without our slots or the phy they would run on for a while, and print more.
      () => simulation?.end(),
      () => allFinished([...kits, ...controllers].map((device) => device.stop())),
      () => phy.stop(),
      () => simulation?.close(),
      () => encryption?.close(),
      () => folders.forEach((path) => rmSync(path, { recursive: true, force: true })),
      leaveTheCore,
      dismissGuardian,
    ]);

  try {
    const slotCount = 1 + options.boots;
    if (!installation.hasCrypto) encryption = new EncryptionWatch(folder, installation.lib, phy.id, slotCount);
    const slots = await phy.start({ bin: installation.bin, dumpFrom: encryption?.cwd }, slotCount, (error) => {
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
    if (encryption)
      world.simulation.onStep = () => {
        const lack = encryption?.check();
        if (lack) onFault(lack);
      };
    kits = kitNames(options).map((name, index) => new SimulatedKit(name, options.seed + index, world));
    const radio = (number: number) =>
      simulatedRadio(
        (controllers[number - 1] ??= new SimulatedKit(
          `host${number}`,
          options.seed + options.kits + number - 1,
          world,
        )),
        () => {
          leaveTheCore();
          world.simulation.keepRealTime();
        },
      );
    const outsideTime = <T>(work: Promise<T>) => world.simulation.during(work);
    return { clock: simulation.clock, kits, radio, outsideTime, crashWatchMs: CRASH_WATCH_MS, close };
  } catch (error) {
    await close();
    throw error;
  }
}
