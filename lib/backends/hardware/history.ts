import type { KitHistory } from '../../drivers/flash/flasher.js';
import type { RackView } from '../backend.js';
import type { HardwareStation, KitConfig } from './config.js';

/** Reads a station's record only once, since nobody else may write it while we hold the station or its radio lock. */
export async function historiesOf(
  rack: RackView,
  station: HardwareStation,
  suspect: boolean,
): Promise<(kit: KitConfig) => KitHistory> {
  const holds = await rack.holds(station.name);
  // An older record says only which kits were blanked.
  const blanked = station.kits.filter(({ name }) => holds[name] === null).map(({ serial }) => serial);
  const serials = new Set((await rack.erased(station.name)) ?? blanked);
  const keys = { ...(await rack.keys(station.name)) };
  return ({ serial }) => ({
    suspect,
    get erased() {
      return serials.has(serial);
    },
    noteErased(erased) {
      if (erased) serials.add(serial);
      else serials.delete(serial);
      return rack.noteErased(station.name, [...serials]);
    },
    get keys() {
      return keys[serial];
    },
    async noteKeys(sha256) {
      if (sha256 === keys[serial]) return;
      if (sha256) keys[serial] = sha256;
      else delete keys[serial];
      await rack.noteKeys(station.name, keys);
    },
  });
}
