// The extended commands for advertising, with one set.
import type { Command } from '../../../../ble/hci-commands.js';
import {
  AdvertisingProperty,
  DataPart,
  PHY_BITS,
  phyOf,
  PROPERTIES_OF_KIND,
  SLOT_MS,
  Status,
  WHOLE_DATA,
} from '../../../../ble/hci-values.js';
import { peerIn } from '../addresses.js';
import { type Advertiser, LONGEST_BURST_MS } from '../advertiser.js';
import { isUnset } from '../device.js';
import { physOf } from '../features.js';
import type { LinkLayer } from '../link-layer.js';
import { SHORTEST_INTERVAL_MS } from './advertising.js';
import { DURATION_UNIT_MS, type Handlers } from './handlers.js';

const LAST_SET = 0xef;
const LONGEST_DATA = { legacy: 31, extended: 1650 };
const { Connectable, Scannable, Burst, Legacy } = AdvertisingProperty;

function areProperties(properties: number): boolean {
  if (properties & Legacy) return Object.values(PROPERTIES_OF_KIND).includes(properties);
  return !(properties & Burst) && !(properties & Connectable && properties & Scannable);
}

function setParameters(command: Command<'LeSetExtendedAdvertisingParameters'>, { advertiser, device }: LinkLayer) {
  const { set, properties, minInterval, maxInterval, ownType, filter, sid } = command;
  const intervalMs = minInterval * SLOT_MS;
  if (set > LAST_SET || !areProperties(properties)) return Status.InvalidParameters;
  if (!(properties & Burst) && (intervalMs < SHORTEST_INTERVAL_MS || maxInterval < minInterval))
    return Status.Unsupported;
  let extended;
  if (!(properties & Legacy)) {
    const [primaryPhy, secondaryPhy] = [phyOf(command.primaryPhy), phyOf(command.secondaryPhy)];
    if (!primaryPhy || !secondaryPhy || primaryPhy === '2M') return Status.InvalidParameters;
    if ((PHY_BITS[primaryPhy] | PHY_BITS[secondaryPhy]) & ~physOf(device.features)) return Status.Unsupported;
    extended = { primaryPhy, secondaryPhy, sid };
  }
  if (advertiser.set && advertiser.set.number !== set) return Status.MemoryFull;
  if (advertiser.isOn) return Status.Disallowed;
  if (!extended && Math.max(advertiser.data.length, advertiser.scanResponse.length) > LONGEST_DATA.legacy)
    return Status.InvalidParameters;
  advertiser.set ??= { number: set, unfinished: new Set() };
  advertiser.parameters = { properties, intervalMs, ownType, target: peerIn(command), filter, extended };
  return { power: 0 };
}

/** The handler of a command about the set, which must exist. */
const onSet =
  <Given extends { set: number }>(
    handler: (command: Given, advertiser: Advertiser, set: NonNullable<Advertiser['set']>) => number,
  ) =>
  (command: Given, { advertiser }: LinkLayer): number =>
    advertiser.set?.number === command.set
      ? handler(command, advertiser, advertiser.set)
      : Status.UnknownAdvertisingSet;

const setData = (which: 'data' | 'scanResponse') =>
  onSet<{ set: number; operation: number; data: Buffer }>(({ operation, data }, advertiser, { unfinished }) => {
    const [isWhole, isLegacy] = [operation === WHOLE_DATA, advertiser.is('Legacy')];
    const begins = isWhole || operation === DataPart.First;
    // An extended PDU that invites scan requests has no data of its own.
    const hasRoom = isLegacy || advertiser.is('Scannable') === (which === 'scanResponse');
    if (operation > WHOLE_DATA || (!hasRoom && data.length > 0)) return Status.InvalidParameters;
    if (isLegacy && (!isWhole || data.length > LONGEST_DATA.legacy)) return Status.InvalidParameters;
    if (!isWhole && advertiser.isOn) return Status.Disallowed;
    if (!begins && !unfinished.has(which)) return Status.InvalidParameters;
    const all = begins ? data : Buffer.concat([advertiser[which], data]);
    const fits = all.length <= LONGEST_DATA.extended;
    advertiser[which] = fits ? all : Buffer.alloc(0);
    if (!fits || isWhole || operation === DataPart.Last) unfinished.delete(which);
    else unfinished.add(which);
    return fits ? Status.Success : Status.MemoryFull;
  });

const start = onSet<{ set: number; duration: number; mostEvents: number }>((command, advertiser, { unfinished }) => {
  const durationMs = command.duration * DURATION_UNIT_MS;
  if (isUnset(advertiser.address)) return Status.InvalidParameters;
  if (advertiser.is('Burst') && (durationMs === 0 || durationMs > LONGEST_BURST_MS)) return Status.InvalidParameters;
  if (unfinished.size > 0) return Status.Disallowed;
  advertiser.start({ durationMs, mostEvents: command.mostEvents });
  return Status.Success;
});

function remove(advertiser: Advertiser): number {
  if (advertiser.isOn) return Status.Disallowed;
  advertiser.removeSet();
  return Status.Success;
}

export const EXTENDED_ADVERTISING: Handlers = {
  LeReadMaximumAdvertisingDataLength: () => ({ length: LONGEST_DATA.extended }),
  LeReadNumberOfAdvertisingSets: () => ({ sets: 1 }),
  LeSetExtendedAdvertisingParameters: setParameters,
  LeSetExtendedAdvertisingData: setData('data'),
  LeSetExtendedScanResponseData: setData('scanResponse'),
  LeSetAdvertisingSetRandomAddress: onSet(({ address }, advertiser, set) => {
    if (advertiser.isOn && advertiser.is('Connectable')) return Status.Disallowed;
    set.randomAddress = address;
    return Status.Success;
  }),
  LeSetExtendedAdvertisingEnable({ enable, sets }, layer) {
    const { advertiser } = layer;
    if (sets.some(({ set }) => set !== advertiser.set?.number)) return Status.UnknownAdvertisingSet;
    if (sets.length > 1) return Status.InvalidParameters;
    if (enable) return sets[0] ? start(sets[0], layer) : Status.InvalidParameters;
    advertiser.stop();
    return Status.Success;
  },
  LeRemoveAdvertisingSet: onSet((_, advertiser) => remove(advertiser)),
  LeClearAdvertisingSets: (_, { advertiser }) => remove(advertiser),
};
