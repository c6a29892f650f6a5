// The legacy commands for advertising.
import { AdvertisingKind, PROPERTIES_OF_KIND, SLOT_MS, Status } from '../../../../ble/hci-values.js';
import { peerIn } from '../addresses.js';
import { isUnset } from '../device.js';
import type { Handlers } from './handlers.js';

const KINDS = Object.keys(AdvertisingKind) as (keyof typeof AdvertisingKind)[];
export const SHORTEST_INTERVAL_MS = 20;
const LONGEST_INTERVAL_MS = 10_240;

export const ADVERTISING: Handlers = {
  LeReadAdvertisingPower: () => ({ power: 0 }),
  LeSetAdvertisingParameters(command, { advertiser }) {
    const { ownType, filter } = command;
    const [intervalMs, longestMs] = [command.minInterval * SLOT_MS, command.maxInterval * SLOT_MS];
    const kind = KINDS.find((one) => AdvertisingKind[one] === command.kind);
    const isTimely = SHORTEST_INTERVAL_MS <= intervalMs && intervalMs <= longestMs && longestMs <= LONGEST_INTERVAL_MS;
    if (!kind || (kind !== 'directedBurst' && !isTimely)) return Status.InvalidParameters;
    if (advertiser.isOn) return Status.Disallowed;
    const properties = PROPERTIES_OF_KIND[kind];
    advertiser.parameters = { properties, intervalMs, ownType, target: peerIn(command), filter };
    return Status.Success;
  },
  LeSetAdvertisingData({ data }, { advertiser }) {
    advertiser.data = data;
    return Status.Success;
  },
  LeSetScanResponseData({ data }, { advertiser }) {
    advertiser.scanResponse = data;
    return Status.Success;
  },
  LeSetAdvertisingEnable({ enable }, { advertiser }) {
    if (enable && isUnset(advertiser.address)) return Status.InvalidParameters;
    if (!enable) advertiser.stop();
    else if (!advertiser.isOn) advertiser.start();
    return Status.Success;
  },
};
