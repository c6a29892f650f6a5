import { hostname } from 'node:os';
import { babblesimOffer } from '../../backends/babblesim/offer.js';
import type { RackView, StationOffer } from '../../backends/backend.js';
import { hardwareOffer } from '../../backends/hardware/offer.js';
import { nativeOffer } from '../../backends/native/offer.js';
import { virtualOffer } from '../../backends/virtual/offer.js';
import { type Inventory, missingImageReason, scopeOf, type StationConfig, stationKey } from './types.js';
import type { RackStore } from '../leases/store.js';
import { readRecord, type StationRecord, updateRecord } from '../station-record.js';

function viewOf(inventory: Inventory, store: RackStore): RackView {
  const read = (station: string) => readRecord(store, stationKey(inventory, station));
  const update = (station: string, change: (record: StationRecord) => unknown) =>
    updateRecord(store, stationKey(inventory, station), change);
  return {
    firmware: inventory.firmware,
    missingImageReason: (firmware, board) => missingImageReason(inventory, firmware, board),
    scope: { file: scopeOf(inventory), computer: inventory.leases.etcd ? ` on ${hostname()}` : '' },
    holds: async (station) => (await read(station)).holds,
    noteBlanked: (station, kit) => update(station, ({ holds }) => (holds[kit] = null)),
    erased: async (station) => (await read(station)).erased,
    noteErased: (station, serials) => update(station, (record) => (record.erased = serials)),
    keys: async (station) => (await read(station)).keys,
    noteKeys: (station, keys) => update(station, (record) => (record.keys = keys)),
  };
}

export function offerOf(inventory: Inventory, station: StationConfig, store: RackStore): StationOffer {
  const { name, backend } = station;
  const key = stationKey(inventory, name);
  const rack = viewOf(inventory, store);
  const others = inventory.stations
    .filter((other) => other.backend === 'hardware')
    .filter((other) => other !== station);
  switch (backend) {
    case 'hardware':
      return { name, backend, recordKey: key, ...hardwareOffer(rack, station, others) };
    case 'babblesim':
      return { name, backend, ...babblesimOffer(rack, station) };
    case 'native':
      return { name, backend, ...nativeOffer(rack, station) };
    case 'virtual':
      // With other options it is a different rack, with its own record.
      return {
        name,
        backend,
        recordKey: station.parallel ? undefined : `${JSON.stringify(station.options)} ${key}`,
        ...virtualOffer(rack, station, key),
      };
  }
}
