import { EventEmitter } from 'node:events';
import { Channel } from '../../ble/acl.js';
import { RejectReason, type Signal, signalIdIn, type SignalName, Signals } from '../../ble/l2cap.js';
import { titleOf } from '../../ble/layout.js';
import { Disagreement, ProtocolError } from '../errors.js';
import type { Link, Pending } from '../link.js';

type WithoutId<S> = S extends unknown ? Omit<S, 'id'> : never;

interface Request {
  expected: SignalName;
  answer: Pending<Signal>;
  onResponse?(response: never): void;
}

const isResponse = (name: SignalName) => name.endsWith('Response') || name === 'CommandReject';

/** L2CAP's signalling channel: our requests with their responses, and the peer's as events. */
export class Signalling extends EventEmitter<{ signal: [Signal] }> {
  readonly #link: Link;
  readonly #requests = new Map<number, Request>();
  #lastId = 0;

  constructor(link: Link) {
    super();
    this.#link = link;
    link.on('frame', ({ channel, payload }) => channel === Channel.Signalling && this.#take(payload));
  }

  nextId(): number {
    return (this.#lastId = (this.#lastId % 0xff) + 1);
  }

  send(signal: Signal): void {
    void this.#link.send(Channel.Signalling, Signals.build(signal));
  }

  rejectUnknown(id: number): void {
    this.send({ name: 'CommandReject', id, reason: RejectReason.NotUnderstood, data: Buffer.alloc(0) });
  }

  /** `onResponse` is called before any later frame is taken. */
  async request<Name extends SignalName>(
    request: WithoutId<Signal>,
    expected: Name,
    onResponse?: (response: Signal<Name>) => void,
  ): Promise<Signal<Name>> {
    const [id, answer] = [this.nextId(), this.#link.pending<Signal>({ timed: true })];
    this.#requests.set(id, { expected, answer, onResponse });
    this.send({ ...request, id });
    return answer.promise.finally(() => this.#requests.delete(id)) as unknown as Promise<Signal<Name>>;
  }

  #take(payload: Buffer): void {
    const link = this.#link;
    const [id, name, signal] = [signalIdIn(payload), Signals.nameIn(payload), Signals.parse(payload)];
    if (!id) return link.protocolError('an L2CAP signal without an identifier');
    if (name && !signal) link.protocolError(`a malformed L2CAP ${titleOf(name)}`);
    if (!name || !isResponse(name)) return signal ? void this.emit('signal', signal) : this.rejectUnknown(id);

    const request = this.#requests.get(id);
    if (!request) return link.protocolError(`an L2CAP ${titleOf(name)} that answers nothing`);
    this.#requests.delete(id);
    if (name === 'CommandReject') return request.answer.reject(new Disagreement('the peer does not know the request'));
    if (signal?.name !== request.expected)
      return request.answer.reject(new ProtocolError(`no well-formed ${titleOf(request.expected)}`));
    request.onResponse?.(signal as never);
    request.answer.resolve(signal);
  }
}
