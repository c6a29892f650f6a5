// What the numbers in HCI's fields mean.
import type { AddressType } from './address.js';

export const Status = {
  Success: 0x00,
  UnknownCommand: 0x01,
  UnknownConnection: 0x02,
  HardwareFailure: 0x03,
  AuthenticationFailure: 0x05,
  KeyMissing: 0x06,
  MemoryFull: 0x07,
  SupervisionTimeout: 0x08,
  ConnectionLimit: 0x09,
  ConnectionExists: 0x0b,
  Disallowed: 0x0c,
  LimitedResources: 0x0d,
  Unsupported: 0x11,
  InvalidParameters: 0x12,
  EndedByPeer: 0x13,
  PeerLowOnResources: 0x14,
  PeerPoweringOff: 0x15,
  EndedByLocalHost: 0x16,
  UnsupportedByPeer: 0x1a,
  InvalidLinkLayerParameters: 0x1e,
  Unspecified: 0x1f,
  UnsupportedLinkLayerParameter: 0x20,
  ResponseTimeout: 0x22,
  ProcedureCollision: 0x23,
  PduNotAllowed: 0x24,
  InstantPassed: 0x28,
  UnitKeyUnsupported: 0x29,
  TransactionCollision: 0x2a,
  InsufficientSecurity: 0x2f,
  ControllerBusy: 0x3a,
  UnacceptableParameters: 0x3b,
  AdvertisingTimeout: 0x3c,
  MicFailure: 0x3d,
  NotEstablished: 0x3e,
  UnknownAdvertisingSet: 0x42,
  LimitReached: 0x43,
  CancelledByHost: 0x44,
} as const;

export const Role = { central: 0, peripheral: 1 } as const;
export const ADDRESS_TYPES = { public: 0, random: 1 } as const;

/** Types 2 and 3 are the identity addresses behind private ones. */
export const addressTypeOf = (code: number): AddressType => (code & 1 ? 'random' : 'public');

/** The `kind` of LE Set Advertising Parameters. */
export const AdvertisingKind = { connectable: 0, directedBurst: 1, scannable: 2, broadcast: 3, directed: 4 } as const;

/** The bits of `properties` in LE Set Extended Advertising Parameters. */
export const AdvertisingProperty = { Connectable: 1, Scannable: 2, Directed: 4, Burst: 8, Legacy: 16 } as const;

const { Connectable, Scannable, Directed, Burst, Legacy } = AdvertisingProperty;

/** Each legacy kind of advertising, as the extended command asks for it. */
export const PROPERTIES_OF_KIND: Record<keyof typeof AdvertisingKind, number> = {
  connectable: Legacy | Connectable | Scannable,
  directedBurst: Legacy | Connectable | Directed | Burst,
  scannable: Legacy | Scannable,
  broadcast: Legacy,
  directed: Legacy | Connectable | Directed,
};

export const ALL_CHANNELS = 7;
/** The `operation` of extended advertising data that comes in one command. */
export const WHOLE_DATA = 3;
/** The `operation` of each part of longer data. */
export const DataPart = { Middle: 0, First: 1, Last: 2 } as const;
/** The bits of an advertiser's `filter`: which requests it takes only from the accept list. */
export const AdvertisingPolicy = { ListedScanners: 1, ListedCentrals: 2 } as const;
export const ANY_POWER = 127;
/** The unit of advertising and scanning times. */
export const SLOT_MS = 0.625;

/** The bits of a scan's `filter`. With the second it also reports what is directed at any private address. */
export const ScanPolicy = { AcceptListOnly: 1, PrivateTargets: 2 } as const;

export type Phy = '1M' | '2M' | 'coded';
/** PHY numbers, as in events and advertising commands. */
export const PHY_CODES: Record<Phy, number> = { '1M': 1, '2M': 2, coded: 3 };
/** PHY bits, as in a mask of PHYs. */
export const PHY_BITS: Record<Phy, number> = { '1M': 1, '2M': 2, coded: 4 };
export const PHYS = Object.keys(PHY_CODES) as Phy[];

/** The bits of `noPreference` in the PHY commands. */
export const NoPreference = { Tx: 1, Rx: 2 } as const;

export const phyOf = (code: number): Phy | undefined => PHYS.find((phy) => PHY_CODES[phy] === code);

/** The least and the most bytes that a packet of the link layer carries. */
export const DATA_LENGTHS = { least: 27, most: 251 };

/** The `linkType` of Data Buffer Overflow. */
export const ACL_OVERFLOW = 1;

/** The `version` of Bluetooth 5.1. */
export const VERSION_5_1 = 10;

const LE_FEATURE_BITS = {
  encryption: 0,
  'link-layer parameter requests': 1,
  'feature exchange by a peripheral': 3,
  'the data length extension': 5,
  'address resolution': 6,
  'extended scan filters': 7,
  'the 2M PHY': 8,
  'the coded PHY': 11,
  'extended advertising': 12,
};
export type LinkLayerFeature = keyof typeof LE_FEATURE_BITS;

export function hasFeature(features: Buffer, feature: LinkLayerFeature): boolean {
  const bit = LE_FEATURE_BITS[feature];
  return Boolean((features[bit >> 3] ?? 0) & (1 << (bit & 7)));
}

export function featureBits(features: LinkLayerFeature[]): Buffer {
  const bits = Buffer.alloc(8);
  bits.writeUInt32LE(features.reduce((all, feature) => all | (1 << LE_FEATURE_BITS[feature]), 0));
  return bits;
}
