import { kitNames, openSimulatedBench } from '../backends/babblesim/bench.js';
import { SIMULATED_BOARD } from '../backends/babblesim/options.js';
import { RADIO_FIRMWARE } from '../backends/babblesim/radio.js';
import { postGuardian } from './guardian.js';
import { type BabblesimStation, firmwareSource, type Inventory, lackOfImage } from './inventory/types.js';
import type { SiteParts } from './sites.js';

export function babblesimSite(inventory: Inventory, { options }: BabblesimStation): SiteParts {
  const hasRadio = firmwareSource(inventory.firmware, RADIO_FIRMWARE, SIMULATED_BOARD) !== undefined;
  return {
    // Every test has a simulation to itself, so there is nothing to take turns for.
    leaseKeys: [],
    startsBlank: true,
    lacksRadio: hasRadio ? undefined : `a host radio (the firmware "${RADIO_FIRMWARE}" in boards.json)`,
    kits: kitNames(options).map((name) => ({
      name,
      interchangeable: true,
      buttons: options.buttons.map(Boolean),
      leds: options.leds.map(Boolean),
      lacks: (firmware) => lackOfImage(inventory, firmware, SIMULATED_BOARD),
    })),
    open: ({ onFault }) =>
      openSimulatedBench(options, {
        onFault,
        sourceOf: (firmware) => firmwareSource(inventory.firmware, firmware, SIMULATED_BOARD) ?? '',
        guard: (folders) => postGuardian({ outputs: [], folders }, []),
      }),
  };
}
