import { EventEmitter } from 'node:events';
import { Channel } from '../ble/acl.js';
import {
  Att,
  AttError,
  type AttName,
  type AttPdu,
  type AttRequest,
  type AttRequestName,
  isCommandCode,
  isRequest,
  LARGEST_MTU,
  LEAST_MTU,
  responseTo,
  type ResponseTo,
} from '../ble/att.js';
import type { Delivery } from '../ble/gatt.js';
import { titleOf } from '../ble/layout.js';
import { Queue } from '../support/async.js';
import { AttRefusal, ProtocolError, ProtocolTimeout } from './errors.js';
import type { Link, Pending } from './link.js';

interface Transaction {
  asked: AttName;
  answer: Pending<AttPdu>;
}

/** The ATT channel of a link: its MTU, and one transaction at a time in each direction. */
export class AttBearer extends EventEmitter<{
  value: [handle: number, value: Buffer, as: Delivery];
  request: [AttRequest | AttPdu<'WriteCommand'>];
}> {
  mtu = LEAST_MTU;
  /** The MTU that we offer, whichever side starts the exchange. */
  ownMtu = LARGEST_MTU;
  hasAskedForMtu = false;
  readonly #link: Link;
  readonly #queues = { request: new Queue(), indication: new Queue() };
  readonly #open: { request?: Transaction; indication?: Transaction } = {};
  /** After a timeout the specification allows nothing more on the channel. */
  #hasTimedOut = false;

  constructor(link: Link) {
    super();
    this.#link = link;
    link.on('frame', ({ channel, payload }) => channel === Channel.Att && this.#take(payload));
  }

  /** Resolves when the controller has sent it. */
  send(pdu: AttPdu): Promise<void> {
    return this.#link.send(Channel.Att, Att.build(pdu));
  }

  /** Like `send`. A command gets no response, so this must fail by itself if the channel has timed out. */
  async command(pdu: AttPdu<'WriteCommand'>): Promise<void> {
    if (this.#hasTimedOut) throw new ProtocolTimeout();
    await this.send(pdu);
  }

  refuse(request: number, handle: number, error: number): void {
    void this.send({ name: 'ErrorResponse', request, handle, error });
  }

  request<Name extends AttRequestName>(request: AttRequest & { name: Name }): Promise<ResponseTo<Name>> {
    return this.#transact('request', request) as Promise<ResponseTo<Name>>;
  }

  async indicate(handle: number, value: Buffer): Promise<void> {
    await this.#transact('indication', { name: 'Indication', handle, value });
  }

  async exchangeMtu(mtu = this.ownMtu): Promise<void> {
    [this.ownMtu, this.hasAskedForMtu] = [mtu, true];
    await this.request({ name: 'ExchangeMtuRequest', mtu });
  }

  #transact(kind: 'request' | 'indication', pdu: AttPdu): Promise<AttPdu> {
    return this.#queues[kind].run(async () => {
      if (this.#hasTimedOut) throw new ProtocolTimeout();
      const bytes = Att.build(pdu);
      const answer = this.#link.pending<AttPdu>({ timed: true });
      this.#open[kind] = { asked: pdu.name, answer };
      void this.#link.send(Channel.Att, bytes);
      return answer.promise.catch((error: unknown) => {
        this.#hasTimedOut ||= error instanceof ProtocolTimeout;
        throw error;
      });
    });
  }

  #agree(peerMtu: number): void {
    this.mtu = Math.max(LEAST_MTU, Math.min(this.ownMtu, peerMtu));
    this.#link.note(`has an MTU of ${this.mtu}`);
  }

  #take(payload: Buffer): void {
    const [link, opcode, name] = [this.#link, payload[0], Att.nameIn(payload)];
    if (opcode === undefined) return link.protocolError('an empty ATT PDU');
    if (!name) return isCommandCode(opcode) ? undefined : this.refuse(opcode, 0, AttError.REQUEST_NOT_SUPPORTED);
    const fits = payload.length <= this.mtu;
    const pdu = fits ? Att.parse(payload) : undefined;
    const flaw = fits
      ? `a malformed ATT ${titleOf(name)}`
      : `an ATT ${titleOf(name)} of ${payload.length} bytes, where the MTU is ${this.mtu}`;
    if (!pdu) link.protocolError(flaw);
    if (name.endsWith('Response')) return this.#answered('request', name, pdu ?? flaw);
    if (name === 'Confirmation') return this.#answered('indication', name, pdu ?? flaw);
    if (pdu) this.#told(pdu);
    else if (isRequest(name)) this.refuse(opcode, 0, AttError.INVALID_PDU);
  }

  #answered(kind: 'request' | 'indication', name: AttName, pdu: AttPdu | string): void {
    const transaction = this.#open[kind];
    this.#open[kind] = undefined;
    if (!transaction) return this.#link.protocolError(`an ATT ${titleOf(name)} that answers nothing`);
    const { asked, answer } = transaction;
    if (typeof pdu === 'string') return answer.reject(new ProtocolError(pdu));
    if (pdu.name === 'ErrorResponse' && pdu.request === Att.codeOf(asked) && pdu.error !== 0)
      return answer.reject(new AttRefusal(pdu.error));
    if (isRequest(asked) && name !== responseTo(asked)) {
      const flaw = `an ATT ${titleOf(name)} that does not answer the ${titleOf(asked)}`;
      this.#link.protocolError(flaw);
      return answer.reject(new ProtocolError(flaw));
    }
    if (pdu.name === 'ExchangeMtuResponse') this.#agree(pdu.mtu);
    answer.resolve(pdu);
  }

  #told(pdu: AttPdu): void {
    const { answers } = this.#link.setting;
    const refuse = (error: number) => () => this.refuse(Att.codeOf(pdu.name), 'handle' in pdu ? pdu.handle : 0, error);
    switch (pdu.name) {
      case 'Notification':
        return void this.emit('value', pdu.handle, pdu.value, 'notifications');
      case 'MultipleNotification':
        return pdu.entries.forEach(({ handle, value }) => this.emit('value', handle, value, 'notifications'));
      case 'Indication':
        answers.give('indications', () => void this.send({ name: 'Confirmation' }));
        return void this.emit('value', pdu.handle, pdu.value, 'indications');
      case 'ExchangeMtuRequest': {
        const agree = () => {
          void this.send({ name: 'ExchangeMtuResponse', mtu: this.ownMtu });
          this.#agree(pdu.mtu);
        };
        return answers.give('mtu', agree, refuse(AttError.REQUEST_NOT_SUPPORTED));
      }
      case 'WriteCommand':
        return void this.emit('request', pdu);
      default:
        return answers.give('requests', () => this.emit('request', pdu as AttRequest), refuse(AttError.UNLIKELY_ERROR));
    }
  }
}
