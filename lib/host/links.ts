import { LARGEST_MTU, LEAST_MTU } from '../ble/att.js';
import type { ConnectionParameters } from '../ble/connection-parameters.js';
import { type Phy, Status } from '../ble/hci-values.js';
import { Disagreement, LinkEnded, unlessRefused } from '../stack/errors.js';
import type { Link } from '../stack/link.js';
import { offerLink } from './contacts.js';
import type { Habits } from './habits.js';
import { checkedMtu, checkedPhy, requestFor } from './link-options.js';
import { HostLink } from './link.js';
import type { Deadline, LiveHost } from './live-host.js';
import { LiveLink } from './live-link.js';
import { memoryOfBond } from './peer-memory.js';
import type { ConnectionAttempt, OpenRadio, RadioLink } from './radio.js';

export interface ConnectOptions extends Deadline {
  parameters?: Partial<ConnectionParameters>;
  /** The ATT MTU that the host offers, whichever side starts the exchange. With 23 the host starts none. */
  mtu?: number;
  /** The only PHYs that the host accepts. By default it accepts all that its radio supports. */
  phys?: readonly Phy[];
}

/** A peer that is busy misses the first connection events, and real hosts then try again. */
const CONNECT_TRIES = 5;

/** The links of one host in one test, in either role. */
export class Links {
  readonly #live: LiveHost;
  readonly #habits: Habits;
  readonly #all: HostLink[] = [];
  /** Links that were made after their attempt was given up, each with the promise of its disconnection. */
  readonly #givenUp = new Map<HostLink, Promise<void>>();

  constructor(live: LiveHost, habits: Habits) {
    this.#live = live;
    this.#habits = habits;
  }

  /** Takes over a link that a central has made to this host. */
  adopt(radio: RadioLink, address: string): HostLink {
    const link = this.#add(radio, address);
    offerLink(link.state);
    return link;
  }

  over(link: Link): HostLink | undefined {
    return this.#all.find(({ state }) => state.radio.connection?.link === link);
  }

  async connect(radio: OpenRadio, peer: ConnectionAttempt['peer'], options: ConnectOptions): Promise<HostLink> {
    const [live, { address }, { parameters, mtu, phys, timeout }] = [this.#live, peer, options];
    if (this.#all.some((link) => link.address === address && !link.state.ended && !this.#givenUp.has(link)))
      throw new Error(`The host is connected to ${address} already`);
    if (!radio.stack && parameters) live.skip('a choice of connection parameters');
    if (!radio.stack && (mtu !== undefined || phys)) live.skip('a choice of the MTU and the PHY');
    if (mtu !== undefined) checkedMtu(mtu);
    if (phys && !(Array.isArray(phys) && phys.map(checkedPhy).length > 0))
      throw new TypeError("phys is a list, such as ['1M']");
    const memory = memoryOfBond(radio.stack?.setting.bonds.find(address));
    const preferred = this.#habits.preferredParameters === 'used for the next link' && memory?.preferredParameters;
    const request = requestFor(parameters ?? {}, preferred || this.#habits.firstParameters);

    for (let tries = 1; ; tries++) {
      const aborter = new AbortController();
      const attempt = this.#establish(radio, { peer, parameters: request, phys, signal: aborter.signal }, mtu);
      try {
        const link = await live.settle(`a connection to ${address}`, attempt, { timeout });
        offerLink(link.state);
        return link;
      } catch (error) {
        aborter.abort();
        if (!(error instanceof LinkEnded || error instanceof Disagreement))
          throw live.explained(`the connection to ${address}`, error);
        const hciReason = error instanceof LinkEnded ? error.reason : error.status;
        if (hciReason !== Status.NotEstablished || tries === CONNECT_TRIES) {
          const why = error.message.replace('the link ended', '$& at once,');
          throw live.failure(`could not connect to ${address}: ${why}`, {
            code: 'not-connected',
            reasons: { hciReason },
          });
        }
        live.note(`${address} did not answer the connection, so the host tries again`);
      }
    }
  }

  #add(radio: RadioLink, address: string): HostLink {
    const link = new HostLink(new LiveLink(this.#live, radio, this.#habits, address, this.#all.length + 1));
    this.#all.push(link);
    return link;
  }

  /** A controller reports a connection before the peer has answered once, so this waits for an answer. */
  async #establish(radio: OpenRadio, attempt: ConnectionAttempt, mtu: number | undefined): Promise<HostLink> {
    for (const [{ address }, end] of this.#givenUp) if (address === attempt.peer.address) await end;
    const made = await radio.connect(attempt);
    const link = this.#add(made, attempt.peer.address);
    if (!made.connection) return link;
    const { att, control } = made.connection;
    attempt.signal.addEventListener('abort', () => this.#givenUp.set(link, made.disconnect()));
    att.ownMtu = mtu ?? LARGEST_MTU;
    await ((mtu === undefined ? this.#habits.exchangesMtu : mtu > LEAST_MTU)
      ? att.exchangeMtu().catch(unlessRefused)
      : control.reachPeer());
    return link;
  }
}
