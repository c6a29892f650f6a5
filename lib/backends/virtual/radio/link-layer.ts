import { type BleAddress, NO_ADDRESS } from '../../../ble/address.js';
import { Role, Status } from '../../../ble/hci-values.js';
import { asPeer, isSame } from './addresses.js';
import { Advertiser } from './advertiser.js';
import type { Device } from './device.js';
import { type Connection, Link, type LinkParameters } from './link.js';
import { LinkEnd } from './link-end.js';
import { type Medium, Timer } from './medium.js';
import { type Initiating, Scanner } from './scanner.js';

const NO_PARAMETERS: LinkParameters = { interval: 0, latency: 0, timeout: 0 };
const MOST_EVENTS_TOLD = 0xff;

/** The controllers that can hear each other. */
export interface Air extends Medium {
  controllers: Set<LinkLayer>;
}

/** A controller's radio activity, from one reset to the next. */
export class LinkLayer {
  readonly air: Air;
  readonly device: Device;
  readonly advertiser: Advertiser;
  readonly scanner: Scanner;
  /** Ends an extended scan that has a duration. */
  readonly scanTimer: Timer;
  /** By handle. As in Zephyr's controller, handles begin at 0 and are used again. */
  readonly #connections: Connection[] = [];

  constructor(air: Air, device: Device) {
    this.air = air;
    this.device = device;
    this.scanner = new Scanner(device);
    this.scanTimer = new Timer(air);
    this.advertiser = new Advertiser(air, device, {
      onEvent: () => this.#advertise(),
      onLimit: (status) => {
        if (this.advertiser.is('Burst')) this.tellOfNoLink(status, 'peripheral', this.advertiser.parameters.target);
        this.#tellOfSetEnd(status, 0);
      },
    });
    air.controllers.add(this);
  }

  get connections(): Connection[] {
    return this.#connections.filter(({ end }) => end.isOpen);
  }

  connection(handle: number): Connection | undefined {
    return this.connections.find(({ end }) => end.handle === handle);
  }

  hasUsed(handle: number): boolean {
    return handle < this.#connections.length;
  }

  isConnected(own: BleAddress, peer: BleAddress): boolean {
    return this.connections.some(({ link, end }) => isSame(end.address, own) && isSame(link.other(end).address, peer));
  }

  /** Stops all activity without notifying any peer. */
  fallSilent(): void {
    this.air.controllers.delete(this);
    this.advertiser.stop();
    this.scanTimer.stop();
    for (const { link, end } of this.connections) link.fallSilent(end);
  }

  tellOfNoLink(status: number, role: keyof typeof Role, peer: BleAddress | undefined): void {
    const fields = peer ? asPeer(peer) : { peerType: 0, peer: NO_ADDRESS };
    this.#tellOfLink({ status, handle: 0, role: Role[role], ...fields, ...NO_PARAMETERS });
  }

  #advertise(): void {
    for (const other of this.air.controllers) {
      if (other === this) continue;
      const { initiating } = other.scanner;
      if (initiating && other.scanner.connectsTo(this.advertiser)) return this.#accept(other, initiating);
      other.scanner.hear(this.advertiser);
    }
  }

  #accept(central: LinkLayer, { ownType, wanted: { maxInterval, latency, timeout } }: Initiating): void {
    const phy = this.advertiser.parameters.extended?.secondaryPhy ?? '1M';
    const far = new LinkEnd(central.device, central.#freeHandle, central.device.address(ownType), phy);
    const near = new LinkEnd(this.device, this.#freeHandle, this.advertiser.address, phy);
    const link = new Link(this.air, far, near, { interval: maxInterval, latency, timeout });
    central.scanner.initiating = undefined;
    // Zephyr's controller ignores a peer that it already has a link to, though that peer's host gets a connection
    // event. The rule is off with the recordings' timing, since the recorded central has a new address at each boot and
    // its model has not.
    if (this.air.timingAsAsked && this.isConnected(near.address, far.address)) {
      link.fallSilent(near);
    } else {
      this.advertiser.stop();
      this.#open({ link, end: near }, 'peripheral');
      this.#tellOfSetEnd(Status.Success, near.handle);
    }
    central.#open({ link, end: far }, 'central');
  }

  get #freeHandle(): number {
    return this.#connections.find(({ end }) => !end.isOpen)?.end.handle ?? this.#connections.length;
  }

  #open({ link, end }: Connection, role: keyof typeof Role): void {
    const { handle } = end;
    this.#connections[handle] = { link, end };
    const peer = asPeer(link.other(end).address);
    this.#tellOfLink({ status: Status.Success, handle, role: Role[role], ...peer, ...link.parameters });
  }

  #tellOfLink(link: LinkParameters & ReturnType<typeof asPeer> & Record<'status' | 'handle' | 'role', number>): void {
    const enhanced = 'LeEnhancedConnectionComplete';
    const isEnhanced = this.device.features.includes('extended advertising') && this.device.mayTell(enhanced);
    const fields = { ...link, ownPrivateAddress: NO_ADDRESS, peerPrivateAddress: NO_ADDRESS, clockAccuracy: 0 };
    this.device.tell({ name: isEnhanced ? enhanced : 'LeConnectionComplete', ...fields });
  }

  #tellOfSetEnd(status: number, handle: number): void {
    const { set } = this.advertiser;
    const events = Math.min(this.advertiser.events, MOST_EVENTS_TOLD);
    if (set) this.device.tell({ name: 'LeAdvertisingSetTerminated', status, set: set.number, handle, events });
  }
}
