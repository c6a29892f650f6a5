// What a scanner tells its host of a packet that it has heard.
import { type BleAddress, NO_ADDRESS } from '../../../ble/address.js';
import { REPORT_KINDS, ReportProperty, reportKindOf, UNRESOLVED_TARGET } from '../../../ble/advertising-reports.js';
import type { HciEvent } from '../../../ble/hci-events.js';
import { ADDRESS_TYPES, ANY_POWER, PHY_CODES } from '../../../ble/hci-values.js';
import { asPeer } from './addresses.js';
import type { AdvertisingParameters } from './advertiser.js';
import { RSSI } from './medium.js';

/** What fits an event beside the other fields of an extended report. */
const DATA_PER_REPORT = 229;
const NO_SID = 0xff;

export interface Heard {
  from: BleAddress;
  /** The bits of `ReportProperty`. */
  properties: number;
  data: Buffer;
  target?: BleAddress;
  /** The target is a private address, and not the scanner's. */
  isUnresolved: boolean;
  extended: AdvertisingParameters['extended'];
}

export function legacyReport({ from, properties, data, target, isUnresolved }: Heard): HciEvent {
  const report = { kind: REPORT_KINDS.indexOf(reportKindOf(properties)), ...asPeer(from), rssi: RSSI };
  if (!target || !isUnresolved) return { name: 'LeAdvertisingReport', reports: [{ ...report, data }] };
  const directed = { ...report, targetType: ADDRESS_TYPES.random, target: target.address };
  return { name: 'LeDirectedAdvertisingReport', reports: [directed] };
}

export function extendedReports(heard: Heard): HciEvent[] {
  const { from, properties, data, target, isUnresolved, extended } = heard;
  const hasMore = data.length > DATA_PER_REPORT;
  const report = {
    properties: properties | (hasMore ? ReportProperty.MoreToCome : 0),
    ...asPeer(from),
    primaryPhy: PHY_CODES[extended?.primaryPhy ?? '1M'],
    secondaryPhy: extended ? PHY_CODES[extended.secondaryPhy] : 0,
    sid: extended?.sid ?? NO_SID,
    power: ANY_POWER,
    rssi: RSSI,
    periodicInterval: 0,
    targetType: isUnresolved ? UNRESOLVED_TARGET : ADDRESS_TYPES[target?.addressType ?? 'public'],
    target: target?.address ?? NO_ADDRESS,
    data: data.subarray(0, DATA_PER_REPORT),
  };
  const rest = hasMore ? extendedReports({ ...heard, data: data.subarray(DATA_PER_REPORT) }) : [];
  return [{ name: 'LeExtendedAdvertisingReport', reports: [report] }, ...rest];
}
