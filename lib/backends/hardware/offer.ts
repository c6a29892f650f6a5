import { hashOfFirmware } from '../../drivers/flash/firmware-files.js';
import type { OfferParts, RackView } from '../backend.js';
import { portLeaseKey } from '../port-lease.js';
import { type HardwareStation, outputsOf } from './config.js';
import { historiesOf } from './history.js';
import type { Neighbour } from './neighbours.js';
import { openHardwareStation } from './station.js';

export function hardwareOffer(rack: RackView, station: HardwareStation, others: HardwareStation[]): OfferParts {
  // Leases name the equipment, so that two files that describe the same bench still exclude each other.
  const wires = station.kits.flatMap((kit) => [...outputsOf(kit), ...kit.leds.filter((led) => led !== undefined)]);
  const host = rack.scope.computer;
  const ports = wires.flatMap(({ device }) => ('port' in device ? [portLeaseKey(rack, device.port)] : []));
  return {
    leaseKeys: [
      ...(station.shielded ? [] : ['air']),
      ...new Set(ports),
      ...station.hosts.flatMap((radio) => (radio.driver === 'noble' ? [`adapter ${radio.adapter}${host}`] : [])),
      ...station.kits.map((kit) => `kit ${kit.serial}`),
    ],
    startsBlank: false,
    lacksRadio: station.hosts.length > 0 ? undefined : 'a host radio ("host" in boards.json)',
    kits: station.kits.map((kit) => ({
      name: kit.name,
      buttons: kit.buttons.map(Boolean),
      leds: kit.leds.map(Boolean),
      lacks: (firmware) => rack.missingImageReason(firmware, kit.board),
    })),
    boards: [...new Set(station.kits.map(({ board }) => board))],
    hashOf: hashOfFirmware,
    open: async (context) =>
      openHardwareStation(station, rack.firmware, context, {
        neighbours: station.shielded ? [] : await neighboursOf(rack, others, context.recovering),
        historyOf: await historiesOf(rack, station, context.recovering),
      }),
  };
}

async function neighboursOf(rack: RackView, others: HardwareStation[], distrust: boolean): Promise<Neighbour[]> {
  const neighbours: Neighbour[] = [];
  for (const station of others.filter(({ shielded }) => !shielded)) {
    const holds = await rack.holds(station.name);
    const historyOf = await historiesOf(rack, station, distrust);
    for (const kit of station.kits) {
      const onBlanked = () => rack.noteBlanked(station.name, kit.name);
      const knownBlank = holds[kit.name] === null && !distrust;
      neighbours.push({ station, kit, history: historyOf(kit), knownBlank, onBlanked });
    }
  }
  return neighbours;
}
