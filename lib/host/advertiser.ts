import { type BleAddress, checkedAddress } from '../ble/address.js';
import { type AdvertisingFields, type Bytes, encodeAdvertisingData } from '../ble/advertising-data.js';
import { describeHciError } from '../ble/codes.js';
import { RackError } from '../support/errors.js';
import { checkKeys } from '../support/options.js';
import { offerConnection } from './contacts.js';
import type { HciBinding } from './hci-binding.js';
import type { Deadline, LiveHost } from './live-host.js';
import { featuresFor, Pairing, PairingFailure, type PairingMethod } from './pairing.js';
import { START_TIMEOUT_MS } from './radio.js';
import type { Connection } from './stack-types.js';

export interface AdvertisingOptions {
  data?: AdvertisingFields | Bytes;
  scanResponse?: AdvertisingFields | Bytes;
  /** True by default. */
  connectable?: boolean;
  /** Advertises to this central alone, at a low duty cycle and with no data. */
  directedTo?: BleAddress;
  /** What the host's user does when a central pairs. Just Works by default. */
  pairing?: PairingMethod;
}

const LONGEST_DATA = 31;
/** Command Complete for enabling advertising, legacy or extended, from its opcode on. The stack does not pass it on. */
const ENABLED = [0x0a, 0x39].map((command) => Buffer.of(command, 0x20, 0x00));

function encoded(name: string, fields: AdvertisingFields | Bytes = []): Buffer {
  const bytes = encodeAdvertisingData(fields);
  if (bytes.length > LONGEST_DATA)
    throw new RangeError(`The ${name} takes ${bytes.length} bytes, and a packet holds ${LONGEST_DATA}`);
  return bytes;
}

/** The host on the air as a peripheral, until a central connects or `stop` is called. */
export class Advertiser {
  readonly address: string;
  /** @internal */
  connection: Connection | undefined;
  /** @internal */
  onAir = false;
  readonly #live: LiveHost;
  readonly #stack: HciBinding['stack'];
  #endedWith: number | undefined;

  /** @internal */
  constructor(live: LiveHost, { stack, address }: HciBinding) {
    this.#live = live;
    this.#stack = stack;
    this.address = address;
  }

  /** @internal */
  async start(options: AdvertisingOptions): Promise<void> {
    checkKeys('advertise', options, ['data', 'scanResponse', 'connectable', 'directedTo', 'pairing']);
    const { connectable = true, directedTo, pairing = {} } = options;
    checkKeys('pairing', pairing, ['compare', 'enter', 'show', 'legacy']);
    featuresFor(pairing);
    const [data, response] = [
      encoded('advertising data', options.data),
      encoded('scan response', options.scanResponse),
    ];
    if (directedTo && (data.length + response.length > 0 || !connectable)) {
      throw new TypeError('Directed advertising is always connectable, and carries no data');
    }
    const undirected = connectable ? 'ADV_IND' : response.length > 0 ? 'ADV_SCAN_IND' : 'ADV_NONCONN_IND';
    const parameters = {
      // The least that every controller allows for every kind: 100 ms.
      intervalMin: 160,
      intervalMax: 160,
      advertisingType: directedTo ? 'ADV_DIRECT_IND_LOW_DUTY_CYCLE' : undirected,
      directedAddress: directedTo && { type: directedTo.addressType, address: checkedAddress(directedTo.address) },
    };
    const live = this.#live;
    const { timeline } = live.context;
    const packets = timeline.follow(live.title, 'hci', timeline.mark());
    const refused = (status: number) =>
      status &&
      live.fail(
        new RackError(`the host radio refused to advertise, with HCI error ${describeHciError(status)}`, {
          code: 'host-radio',
        }),
      );
    this.#stack.setAdvertisingData(data, refused);
    this.#stack.setScanResponseData(response, refused);
    [this.onAir, this.connection, this.#endedWith] = [true, undefined, undefined];
    this.#stack.startAdvertising(parameters, (status, connection) => {
      this.onAir = false;
      if (connection) this.#connected(connection, pairing);
      else refused(status);
    });
    live.note(`advertising as ${this.address}`, { advertises: this.address });
    const started = () =>
      packets().find(({ data }) => data[1] === 0x0e && ENABLED.some((one) => one.equals(data.subarray(4))));
    // No kit has any part in this.
    if (!(await timeline.wait(started, START_TIMEOUT_MS)))
      throw new RackError('the host radio did not begin to advertise', { code: 'host-radio', place: live.place });
  }

  /** Waits for a central, and gives the address that it used. */
  async connected(deadline: Deadline = {}): Promise<BleAddress> {
    checkKeys('connected', deadline, ['timeout']);
    const { peerAddress, peerAddressType } = await this.#live.waitFor(
      'a central to connect',
      () => this.connection,
      deadline,
    );
    return { address: peerAddress, addressType: peerAddressType };
  }

  /** Ends the advertising, or the link that came of it. */
  stop(): Promise<void> {
    const live = this.#live;
    return live.act('leave the air', async () => {
      if (this.onAir) {
        this.onAir = false;
        await live.settle('advertising to stop', new Promise((resolve) => this.#stack.stopAdvertising(resolve)));
      }
      this.connection?.disconnect();
      if (this.connection) await live.waitFor('the link to end', () => this.#endedWith !== undefined);
    });
  }

  /** @internal */
  get isLinked(): boolean {
    return this.connection !== undefined && this.#endedWith === undefined;
  }

  /** @internal */
  throwIfEnded(during: string): void {
    if (this.#endedWith === undefined) return;
    throw this.#live.failure(`${during}: the central disconnected with reason ${describeHciError(this.#endedWith)}`, {
      code: 'link-ended',
      reasons: { hciReason: this.#endedWith },
    });
  }

  #connected(connection: Connection, method: PairingMethod): void {
    this.connection = connection;
    offerConnection(this.#live, connection);
    const pairing = new Pairing(connection, 'peripheral');
    connection.smp.on('pairingRequest', () => {
      // The central began it, and what it makes of a failure is for the test to judge.
      pairing
        .pair(method)
        .catch((error: unknown) =>
          error instanceof PairingFailure
            ? this.#live.note(`pairing failed: ${error.message}`)
            : this.#live.fail(error),
        );
    });
    connection.on('disconnect', (reason) => {
      this.#endedWith = reason;
      this.#live.note(`${connection.peerAddress} disconnected with reason ${describeHciError(reason)}`);
    });
    this.#live.note(`${connection.peerAddress} connected`);
  }
}
