import type { CommandName } from '../../../ble/hci-commands.js';
import { type LinkLayerFeature, PHY_BITS } from '../../../ble/hci-values.js';

export type Features = readonly LinkLayerFeature[];

export const BLUETOOTH_4: Features = ['encryption'];

export const DEFAULT_FEATURES: Features = [
  ...BLUETOOTH_4,
  'link-layer parameter requests',
  'feature exchange by a peripheral',
  'the data length extension',
  'extended scan filters',
  'the 2M PHY',
];

export const BLUETOOTH_5: Features = [...DEFAULT_FEATURES, 'the coded PHY', 'extended advertising'];

/** Bluetooth 5.0, from the company number that is kept for tests. */
export const VERSION = { version: 9, company: 0xffff, subversion: 0 };

export const PHY_FEATURES: Features = ['the 2M PHY', 'the coded PHY'];

/** A controller takes these or `EXTENDED_COMMANDS`, whichever come first after a reset. */
export const LEGACY_COMMANDS: CommandName[] = [
  'LeSetAdvertisingParameters',
  'LeReadAdvertisingPower',
  'LeSetAdvertisingData',
  'LeSetScanResponseData',
  'LeSetAdvertisingEnable',
  'LeSetScanParameters',
  'LeSetScanEnable',
  'LeCreateConnection',
];

export const EXTENDED_COMMANDS: CommandName[] = [
  'LeSetAdvertisingSetRandomAddress',
  'LeSetExtendedAdvertisingParameters',
  'LeSetExtendedAdvertisingData',
  'LeSetExtendedScanResponseData',
  'LeSetExtendedAdvertisingEnable',
  'LeReadMaximumAdvertisingDataLength',
  'LeReadNumberOfAdvertisingSets',
  'LeRemoveAdvertisingSet',
  'LeClearAdvertisingSets',
  'LeSetExtendedScanParameters',
  'LeSetExtendedScanEnable',
  'LeExtendedCreateConnection',
];

const OPTIONAL_COMMANDS: [anyOf: Features, commands: CommandName[]][] = [
  [['encryption'], ['LeEnableEncryption', 'LeLongTermKeyRequestReply', 'LeLongTermKeyRequestNegativeReply']],
  [
    ['link-layer parameter requests'],
    ['LeRemoteConnectionParameterRequestReply', 'LeRemoteConnectionParameterRequestNegativeReply'],
  ],
  [
    ['the data length extension'],
    ['LeSetDataLength', 'LeReadSuggestedDataLength', 'LeWriteSuggestedDataLength', 'LeReadMaximumDataLength'],
  ],
  [PHY_FEATURES, ['LeReadPhy', 'LeSetDefaultPhy', 'LeSetPhy']],
  [['extended advertising'], EXTENDED_COMMANDS],
];

export const hasAny = (features: Features, anyOf: Features): boolean => anyOf.some((one) => features.includes(one));

export const allowsCommand = (features: Features, name: CommandName): boolean =>
  OPTIONAL_COMMANDS.every(([anyOf, commands]) => !commands.includes(name) || hasAny(features, anyOf));

/** The supported PHYs, as a bit mask. */
export const physOf = (features: Features): number =>
  PHY_BITS['1M'] |
  (features.includes('the 2M PHY') ? PHY_BITS['2M'] : 0) |
  (features.includes('the coded PHY') ? PHY_BITS.coded : 0);
