import { EventEmitter } from 'node:events';
import { SDU } from '../../ble/l2cap.js';
import { Queue } from '../../support/async.js';
import { Disagreement, type LinkEnded, ProtocolError } from '../errors.js';
import type { Link, Pending } from '../link.js';
import type { Signalling } from './signalling.js';

/** What one side says of its end: the channel id, its longest SDU and frame, and how many frames may come. */
export interface ChannelEnd {
  id: number;
  mtu: number;
  mps: number;
  credits: number;
}

const MOST_CREDITS = 0xffff;

/** An LE credit-based channel, which carries whole SDUs (Core Specification, 3.A.10.1). */
export class CreditChannel extends EventEmitter<{
  data: [sdu: Buffer];
  close: [];
  /** Our disconnect request has completed. Until then the peer's own request may cross it. */
  free: [];
}> {
  readonly psm: number;
  readonly own: ChannelEnd;
  readonly peer: ChannelEnd;
  /** Why it has closed. */
  closed: string | undefined;
  /** Set if the channel ended without either side closing it. */
  failure: LinkEnded | ProtocolError | undefined;
  readonly #link: Link;
  readonly #signalling: Signalling;
  readonly #sends = new Queue();
  #credited: Pending<void> | undefined;
  /** Frames that have come since we last gave credits, and how many of those we have begun to give back. */
  #used = 0;
  #returning = 0;
  #begun: Buffer = Buffer.alloc(0);

  constructor(link: Link, signalling: Signalling, psm: number, own: ChannelEnd, peer: ChannelEnd) {
    super();
    this.#link = link;
    this.#signalling = signalling;
    [this.psm, this.own, this.peer] = [psm, own, peer];
  }

  /** Resolves when the controller has sent all of it. It waits while the peer gives no credits. */
  async send(data: Buffer): Promise<void> {
    const { peer } = this;
    if (data.length > peer.mtu)
      throw new RangeError(`This channel carries at most ${peer.mtu} bytes, not ${data.length}`);
    const whole = SDU.build({ length: data.length, data });
    const { sent } = await this.#sends.run(async () => {
      let last;
      for (let at = 0; at < whole.length; at += peer.mps) {
        while (peer.credits === 0 && !this.closed) await (this.#credited = this.#link.pending()).promise;
        if (this.closed) throw this.failure ?? new Disagreement(this.closed);
        peer.credits--;
        last = this.#link.send(peer.id, whole.subarray(at, at + peer.mps));
      }
      return { sent: last };
    });
    await sent;
  }

  async close(why = 'the host closed the channel'): Promise<void> {
    if (this.closed) return;
    this.end(why);
    const request = { name: 'DisconnectionRequest', destination: this.peer.id, source: this.own.id } as const;
    const response = await this.#signalling.request(request, 'DisconnectionResponse').finally(() => this.emit('free'));
    if (response.destination !== request.destination || response.source !== request.source)
      throw new ProtocolError('a Disconnection Response for another channel');
  }

  end(why: string): void {
    if (this.closed) return;
    this.closed = why;
    this.failure ??= this.#link.ended;
    this.#credited?.resolve();
    this.emit('close');
  }

  takeCredits(credits: number): void {
    if (this.closed) return;
    this.peer.credits += credits;
    if (this.peer.credits > MOST_CREDITS) return this.#break(`more than ${MOST_CREDITS} credits`);
    this.#credited?.resolve();
  }

  takeFrame(payload: Buffer): void {
    const { own } = this;
    if (this.closed) return;
    if (++this.#used > own.credits) return this.#break('a frame for which it had no credit');
    if (payload.length > own.mps)
      return this.#break(`a frame of ${payload.length} bytes, where ${own.mps} were agreed`);
    this.#begun = Buffer.concat([this.#begun, payload]);
    const sdu = SDU.parse(this.#begun);
    if (!sdu) return this.#break('a first frame without a length');
    if (sdu.length > own.mtu) return this.#break(`an SDU of ${sdu.length} bytes, where ${own.mtu} were agreed`);
    if (sdu.data.length > sdu.length) return this.#break('an SDU that was longer than it said');
    this.#giveCredits();
    if (sdu.data.length < sdu.length) return;
    this.#begun = Buffer.alloc(0);
    this.emit('data', sdu.data);
  }

  #giveCredits(): void {
    const credits = this.#used - this.#returning;
    if (credits < this.own.credits / 2) return;
    this.#returning += credits;
    this.#link.setting.answers.give('credits', () => {
      this.#used -= credits;
      this.#returning -= credits;
      const id = this.#signalling.nextId();
      if (!this.closed) this.#signalling.send({ name: 'FlowControlCredit', id, channel: this.own.id, credits });
    });
  }

  /** Closes the channel after a protocol violation, as the specification requires. */
  #break(what: string): void {
    this.#link.protocolError(what);
    this.failure = new ProtocolError(what);
    this.#link.inBackground('the end of its channel', this.close(this.failure.message));
  }
}
