import type { ProtocolMode } from '../../ble/hid-report.js';
import type { HidsCentral } from '../../samples/hids-central.js';
import type { HidsKeyboard } from '../../samples/hids-keyboard.js';
import type { Receiver } from '../operator.js';
import { NOT_SECURED, type Peer, type Subscriber, type PeerContext, UNREACHABLE } from './peer.js';

/** The sample's own timeout, and the one that the keyboard asks for once a link is this old. */
const TIMEOUT = { earlyMs: 4000, lateMs: 420, changedAfterMs: 6000 };

/** `central_hids` as a peer. It connects by itself, so it joins again whenever its link ends. */
export class CentralPeer implements Peer {
  readonly name = 'central';
  isLinked = false;
  subscriber: Subscriber | undefined;
  readonly #central: HidsCentral;
  readonly #keyboard: HidsKeyboard;
  readonly #around: PeerContext;
  readonly #now: () => number;
  #isBonded = false;

  constructor(central: HidsCentral, keyboard: HidsKeyboard, around: PeerContext, now: () => number) {
    this.#central = central;
    this.#keyboard = keyboard;
    this.#around = around;
    this.#now = now;
  }

  async join(): Promise<Receiver> {
    const [central, keyboard, around] = [this.#central, this.#keyboard, this.#around];
    await around.slots.awaitRoom(around.linksBeside(this));
    await around.expecting(UNREACHABLE, () => central.connectTo(keyboard));
    this.isLinked = true;
    around.slots.connected(around.linksBeside(this) + 1);
    await around.expecting(NOT_SECURED, () =>
      this.#isBonded ? central.reconnectTo(keyboard) : central.pairWith(keyboard),
    );
    this.#isBonded = true;
    const since = central.mark();
    return {
      name: 'the central',
      reports: () => central.reports({ since }),
      throwIfEnded() {
        if (central.log.last('disconnected', since)) throw central.failure('its link has ended');
      },
    };
  }

  setProtocol(mode: ProtocolMode): Promise<void> {
    return this.#central.setProtocolMode(mode);
  }

  async setCapsLock(on: boolean): Promise<void> {
    const toggle = () => this.#central.toggleCapsLock({ withResponse: true });
    await toggle();
    if (Boolean(this.#central.capsLockWrites().at(-1)?.value) !== on) await toggle();
  }

  async vanish(): Promise<void> {
    const isLate = this.#now() - (this.subscriber?.joinedMs ?? Infinity) > TIMEOUT.changedAfterMs;
    [this.isLinked, this.subscriber] = [false, undefined];
    this.#around.slots.vanished(this.name, isLate ? TIMEOUT.lateMs : TIMEOUT.earlyMs, true);
    await this.#central.reset();
  }

  async deviceRestarted(lostBonds: boolean): Promise<void> {
    [this.isLinked, this.subscriber] = [false, undefined];
    if (!lostBonds) return;
    await this.#central.eraseBonds();
    this.#isBonded = false;
  }
}
