import { Channel } from '../../ble/acl.js';
import { describeSmpError } from '../../ble/codes.js';
import { titleOf } from '../../ble/layout.js';
import { Smp, SmpError, type SmpName, type SmpPdu } from '../../ble/smp.js';
import { ProtocolTimeout, SecurityFailure } from '../errors.js';
import type { Link, Pending } from '../link.js';

/** No step of pairing has more PDUs in a row. */
const MOST_UNREAD = 8;

export const smpFailure = (smpReason: number, byPeer: boolean, why = ''): SecurityFailure =>
  new SecurityFailure(
    `${byPeer ? 'the peer' : 'the host'} gave SMP error ${describeSmpError(smpReason)}${why && `, as ${why}`}`,
    { smpReason },
    byPeer,
  );

/** The PDUs of one pairing, read in order, with its timer. The first failure rejects every pending wait. */
export class Exchange {
  readonly #link: Link;
  readonly #onFailure: (error: unknown) => void;
  readonly #outcome: Pending<never>;
  readonly #unread: SmpPdu[] = [];
  #onPdu = () => {};
  #cancelTimer = () => {};
  #isOver = false;
  /** Resolves when the controller has sent all that we have given it. */
  sent: Promise<void> = Promise.resolve();

  constructor(link: Link, onFailure: (error: unknown) => void) {
    this.#link = link;
    this.#onFailure = onFailure;
    this.#outcome = link.pending();
    this.#restartTimer();
  }

  send(pdu: SmpPdu): void {
    if (this.#isOver) return;
    this.#restartTimer();
    this.sent = this.#link.send(Channel.Smp, Smp.build(pdu));
  }

  async receive<Name extends SmpName>(name: Name): Promise<SmpPdu<Name>> {
    await this.during(this.#unread.length > 0 ? undefined : new Promise<void>((resolve) => (this.#onPdu = resolve)));
    const pdu = this.#unread.shift() as SmpPdu;
    if (pdu.name === name) return pdu as unknown as SmpPdu<Name>;
    throw this.refuse(SmpError.UNSPECIFIED_REASON, `the peer sent ${titleOf(pdu.name)} in place of ${titleOf(name)}`);
  }

  /** Fails the pairing if the peer has sent a PDU when it must not. */
  checkSilence(when: string): void {
    const [pdu] = this.#unread;
    if (pdu) throw this.refuse(SmpError.UNSPECIFIED_REASON, `the peer sent ${titleOf(pdu.name)} ${when}`);
  }

  /** Awaits other work, unless the pairing fails first. */
  during<T>(work: T | Promise<T>): Promise<T> {
    return Promise.race([this.#outcome.promise, work]);
  }

  take(pdu: SmpPdu): void {
    if (pdu.name === 'PairingFailed') return this.fail(smpFailure(pdu.reason, true));
    if (pdu.name === 'KeypressNotification') return this.#restartTimer();
    if (this.#unread.push(pdu) > MOST_UNREAD)
      this.refuse(SmpError.UNSPECIFIED_REASON, 'the peer does not wait its turn');
    this.#onPdu();
  }

  /** Tells the peer, fails the pairing, and gives the error for throwing. */
  refuse(reason: number, why?: string, error: unknown = smpFailure(reason, false, why)): unknown {
    this.send({ name: 'PairingFailed', reason });
    this.fail(error);
    return error;
  }

  fail(error: unknown): void {
    if (this.#isOver) return;
    this.finish();
    this.#outcome.reject(error);
    this.#onFailure(error);
  }

  finish(): void {
    this.#isOver = true;
    this.#cancelTimer();
  }

  #restartTimer(): void {
    this.#cancelTimer();
    this.#cancelTimer = this.#link.afterProtocolTimeout(() => this.fail(new ProtocolTimeout()));
  }
}
