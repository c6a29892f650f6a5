import { LONGEST_VALUE, roomIn } from '../ble/att.js';
import { checkKeys } from '../support/options.js';
import type { Mark } from '../timeline/events.js';
import { NUS } from './device-services.js';
import type { Attribute, GattClient } from './gatt-client.js';
import { checkedLength } from './link-options.js';
import type { Deadline } from './live-host.js';

/** A client of the peer's Nordic UART Service, subscribed to its notifications. */
export class UartClient {
  readonly #gatt: GattClient;
  readonly #rx: Attribute;
  readonly #tx: Attribute;

  private constructor(gatt: GattClient, rx: Attribute, tx: Attribute) {
    this.#gatt = gatt;
    this.#rx = rx;
    this.#tx = tx;
  }

  /** @internal */
  static async open(gatt: GattClient): Promise<UartClient> {
    const [rx, tx] = [await gatt.sole(NUS.rx, NUS.service), await gatt.sole(NUS.tx, NUS.service)];
    await gatt.subscribe(tx);
    return new UartClient(gatt, rx, tx);
  }

  /** Sends the data unchanged, split into as many packets as the link's MTU requires. */
  send(data: string | Uint8Array): Promise<void> {
    const bytes = Buffer.from(data);
    const size = Math.min(roomIn('WriteRequest', this.#gatt.mtu), LONGEST_VALUE);
    const withoutResponse = !this.#rx.properties.includes('write');
    return this.#gatt.live.act(`send ${bytes.length} bytes over the UART service`, async () => {
      for (let at = 0; at < bytes.length; at += size)
        await this.#gatt.write(this.#rx, bytes.subarray(at, at + size), withoutResponse);
    });
  }

  /** The notifications so far, one buffer each. */
  packets(options: { since?: Mark } = {}): Buffer[] {
    const { since } = checkKeys('packets', options, ['since']);
    return this.#gatt
      .follow([this.#tx], since)()
      .map(({ data }) => Buffer.from(data));
  }

  /** Waits until at least `length` bytes have arrived, and returns all bytes received, as text. */
  async received(length: number, options: Deadline & { since?: Mark } = {}): Promise<string> {
    const { since, timeout } = checkKeys('received', options, ['since', 'timeout']);
    const what = `${checkedLength(length)} bytes over the UART service`;
    const bytes = () => Buffer.concat(this.packets({ since }));
    await this.#gatt.live.waitFor(what, () => bytes().length >= length || (this.#gatt.link.throwIfEnded(what), false), {
      timeout,
    });
    return bytes().toString();
  }
}
