import { firmwareSource } from '../backends/firmware-map.js';
import { ConfigError } from '../support/errors.js';
import type { EntryOf, PlannedImage } from '../verdict/ledger-format.js';
import type { Rack } from './rack.js';

/** An unreadable image is left out of the plan. The test that asks for it reports the error. */
function unlessWrong<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

/** Every image that the rack's kits could be given now, by the hash that they would report. */
export function imagesOf({ offers, inventory }: Rack): PlannedImage[] {
  const offerOf = new Map(offers.flatMap((offer) => offer.boards.map((board) => [board.name, { offer, board }])));
  return [...offerOf.values()].flatMap(({ offer, board }) =>
    [...inventory.firmware.keys()].flatMap((firmware) => {
      const source = firmwareSource(inventory.firmware, firmware, board);
      const sha256 = source && unlessWrong(() => offer.hashOf(source));
      return sha256 ? { firmware, board: board.name, sha256 } : [];
    }),
  );
}

/** The stations and images that a ledger's plan names. */
export function plannedRack(load: () => Rack): Pick<EntryOf<'plan'>, 'stations' | 'images'> {
  const rack = unlessWrong(load);
  const stations = rack?.offers.map(({ name, backend, boards }) => ({
    name,
    backend,
    boards: boards.map((board) => board.name),
  }));
  return { stations, images: rack && imagesOf(rack) };
}
