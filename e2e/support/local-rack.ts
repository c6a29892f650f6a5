import { buildRack } from '../../lib/backends/virtual/rack/parts.js';
import { benchAsHardware } from './project.js';
import { scratch } from './scratch.js';

function startLocalRack(options) {
  const { addresses, close } = buildRack(options, scratch());
  return { ...addresses, stop: close };
}

/** As `benchAsHardware`, with the same terminals and drivers, but with the rack's parts in this process. */
export const localBench = (options) => benchAsHardware(options, startLocalRack);
