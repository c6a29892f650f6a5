import type { BleAddress } from '../../../ble/address.js';
import { ADDRESS_TYPES, addressTypeOf } from '../../../ble/hci-values.js';

interface PeerFields {
  peerType: number;
  peer: string;
}

/** There is no resolving list, so types 2 and 3 fall back to 0 and 1. */
export const peerIn = ({ peerType, peer }: PeerFields): BleAddress => ({
  address: peer,
  addressType: addressTypeOf(peerType),
});

export const asPeer = ({ address, addressType }: BleAddress): PeerFields => ({
  peerType: ADDRESS_TYPES[addressType],
  peer: address,
});

export const keyOf = ({ address, addressType }: BleAddress): string => `${address} ${addressType}`;

export const isSame = (one: BleAddress, other: BleAddress): boolean => keyOf(one) === keyOf(other);
