import { type AclPacket, buildAcl } from '../../../ble/acl.js';
import { type BleAddress, NO_ADDRESS } from '../../../ble/address.js';
import { DEFAULT_MASKS, type EventName, Events, type HciEvent, masksAllow } from '../../../ble/hci-events.js';
import { addressTypeOf, DATA_LENGTHS } from '../../../ble/hci-values.js';
import { keyOf } from './addresses.js';
import { type Features, physOf } from './features.js';

export interface DataLength {
  octets: number;
  /** In microseconds. */
  time: number;
}

export const LEAST_LENGTH: DataLength = { octets: DATA_LENGTHS.least, time: 328 };

/**
 * The state that a controller's advertiser, scanner and links share: addresses, settings and the channel to the host.
 */
export class Device {
  readonly features: Features;
  readonly publicAddress: string;
  readonly acceptList = new Set<string>();
  randomAddress: string | undefined;
  masks = DEFAULT_MASKS;
  /** Which commands for advertising and scanning the host has chosen. */
  commandSet: 'legacy' | 'extended' | undefined;
  /** The preferred PHYs of a new link. */
  preferredPhys: { tx: number; rx: number };
  suggestedLength = LEAST_LENGTH;
  readonly #toHost: (packet: Buffer) => void;

  constructor(features: Features, publicAddress: string, toHost: (packet: Buffer) => void) {
    this.features = features;
    this.publicAddress = publicAddress;
    this.preferredPhys = { tx: physOf(features), rx: physOf(features) };
    this.#toHost = toHost;
  }

  /** An advertising set has a `random` address of its own. */
  address(ownType: number, random = this.randomAddress): BleAddress {
    const addressType = addressTypeOf(ownType);
    return { addressType, address: addressType === 'public' ? this.publicAddress : (random ?? NO_ADDRESS) };
  }

  lists(address: BleAddress): boolean {
    return this.acceptList.has(keyOf(address));
  }

  mayTell(name: EventName): boolean {
    return masksAllow(this.masks, name);
  }

  tell(event: HciEvent): void {
    if (this.mayTell(event.name)) this.#toHost(Events.build(event));
  }

  deliver(packet: AclPacket): void {
    this.#toHost(buildAcl(packet, 'controller'));
  }
}

/** A random address that the host has not set. */
export const isUnset = ({ address, addressType }: BleAddress): boolean =>
  addressType === 'random' && address === NO_ADDRESS;
