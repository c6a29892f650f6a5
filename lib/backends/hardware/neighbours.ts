import type { KitHistory } from '../../drivers/flash/flasher.js';
import type { Report } from '../../kit/ports.js';
import { problemOf } from '../../support/errors.js';
import type { HardwareStation, KitConfig, Wire } from './config.js';
import { flasherFor } from './kit.js';
import type { Wiring } from './wiring.js';

/**
 * A kit of another station in radio range. It still runs its last test's firmware and would advertise or connect, so it
 * must be silenced. Nobody else can be using it while we hold the radio lock.
 */
export interface Neighbour {
  station: HardwareStation;
  kit: KitConfig;
  history: KitHistory;
  knownBlank: boolean;
  onBlanked(): Promise<void>;
}

export const silencerOf = (kit: KitConfig): Wire | undefined => kit.reset ?? kit.power;

/** A broken neighbour must not stop this station. If it does interfere, that is reported as a foreign device. */
export async function silence(
  neighbour: Neighbour,
  wiring: Wiring,
  signal: AbortSignal,
  report: Report,
): Promise<void> {
  const { station, kit, history } = neighbour;
  const line = silencerOf(kit);
  try {
    if (line) return await (await wiring.output(line)).set(true);
    if (neighbour.knownBlank) return;
    const { flasher } = flasherFor(station, kit, { signal, history });
    await flasher.blank((text) => report(`${station.name}, ${kit.name}: ${text}`));
    await neighbour.onBlanked();
  } catch (error) {
    report(`cannot keep ${kit.name} of ${station.name} off the air: ${problemOf(error)}`, 'warning');
  }
}
