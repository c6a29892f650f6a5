import { type BleAddress, checkedAddress } from '../ble/address.js';
import { type AdvertisingFields, type Bytes, encodeAdvertisingData } from '../ble/advertising-data.js';
import type { Connection } from '../stack/connection.js';
import { isExpected } from '../stack/errors.js';
import type { Stack } from '../stack/stack.js';
import { messageOf } from '../support/errors.js';
import { checkKeys } from '../support/options.js';
import { radioLinkOf } from './hci-radio.js';
import type { HostLink } from './link.js';
import type { Links } from './links.js';
import type { Deadline, LiveHost } from './live-host.js';
import { type HostUser, PAIRING_KEYS, type PairingMethod, userFor } from './pairing.js';

export interface AdvertisingOptions {
  data?: AdvertisingFields | Bytes;
  scanResponse?: AdvertisingFields | Bytes;
  /** Whether centrals may connect. True by default. */
  connectable?: boolean;
  /** Advertises to this central alone, at a low duty cycle and with no data. */
  directedTo?: BleAddress;
  /** How the host answers when a central pairs. Just Works by default. */
  pairing?: PairingMethod;
}

const LONGEST_DATA = 31;
/** The shortest interval that every controller allows for every kind of advertising. */
const INTERVAL_MS = 100;

function encoded(name: string, fields: AdvertisingFields | Bytes = []): Buffer {
  const bytes = encodeAdvertisingData(fields);
  if (bytes.length > LONGEST_DATA)
    throw new RangeError(`The ${name} takes ${bytes.length} bytes, and a packet holds ${LONGEST_DATA}`);
  return bytes;
}

/** The host advertising as a peripheral, until a central connects or `stop` is called. */
export class Advertiser {
  /** @internal */
  onAir = false;
  readonly #live: LiveHost;
  readonly #stack: Stack;
  readonly #links: Links;
  #link: HostLink | undefined;

  /** @internal */
  constructor(live: LiveHost, stack: Stack, links: Links) {
    this.#live = live;
    this.#stack = stack;
    this.#links = links;
  }

  /** The address that the host advertises with. */
  get address(): string {
    return this.#stack.address;
  }

  /** @internal */
  get connection(): Connection | undefined {
    return this.#link?.state.radio.connection;
  }

  /** @internal */
  get isLinked(): boolean {
    return this.#link !== undefined && !this.#link.state.ended;
  }

  /** @internal */
  async start(options: AdvertisingOptions): Promise<void> {
    checkKeys('advertise', options, ['data', 'scanResponse', 'connectable', 'directedTo', 'pairing']);
    const { connectable = true, directedTo, pairing = {} } = options;
    const user = userFor(checkKeys('pairing', pairing, PAIRING_KEYS), this.#live);
    const [data, scanResponse] = [
      encoded('advertising data', options.data),
      encoded('scan response', options.scanResponse),
    ];
    if (directedTo && (data.length + scanResponse.length > 0 || !connectable)) {
      throw new TypeError('Directed advertising is always connectable, and carries no data');
    }
    const target = directedTo && { addressType: directedTo.addressType, address: checkedAddress(directedTo.address) };
    if (target && target.addressType !== 'public' && target.addressType !== 'random')
      throw new TypeError("directedTo needs an addressType: 'public' or 'random'");
    const kind = target
      ? 'directed'
      : connectable
        ? 'connectable'
        : scanResponse.length > 0
          ? 'scannable'
          : 'broadcast';

    const [live, stack] = [this.#live, this.#stack];
    [this.onAir, this.#link] = [true, undefined];
    stack.removeAllListeners('connection').once('connection', (connection) => this.#connected(connection, user));
    const { identity } = stack.setting;
    live.note(`advertising as ${this.address}`, { advertises: this.address });
    if (identity.irk) live.note(`its identity is ${identity.address}`, { advertises: identity.address });
    await live.ofRadio(
      'advertising to start',
      stack.advertise({ kind, intervalMs: INTERVAL_MS, data, scanResponse, target }),
    );
  }

  /** Waits for a central to connect, and returns its address. */
  async connected(deadline: Deadline = {}): Promise<BleAddress> {
    checkKeys('connected', deadline, ['timeout']);
    return { ...(await this.link(deadline)).state.connectionFor('the peripheral role').link.peer };
  }

  /** Waits for a central to connect, and returns the link, on which the host is the peripheral. */
  link(deadline: Deadline = {}): Promise<HostLink> {
    checkKeys('link', deadline, ['timeout']);
    return this.#live.waitFor('a central to connect', () => this.#link, deadline);
  }

  /** Stops advertising, or disconnects if a central has connected. */
  stop(): Promise<void> {
    const live = this.#live;
    return live.act('leave the air', async () => {
      if (this.onAir) {
        this.onAir = false;
        await live.ofRadio('advertising to stop', this.#stack.stopAdvertising());
      }
      if (this.#link) await live.settle('the link to end', this.#link.state.radio.disconnect());
    });
  }

  /** @internal */
  throwIfEnded(during: string): void {
    this.#link?.state.throwIfEnded(during);
  }

  #connected(connection: Connection, user: HostUser): void {
    const [live, { link, security }] = [this.#live, connection];
    this.onAir = false;
    this.#link = this.#links.adopt(radioLinkOf(connection), link.peer.address);
    security.user = user;
    security.on('paired', () => void user.finished().catch((error: unknown) => live.fail(error)));
    // The central started this pairing, so its failure is only noted. The test judges the central's reaction.
    security.on('pairingFailed', (error) =>
      isExpected(error) ? live.note(`pairing failed: ${messageOf(error)}`) : live.fail(error),
    );
    live.note(`${link.peer.address} connected`, { advertises: link.own.address });
  }
}
