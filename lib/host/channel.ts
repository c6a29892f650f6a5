import { LEAST_CHANNEL_MTU } from '../ble/l2cap.js';
import { LinkEnded } from '../stack/errors.js';
import type { CreditChannel } from '../stack/l2cap/credit-channel.js';
import { checkKeys } from '../support/options.js';
import { hex } from '../support/text.js';
import type { Mark } from '../timeline/events.js';
import { checkedBytes, checkedLength, checkedWhole } from './link-options.js';
import type { Deadline } from './live-host.js';
import type { LiveLink } from './live-link.js';

export interface ChannelOptions {
  /** The longest packet that the host accepts: 2048 bytes by default. */
  mtu?: number;
}

export const checkedPsm = (psm: number): number => checkedWhole('A PSM', psm, 1, 0xff);
export const channelMtuOf = ({ mtu = 2048 }: ChannelOptions): number =>
  checkedWhole("A channel's MTU", mtu, LEAST_CHANNEL_MTU, 0xffff);

const numbers = new WeakMap<LiveLink, number>();

/** An L2CAP credit-based channel. */
export class L2capChannel {
  readonly #link: LiveLink;
  readonly #channel: CreditChannel;
  readonly #name: string;
  readonly #source: string;

  /** @internal */
  constructor(link: LiveLink, channel: CreditChannel) {
    const { live } = link;
    const number = (numbers.get(link) ?? 0) + 1;
    numbers.set(link, number);
    this.#link = link;
    this.#channel = channel;
    this.#name = `channel ${number} to PSM ${hex(channel.psm)}`;
    const source = (this.#source = `${link.name}, ${this.#name}`);
    channel.on('data', (data) => live.context.timeline.record(live.title, { type: 'notification', source, data }));
    channel.on('close', () => live.note(`${source}: ${channel.closed}`));
    live.note(`${source} is open`);
  }

  /** The longest packet that the peer accepts. */
  get mtu(): number {
    return this.#channel.peer.mtu;
  }

  /** Sends the data as one packet (SDU). It waits while the peer gives no credits. */
  send(data: string | Uint8Array | readonly number[], deadline: Deadline = {}): Promise<void> {
    checkKeys('send', deadline, ['timeout']);
    const [link, bytes] = [this.#link, checkedBytes(data)];
    const what = `${bytes.length} bytes on ${this.#name}`;
    return link.live.act(`send ${what}`, () =>
      link.request(`the sending of ${what}`, () => this.#channel.send(bytes), deadline),
    );
  }

  /** The packets received so far. */
  packets(options: { since?: Mark } = {}): Buffer[] {
    const { since } = checkKeys('packets', options, ['since']);
    const { context, title } = this.#link.live;
    const events = context.timeline.follow(title, 'notification', since)();
    return events.filter(({ source }) => source === this.#source).map(({ data }) => Buffer.from(data));
  }

  /** Waits until at least `length` bytes have arrived, and returns all bytes received. */
  async received(length: number, options: Deadline & { since?: Mark } = {}): Promise<Buffer> {
    const { since, timeout } = checkKeys('received', options, ['since', 'timeout']);
    const [link, what] = [this.#link, `${checkedLength(length)} bytes on ${this.#name}`];
    const read = link.live.context.timeline.follow(link.live.title, 'notification', since);
    const packets: Uint8Array[] = [];
    let count = 0;
    const hasAll = () => {
      for (const { source, data } of read()) if (source === this.#source) count += (packets.push(data), data.length);
      if (count >= length) return true;
      if (this.#hasClosed(what))
        throw link.live.failure(`${what}: ${this.#channel.closed}`, { code: 'request-not-met' });
      return false;
    };
    await link.live.waitFor(what, hasAll, { timeout });
    return Buffer.concat(packets);
  }

  close(deadline: Deadline = {}): Promise<void> {
    checkKeys('close', deadline, ['timeout']);
    const link = this.#link;
    return link.live.act(`close ${this.#name}`, async () => {
      if (!this.#channel.closed) await link.request(`the end of ${this.#name}`, () => this.#channel.close(), deadline);
    });
  }

  /**
   * Waits until either side closes the channel. Fails if the link ends first, or if the peer violates the channel's
   * limits.
   */
  async closed(deadline: Deadline = {}): Promise<void> {
    checkKeys('closed', deadline, ['timeout']);
    await this.#link.live.waitFor(
      `${this.#name} to close`,
      () => this.#hasClosed(`the end of ${this.#name}`),
      deadline,
    );
  }

  #hasClosed(during: string): boolean {
    const { failure, closed } = this.#channel;
    if (failure instanceof LinkEnded) this.#link.throwIfEnded(during);
    if (failure) throw this.#link.live.explained(during, failure);
    return closed !== undefined;
  }
}
