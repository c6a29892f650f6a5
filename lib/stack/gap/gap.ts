import { EventEmitter } from 'node:events';
import type { BleAddress } from '../../ble/address.js';
import { AdvertisingReader, type AdvertisingReport } from '../../ble/advertising-reports.js';
import type { WantedParameters } from '../../ble/hci-commands.js';
import { type HciEvent, isNewLink, type NewLink } from '../../ble/hci-events.js';
import { PHY_BITS, type Phy, Role, Status } from '../../ble/hci-values.js';
import { Queue } from '../../support/async.js';
import type { Controller } from '../controller.js';
import { Disagreement } from '../errors.js';
import { Activity } from './activity.js';
import { type AdvertisingSettings, EXTENDED, type GapCommands, LEGACY, type ScanSettings } from './commands.js';

export interface Attempt {
  peer: BleAddress;
  wanted: WantedParameters;
  /** The PHYs that the link may ever use. By default, all that the controller has. */
  phys?: readonly Phy[];
  /** The address to connect from, for a peer that advertises to it alone. */
  from?: string;
  signal?: AbortSignal;
}

/** The controller's activity outside a link: its address, scanning, advertising and connecting. */
export class Gap extends EventEmitter<{ report: [AdvertisingReport]; link: [NewLink]; burstEnded: [] }> {
  /** The random address that is on the air. */
  address = '';
  readonly scanning: Activity<ScanSettings>;
  readonly advertising: Activity<AdvertisingSettings>;
  readonly #controller: Controller;
  readonly #commands: GapCommands;
  readonly #reader = new AdvertisingReader();
  /** A controller makes one attempt to connect at a time, and keeps its address meanwhile. */
  readonly #turns = new Queue();
  #onAttemptEnded: ((event: NewLink) => void) | undefined;
  #hasLimitedPhys = false;

  constructor(controller: Controller) {
    super();
    const { hci } = (this.#controller = controller);
    const commands = (this.#commands = controller.has('extended advertising') ? EXTENDED : LEGACY);
    this.scanning = new Activity(
      (settings) => hci.sendAll(commands.startScan(settings)),
      () => hci.send(commands.stopScan),
    );
    this.advertising = new Activity(
      (settings) => hci.sendAll(commands.startAdvertising(settings, this.address)),
      () => hci.send(commands.stopAdvertising),
    );
    hci.on('event', (event) => this.#take(event));
  }

  setAddress(address: string): Promise<void> {
    return this.#turns.run(() => this.#setAddress(address));
  }

  /** Returns the link's handle. The link may still be made after an abort, if the peer answered first. */
  connect(attempt: Attempt): Promise<number> {
    return this.#turns.run(async () => {
      if (attempt.from && attempt.from !== this.address) await this.#setAddress(attempt.from);
      await this.#limitPhys(attempt.phys);
      const { status, handle } = await this.scanning.pausedFor(() => this.#attempt(attempt));
      if (status === Status.Success) return handle;
      attempt.signal?.throwIfAborted();
      throw new Disagreement(status);
    });
  }

  async #attempt({ peer, wanted, signal }: Attempt): Promise<NewLink> {
    const { hci } = this.#controller;
    signal?.throwIfAborted();
    const ended = new Promise<NewLink>((resolve) => (this.#onAttemptEnded = resolve));
    await hci.send(this.#commands.connect(peer, wanted));
    // The controller refuses the cancel if the link has just been made.
    const cancel = () => void hci.send({ name: 'LeCreateConnectionCancel' }).catch(() => {});
    if (signal?.aborted) cancel();
    signal?.addEventListener('abort', cancel);
    return ended.finally(() => signal?.removeEventListener('abort', cancel));
  }

  #setAddress(address: string): Promise<void> {
    const set = async () => {
      await this.#controller.hci.send({ name: 'LeSetRandomAddress', address });
      this.address = address;
    };
    return this.scanning.pausedFor(() => this.advertising.pausedFor(set));
  }

  async #limitPhys(phys: readonly Phy[] | undefined): Promise<void> {
    const controller = this.#controller;
    for (const phy of phys ?? []) if (phy !== '1M') controller.need(`the ${phy} PHY`);
    if (!(phys ?? this.#hasLimitedPhys) || !(controller.has('the 2M PHY') || controller.has('the coded PHY'))) return;
    const bits = (phys ?? []).reduce((all, phy) => all | PHY_BITS[phy], 0);
    await controller.hci.send({ name: 'LeSetDefaultPhy', noPreference: phys ? 0 : 3, txPhys: bits, rxPhys: bits });
    this.#hasLimitedPhys = phys !== undefined;
  }

  #take(event: HciEvent): void {
    for (const report of this.#reader.reportsIn(event) ?? []) this.emit('report', report);
    if (!isNewLink(event)) return;
    // The event of a failed attempt has no valid role.
    const isMade = event.status === Status.Success;
    const endsAdvertising = isMade ? event.role === Role.peripheral : event.status === Status.AdvertisingTimeout;
    if (endsAdvertising) this.advertising.ended();
    if (isMade) this.emit('link', event);
    if (!endsAdvertising) this.#onAttemptEnded?.(event);
    else if (!isMade) this.emit('burstEnded');
  }
}
