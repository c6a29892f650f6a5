// A controller takes the legacy commands or the extended ones, and refuses the other family until it is reset.
import { type BleAddress, NO_ADDRESS } from '../../ble/address.js';
import type { Command, WantedParameters } from '../../ble/hci-commands.js';
import {
  ADDRESS_TYPES,
  AdvertisingKind,
  AdvertisingProperty,
  ALL_CHANNELS,
  ANY_POWER,
  PHY_BITS,
  PHY_CODES,
  PROPERTIES_OF_KIND,
  SLOT_MS,
  WHOLE_DATA,
} from '../../ble/hci-values.js';

export interface AdvertisingSettings {
  kind: keyof typeof AdvertisingKind;
  intervalMs: number;
  data?: Buffer;
  scanResponse?: Buffer;
  /** For the directed kinds. */
  target?: BleAddress;
}

export interface ScanSettings {
  active: boolean;
  /** Bits of `ScanPolicy`. */
  filter: number;
}

export interface GapCommands {
  startScan(settings: ScanSettings): Command[];
  stopScan: Command;
  connect(peer: BleAddress, wanted: WantedParameters): Command;
  startAdvertising(settings: AdvertisingSettings, ownAddress: string): Command[];
  stopAdvertising: Command;
}

const ownType = ADDRESS_TYPES.random;
/** It listens all the time, and changes its channel every 30 ms. */
const LISTENING = { interval: 48, window: 48 };
const ANY_EVENT_LENGTH = { minEventLength: 0, maxEventLength: 0 };
const NOTHING = Buffer.alloc(0);
/** 1.28 s, in tens of milliseconds. */
const BURST_DURATION = 128;

const peerFields = ({ address, addressType }: BleAddress = { address: NO_ADDRESS, addressType: 'public' }) => ({
  peer: address,
  peerType: ADDRESS_TYPES[addressType],
});

function advertisingFields({ intervalMs, target }: AdvertisingSettings) {
  const interval = Math.round(intervalMs / SLOT_MS);
  return {
    minInterval: interval,
    maxInterval: interval,
    ownType,
    ...peerFields(target),
    channels: ALL_CHANNELS,
    filter: 0,
  };
}

export const LEGACY: GapCommands = {
  startScan: ({ active, filter }) => [
    { name: 'LeSetScanParameters', active: Number(active), ...LISTENING, ownType, filter },
    { name: 'LeSetScanEnable', enable: 1, filterDuplicates: 0 },
  ],
  stopScan: { name: 'LeSetScanEnable', enable: 0, filterDuplicates: 0 },
  connect: (peer, wanted) => ({
    name: 'LeCreateConnection',
    ...LISTENING,
    filter: 0,
    ...peerFields(peer),
    ownType,
    ...wanted,
    ...ANY_EVENT_LENGTH,
  }),
  startAdvertising: (settings) => [
    { name: 'LeSetAdvertisingParameters', kind: AdvertisingKind[settings.kind], ...advertisingFields(settings) },
    { name: 'LeSetAdvertisingData', data: settings.data ?? NOTHING },
    { name: 'LeSetScanResponseData', data: settings.scanResponse ?? NOTHING },
    { name: 'LeSetAdvertisingEnable', enable: 1 },
  ],
  stopAdvertising: { name: 'LeSetAdvertisingEnable', enable: 0 },
};

const switchSet = (enable: number, duration = 0): Command => ({
  name: 'LeSetExtendedAdvertisingEnable',
  enable,
  sets: [{ set: 0, duration, mostEvents: 0 }],
});
const switchScan = (enable: number): Command => ({
  name: 'LeSetExtendedScanEnable',
  enable,
  filterDuplicates: 0,
  duration: 0,
  period: 0,
});

export const EXTENDED: GapCommands = {
  startScan: ({ active, filter }) => [
    {
      name: 'LeSetExtendedScanParameters',
      ownType,
      filter,
      phys: PHY_BITS['1M'],
      perPhy: [{ active: Number(active), ...LISTENING }],
    },
    switchScan(1),
  ],
  stopScan: switchScan(0),
  connect: (peer, wanted) => ({
    name: 'LeExtendedCreateConnection',
    filter: 0,
    ownType,
    ...peerFields(peer),
    phys: PHY_BITS['1M'],
    perPhy: [{ ...LISTENING, ...wanted, ...ANY_EVENT_LENGTH }],
  }),
  startAdvertising(settings, address) {
    const properties = PROPERTIES_OF_KIND[settings.kind];
    const data = (name: 'LeSetExtendedAdvertisingData' | 'LeSetExtendedScanResponseData', bytes: Buffer = NOTHING) =>
      ({ name, set: 0, operation: WHOLE_DATA, fragmentPreference: 1, data: bytes }) as const;
    return [
      // Clear the set first, as it refuses a kind of advertising that cannot carry its old data.
      { name: 'LeClearAdvertisingSets' },
      {
        name: 'LeSetExtendedAdvertisingParameters',
        set: 0,
        properties,
        ...advertisingFields(settings),
        power: ANY_POWER,
        primaryPhy: PHY_CODES['1M'],
        secondarySkip: 0,
        secondaryPhy: PHY_CODES['1M'],
        sid: 0,
        notifyOfScans: 0,
      },
      { name: 'LeSetAdvertisingSetRandomAddress', set: 0, address },
      ...(properties & AdvertisingProperty.Directed ? [] : [data('LeSetExtendedAdvertisingData', settings.data)]),
      ...(properties & AdvertisingProperty.Scannable
        ? [data('LeSetExtendedScanResponseData', settings.scanResponse)]
        : []),
      switchSet(1, properties & AdvertisingProperty.Burst ? BURST_DURATION : 0),
    ];
  },
  stopAdvertising: switchSet(0),
};
