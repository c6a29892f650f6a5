import { type BleAddress, NO_ADDRESS } from '../../../ble/address.js';
import {
  AdvertisingPolicy,
  AdvertisingProperty,
  type Phy,
  PROPERTIES_OF_KIND,
  Status,
} from '../../../ble/hci-values.js';
import { isSame } from './addresses.js';
import type { Device } from './device.js';
import { clockOf, type Medium, nextBeat, Timer } from './medium.js';

const RECORDED_INTERVAL_MS = 100;
const BURST_INTERVAL_MS = 10;
export const LONGEST_BURST_MS = 1280;

export interface AdvertisingParameters {
  properties: number;
  intervalMs: number;
  ownType: number;
  target: BleAddress;
  filter: number;
  /** Of extended PDUs. */
  extended?: { primaryPhy: Phy; secondaryPhy: Phy; sid: number };
}

const DEFAULT_PARAMETERS: AdvertisingParameters = {
  properties: PROPERTIES_OF_KIND.connectable,
  intervalMs: 1280,
  ownType: 0,
  target: { address: NO_ADDRESS, addressType: 'public' },
  filter: 0,
};

interface Listener {
  onEvent(): void;
  /** Called when advertising has reached its duration or its number of events. */
  onLimit(status: number): void;
}

/** A controller's one advertising set, which legacy commands use too. */
export class Advertiser {
  parameters = DEFAULT_PARAMETERS;
  data: Buffer = Buffer.alloc(0);
  scanResponse: Buffer = Buffer.alloc(0);
  /**
   * Present once extended commands have created the set. `unfinished` names the data whose last part is still to come.
   */
  set: { number: number; randomAddress?: string; unfinished: Set<'data' | 'scanResponse'> } | undefined;
  isOn = false;
  /** Advertising events since the last start. */
  events = 0;

  readonly #medium: Medium;
  readonly #device: Device;
  readonly #listener: Listener;
  readonly #next: Timer;
  readonly #end: Timer;

  constructor(medium: Medium, device: Device, listener: Listener) {
    this.#medium = medium;
    this.#device = device;
    this.#listener = listener;
    this.#next = new Timer(medium);
    this.#end = new Timer(medium);
  }

  get address(): BleAddress {
    return this.#device.address(this.parameters.ownType, this.set && (this.set.randomAddress ?? NO_ADDRESS));
  }

  is(property: keyof typeof AdvertisingProperty): boolean {
    return (this.parameters.properties & AdvertisingProperty[property]) !== 0;
  }

  /** Whether it takes a scan request or a connection from this peer. */
  admits(peer: BleAddress, policy: keyof typeof AdvertisingPolicy): boolean {
    const { target, filter } = this.parameters;
    if (this.is('Directed')) return isSame(target, peer);
    return !(filter & AdvertisingPolicy[policy]) || this.#device.lists(peer);
  }

  /** A limit of 0 means no limit. */
  start({ durationMs = this.is('Burst') ? LONGEST_BURST_MS : 0, mostEvents = 0 } = {}): void {
    this.stop();
    this.isOn = true;
    this.events = 0;
    this.#advertiseAfter(clockOf(this.#medium).now(), mostEvents);
    if (durationMs > 0) this.#end.start(durationMs, () => this.#reach(Status.AdvertisingTimeout));
  }

  stop(): void {
    this.isOn = false;
    this.#next.stop();
    this.#end.stop();
  }

  removeSet(): void {
    this.set = undefined;
    this.data = this.scanResponse = Buffer.alloc(0);
  }

  #advertiseAfter(last: number, mostEvents: number): void {
    const { speed, timingAsAsked } = this.#medium;
    const usualMs = timingAsAsked ? this.parameters.intervalMs : RECORDED_INTERVAL_MS;
    const time = nextBeat(last, (this.is('Burst') ? BURST_INTERVAL_MS : usualMs) / speed, clockOf(this.#medium).now());
    this.#next.at(time, () => {
      this.events++;
      this.#listener.onEvent();
      if (!this.isOn) return;
      if (this.events === mostEvents) this.#reach(Status.LimitReached);
      else this.#advertiseAfter(time, mostEvents);
    });
  }

  #reach(limit: number): void {
    this.stop();
    this.#listener.onLimit(limit);
  }
}
