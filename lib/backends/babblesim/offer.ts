import type { OfferParts, RackView } from '../backend.js';
import { readBuilt } from '../executable.js';
import { firmwareSource } from '../firmware-map.js';
import { startGuardian } from '../guardian.js';
import { type BabblesimStation, SIMULATED_BOARD } from './options.js';
import { RADIO_FIRMWARE } from './radio.js';
import { kitNames, openSimulatedStation } from './station.js';

export function babblesimOffer(rack: RackView, { options }: BabblesimStation): OfferParts {
  const hasRadio = firmwareSource(rack.firmware, RADIO_FIRMWARE, SIMULATED_BOARD) !== undefined;
  return {
    // Every test has its own simulation, so nothing needs a lock.
    leaseKeys: [],
    startsBlank: true,
    lacksRadio: hasRadio ? undefined : `a host radio (the firmware "${RADIO_FIRMWARE}" in boards.json)`,
    kits: kitNames(options).map((name) => ({
      name,
      interchangeable: true,
      buttons: options.buttons.map(Boolean),
      leds: options.leds.map(Boolean),
      lacks: (firmware) => rack.missingImageReason(firmware, SIMULATED_BOARD),
    })),
    boards: [SIMULATED_BOARD],
    hashOf: (source) => readBuilt(source, 'zephyr.exe').sha256,
    open: ({ onFault }) =>
      openSimulatedStation(options, {
        onFault,
        sourceOf: (firmware) => firmwareSource(rack.firmware, firmware, SIMULATED_BOARD) ?? '',
        guard: (folders) => startGuardian({ outputs: [], folders }, []),
      }),
  };
}
