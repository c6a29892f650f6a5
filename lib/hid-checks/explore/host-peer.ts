import { Hid, HID } from '../../ble/hid-uuids.js';
import type { ProtocolMode } from '../../ble/hid-report.js';
import type { Host } from '../../host/host.js';
import type { HostLink } from '../../host/link.js';
import { isNonFatalFirmwareError } from '../../support/errors.js';
import { failedPairing, subscribeUnasked } from '../access.js';
import { hidAttributes } from '../attributes.js';
import { type Session, sessionOf, type Trial } from '../trial.js';
import { NOT_SECURED, type Peer, type PeerName, type Subscriber, type PeerContext, UNREACHABLE } from './peer.js';

export type PairingAbort =
  'the host cancels' | 'the user refuses' | 'the host leaves' | 'the host vanishes' | 'nobody answers';
export const PAIRING_ABORTS: readonly PairingAbort[] = [
  'the host cancels',
  'the user refuses',
  'the host leaves',
  'the host vanishes',
  'nobody answers',
];

/** The short interval that a phone uses during discovery, which speeds discovery up. */
const PARAMETERS = { intervalMs: 15, supervisionTimeoutMs: 4000 };
const SMP_TIMEOUT_MS = 31_000;
/** After this long, the device's own security request may have timed out, which forbids pairing on the link. */
const FRESH_LINK_MS = 15_000;

const tolerated = (error: unknown) => {
  if (!isNonFatalFirmwareError(error)) throw error;
};

/** One of the station's hosts. */
export class HostPeer implements Peer {
  readonly name: PeerName;
  subscriber: Subscriber | undefined;
  readonly #host: Host;
  readonly #trial: Trial;
  readonly #around: PeerContext;
  #bond: 'none' | 'shared' | 'lost by the device' = 'none';
  #link: HostLink | undefined;
  #linkedMs = 0;
  #session: Session | undefined;
  #overheard: (() => unknown[]) | undefined;

  constructor(name: PeerName, host: Host, trial: Trial, around: PeerContext) {
    this.name = name;
    this.#host = host;
    this.#trial = trial;
    this.#around = around;
  }

  get isLinked(): boolean {
    return this.#link !== undefined && !this.#link.state.ended;
  }

  get mustPair(): boolean {
    return this.#bond !== 'shared';
  }

  /** Whether input has come on a link that is not encrypted. */
  get hasOverheard(): boolean {
    return this.#link?.securityLevel === 1 && (this.#overheard?.().length ?? 0) > 0;
  }

  async hasBootProtocol(): Promise<boolean> {
    return ((await this.#link?.gatt.all(Hid.Mode, HID))?.length ?? 0) > 0;
  }

  /** Connects and tries to subscribe, without pairing. */
  async lurk(): Promise<void> {
    if (this.isLinked) return;
    const link = await this.#connect();
    // A device may disconnect a host that has not paired.
    await (async () => {
      this.#overheard = link.gatt.follow(await hidAttributes(link));
      await subscribeUnasked(link);
    })().catch(tolerated);
  }

  async join(): Promise<Session> {
    if (this.#bond === 'lost by the device') await this.#tryOldBond();
    if (this.#now - this.#linkedMs > FRESH_LINK_MS) await this.leave();
    const link = this.isLinked ? (this.#link as HostLink) : await this.#connect();
    await this.#around.expecting(NOT_SECURED, () =>
      this.#bond === 'shared' ? link.encrypt() : this.#trial.pair(link),
    );
    this.#bond = 'shared';
    const subscribing = () => sessionOf(this.#host, link);
    return (this.#session = await this.#around.expecting('a paired host cannot subscribe', subscribing));
  }

  async spoilPairing(how: PairingAbort): Promise<void> {
    const trial = this.#trial;
    await this.forgetBond();
    const link = await this.#connect();
    if (how === 'the host cancels' || how === 'the user refuses') {
      let press: Promise<true> | undefined;
      const refuse = () => (press = trial.reject());
      const pairing = trial.pair(link, how === 'the user refuses' ? refuse : async () => false);
      await this.#around.expecting(NOT_SECURED, () => failedPairing(trial, link, pairing, how));
      // The pairing fails while the button is still down, and the next press must not meet its release.
      await press;
      return;
    }
    const prompted = () =>
      new Promise<void>((resolve, reject) => {
        trial.pair(link, () => new Promise(() => resolve())).catch(reject);
      });
    await this.#around.expecting(NOT_SECURED, prompted);
    if (how === 'nobody answers') await trial.kit.watch(SMP_TIMEOUT_MS);
    if (how !== 'the host vanishes') return this.leave();
    await this.vanish();
    // Until the stale link times out, the buttons still answer the pairing prompt.
    await this.#around.slots.awaitTimeouts();
  }

  async setProtocol(mode: ProtocolMode): Promise<void> {
    await this.#session?.hid.setProtocolMode(mode);
  }

  async setCapsLock(capsLock: boolean): Promise<void> {
    await this.#session?.hid.setLeds({ capsLock });
  }

  async leave(): Promise<void> {
    await this.#link?.disconnect();
    this.#unlink();
  }

  async vanish(): Promise<void> {
    if (!this.#link || !this.isLinked) return;
    this.#around.slots.vanished(this.name, this.#link.parameters.supervisionTimeoutMs, Boolean(this.subscriber));
    this.#unlink();
    await this.#host.restart();
  }

  async forgetBond(): Promise<void> {
    await this.leave();
    this.#host.forgetBonds();
    this.#bond = 'none';
  }

  async deviceRestarted(lostBonds: boolean): Promise<void> {
    if (lostBonds && this.#bond === 'shared') this.#bond = 'lost by the device';
    // To the device, a restart looks the same as a host that waits for its timeout.
    if (this.isLinked) await this.#host.restart();
    this.#unlink();
  }

  get #now(): number {
    return this.#host.live.context.timeline.now();
  }

  #unlink(): void {
    this.#link = this.#session = this.subscriber = this.#overheard = undefined;
  }

  async #connect(): Promise<HostLink> {
    const [{ slots }, others] = [this.#around, () => this.#around.linksBeside(this)];
    this.#unlink();
    // A controller takes no second link from one address.
    await slots.awaitTimeouts(slots.staleLinks.filter(({ owner }) => owner === this.name));
    await slots.awaitRoom(others());
    this.#link = await this.#around.expecting(UNREACHABLE, () => this.#trial.connect(this.#host, PARAMETERS));
    this.#linkedMs = this.#now;
    slots.connected(others() + 1);
    return this.#link;
  }

  async #tryOldBond(): Promise<void> {
    const link = this.isLinked ? (this.#link as HostLink) : await this.#connect();
    await this.#around.expecting('a bond outlives an erase', async () => {
      await link.encrypt().catch(tolerated);
      if (link.securityLevel > 1) throw this.#trial.failure('deviation', 'it encrypts with a bond that was erased');
    });
    await this.forgetBond();
  }
}
