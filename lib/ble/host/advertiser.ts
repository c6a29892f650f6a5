import { RackError } from '../../support/errors.js';
import { checkKeys } from '../../support/options.js';
import { type BleAddress, checkedAddress } from '../address.js';
import { type AdvertisingFields, type Bytes, encodeAdvertisingData } from '../advertising-data.js';
import { describeHciError } from '../codes.js';
import type { Connection } from '../host-stack-types.js';
import type { HciBinding } from './hci-binding.js';
import { JUST_WORKS } from './pairing.js';
import { type Deadline, HOST, type HostSession } from './session.js';

export interface AdvertisingOptions {
  data?: AdvertisingFields | Bytes;
  scanResponse?: AdvertisingFields | Bytes;
  /** True by default. */
  connectable?: boolean;
  /** Advertises to this central alone, at a low duty cycle and with no data. */
  directedTo?: BleAddress;
}

const LONGEST_DATA = 31;
/** Command Complete for LE Set Advertising Enable, from its opcode on. The stack does not pass it on. */
const ENABLED = Buffer.of(0x0a, 0x20, 0x00);

function encoded(name: string, fields: AdvertisingFields | Bytes = []): Buffer {
  const bytes = encodeAdvertisingData(fields);
  if (bytes.length > LONGEST_DATA)
    throw new RangeError(`The ${name} takes ${bytes.length} bytes, and a packet holds ${LONGEST_DATA}`);
  return bytes;
}

/** The host on the air as a peripheral, until a central connects or `stop` is called. It pairs by Just Works. */
export class Advertiser {
  readonly address: string;
  /** @internal */
  connection: Connection | undefined;
  /** @internal */
  onAir = false;
  readonly #session: HostSession;
  readonly #stack: HciBinding['stack'];
  #endedWith: number | undefined;

  /** @internal */
  constructor(session: HostSession, { stack, address }: HciBinding) {
    this.#session = session;
    this.#stack = stack;
    this.address = address;
  }

  /** @internal */
  async start(options: AdvertisingOptions): Promise<void> {
    checkKeys('advertise', options, ['data', 'scanResponse', 'connectable', 'directedTo']);
    const { connectable = true, directedTo } = options;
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
    const session = this.#session;
    const { timeline } = session.context;
    const packets = timeline.follow(HOST, 'hci', timeline.mark());
    const refused = (status: number) =>
      status &&
      session.fail(new RackError(`the host radio refused to advertise, with HCI error ${describeHciError(status)}`));
    this.#stack.setAdvertisingData(data, refused);
    this.#stack.setScanResponseData(response, refused);
    this.onAir = true;
    this.#stack.startAdvertising(parameters, (status, connection) => {
      this.onAir = false;
      if (connection) this.#connected(connection);
      else refused(status);
    });
    session.note(`advertising as ${this.address}`);
    await session.waitFor('advertising to start', () =>
      packets().some((packet) => packet.data[1] === 0x0e && ENABLED.equals(packet.data.subarray(4))),
    );
  }

  /** Waits for a central, and gives the address that it used. */
  async connected(deadline: Deadline = {}): Promise<BleAddress> {
    const { peerAddress, peerAddressType } = await this.#session.waitFor(
      'a central to connect',
      () => this.connection,
      deadline,
    );
    return { address: peerAddress, addressType: peerAddressType };
  }

  /** Ends the advertising, or the link that came of it. */
  stop(): Promise<void> {
    const session = this.#session;
    return session.act('leave the air', async () => {
      if (this.onAir) {
        this.onAir = false;
        await session.settle('advertising to stop', new Promise((resolve) => this.#stack.stopAdvertising(resolve)));
      }
      this.connection?.disconnect();
      if (this.connection) await session.waitFor('the link to end', () => this.#endedWith !== undefined);
    });
  }

  /** @internal */
  throwIfEnded(during: string): void {
    if (this.#endedWith === undefined) return;
    throw this.#session.failure(`${during}: the central disconnected with reason ${describeHciError(this.#endedWith)}`);
  }

  #connected(connection: Connection): void {
    this.connection = connection;
    // It never asks for MITM protection, which the stack would then claim even after Just Works.
    connection.smp.on('pairingRequest', (_request, answer) => answer(JUST_WORKS));
    connection.on('disconnect', (reason) => {
      this.#endedWith = reason;
      this.#session.note(`${connection.peerAddress} disconnected with reason ${describeHciError(reason)}`);
    });
    this.#session.note(`${connection.peerAddress} connected`);
  }
}
