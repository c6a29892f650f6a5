import type { OfferParts, RackView } from '../backend.js';
import { readBuilt } from '../executable.js';
import { portLeaseKey } from '../port-lease.js';
import type { NativeStation } from './options.js';
import { kitNames, openNativeStation } from './station.js';

export function nativeOffer(rack: RackView, station: NativeStation): OfferParts {
  const { radios, board } = station;
  const ports = [...(radios?.kits ?? []), ...(radios?.hosts ?? [])];
  return {
    // With virtual controllers every test has its own radio medium, so nothing needs a lock.
    leaseKeys: [...(radios && !radios.shielded ? ['air'] : []), ...ports.map(({ port }) => portLeaseKey(rack, port))],
    startsBlank: true,
    lacksRadio: radios?.hosts.length === 0 ? 'a host radio ("host" in boards.json)' : undefined,
    kits: kitNames(station).map((name) => ({
      name,
      interchangeable: true,
      buttons: [],
      leds: [],
      lacks: (firmware) => rack.missingImageReason(firmware, board),
    })),
    boards: [board],
    hashOf: (source) => readBuilt(source, station.emulator ? 'zephyr.elf' : 'zephyr.exe').sha256,
    open: ({ lease }) => openNativeStation(station, rack.firmware, lease.fds),
  };
}
