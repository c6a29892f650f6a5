import type { BleAddress } from '../../../ble/address.js';
import type { HciEvent } from '../../../ble/hci-events.js';
import type { Phy } from '../../../ble/hci-values.js';
import { type DataLength, type Device, LEAST_LENGTH } from './device.js';
import type { Features } from './features.js';

type WithoutHandle<Event> = Event extends { handle: number } ? Omit<Event, 'handle'> : never;

/** What the controller has asked its host, and what it does with the answer. */
type Question =
  { about: 'key'; answer(key: Buffer | undefined): void } | { about: 'parameters'; answer(status: number): void };

/** One controller's side of a connection. */
export class LinkEnd {
  readonly device: Device;
  readonly handle: number;
  readonly address: BleAddress;
  isOpen = true;
  /** The host's packets that it holds, each in one of the controller's buffers. */
  unsent = 0;
  /** Its own features, minus those that the peer is known to lack. */
  usable: Features;
  question: Question | undefined;
  txPhy: Phy;
  preferredPhys: Device['preferredPhys'];
  /** The data length that it wants, and the one that both ends have agreed on. */
  wantedLength: DataLength;
  txLength = LEAST_LENGTH;

  constructor(device: Device, handle: number, address: BleAddress, phy: Phy) {
    this.device = device;
    this.handle = handle;
    this.address = address;
    this.usable = device.features;
    this.txPhy = phy;
    this.preferredPhys = device.preferredPhys;
    this.wantedLength = device.suggestedLength;
  }

  tell(event: WithoutHandle<HciEvent>): void {
    if (this.isOpen) this.device.tell({ ...event, handle: this.handle } as HciEvent);
  }

  learnPeerLacks(features: Features): void {
    this.usable = this.usable.filter((one) => !features.includes(one));
  }
}
