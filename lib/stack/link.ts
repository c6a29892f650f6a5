import { EventEmitter } from 'node:events';
import { type AclPacket, type Frame, Reassembler } from '../ble/acl.js';
import type { BleAddress } from '../ble/address.js';
import type { Command } from '../ble/hci-commands.js';
import type { EventName, HciEvent, NewLink } from '../ble/hci-events.js';
import { addressTypeOf, Role, Status } from '../ble/hci-values.js';
import type { Answers } from './answers.js';
import type { Controller } from './controller.js';
import { CommandRefusal, Disagreement, isExpected, LinkEnded, PROTOCOL_TIMEOUT_MS, ProtocolTimeout } from './errors.js';
import type { StackEnvironment } from './environment.js';

/** What the links of one stack share. */
export interface LinkSetting {
  controller: Controller;
  surroundings: StackEnvironment;
  answers: Answers;
}

/** A promise that is rejected when its link ends. */
export interface Pending<T> {
  promise: Promise<T>;
  resolve: (value: T) => void;
  reject: (error: unknown) => void;
}

const FLAWS_KEPT = 100;

/** One connection at the HCI level: its frames, events and disconnection. The other layers build on this. */
export class Link extends EventEmitter<{ event: [HciEvent]; frame: [Frame]; end: [reason: number | undefined] }> {
  readonly handle: number;
  readonly role: keyof typeof Role;
  /** The two addresses that were on the air when it was made. */
  readonly peer: BleAddress;
  readonly own: BleAddress;
  readonly setting: LinkSetting;
  /** What the peer has sent that the specification forbids. */
  readonly protocolErrors: string[] = [];
  ended: LinkEnded | undefined;
  readonly #reassembler = new Reassembler();
  readonly #pending = new Set<(error: unknown) => void>();
  #isEnding = false;

  constructor(setting: LinkSetting, { handle, role, peer, peerType }: NewLink, ownAddress: string) {
    super();
    this.setMaxListeners(0);
    this.setting = setting;
    this.handle = handle;
    this.role = role === Role.central ? 'central' : 'peripheral';
    this.peer = { address: peer, addressType: addressTypeOf(peerType) };
    this.own = { address: ownAddress, addressType: 'random' };
  }

  /** With `timed`, the promise also rejects at the ATT and L2CAP response timeout. */
  pending<T>({ timed = false } = {}): Pending<T> {
    let [resolve, reject] = [(_value: T) => {}, (_error: unknown) => {}];
    const promise = new Promise<T>((...settle) => ([resolve, reject] = settle));
    const cancel = timed ? this.afterProtocolTimeout(() => reject(new ProtocolTimeout())) : undefined;
    const forget = () => {
      cancel?.();
      this.#pending.delete(reject);
    };
    promise.then(forget, forget);
    this.#pending.add(reject);
    if (this.ended) reject(this.ended);
    return { promise, resolve, reject };
  }

  afterProtocolTimeout(callback: () => void): () => void {
    return this.setting.surroundings.clock.after(PROTOCOL_TIMEOUT_MS, callback, { background: true });
  }

  /** Runs work that nobody awaits. A failure caused by the peer or the controller is only noted. */
  inBackground(what: string, work: Promise<unknown>): void {
    work.catch((error: unknown) => {
      if (!isExpected(error)) this.setting.surroundings.fail(error);
      else if (!(error instanceof LinkEnded)) this.note(`did not get ${what}: ${(error as Error).message}`);
    });
  }

  note(text: string): void {
    this.setting.surroundings.note(`${this.peer.address} ${text}`);
  }

  protocolError(what: string): void {
    if (this.protocolErrors.length < FLAWS_KEPT) this.protocolErrors.push(what);
    this.note(`sent ${what}`);
  }

  /** Resolves when the controller has sent it. Nobody need await that. */
  send(channel: number, payload: Buffer): Promise<void> {
    const sent = this.pending<void>();
    if (!this.ended) this.setting.controller.hci.sendFrame(this.handle, { channel, payload }, sent.resolve);
    return sent.promise;
  }

  /** Sends a command. A refusal whose status concerns the peer or a disconnection is not blamed on the controller. */
  async command(command: Command): Promise<void> {
    if (this.ended) throw this.ended;
    try {
      await this.setting.controller.hci.send(command);
    } catch (error) {
      const status = error instanceof CommandRefusal ? error.status : undefined;
      if (status === Status.UnknownConnection || this.#isEnding) await this.pending().promise;
      throw this.ended ?? (status === Status.UnsupportedByPeer ? new Disagreement(status) : error);
    }
  }

  /** Starts something with `begin`, and gives the first of these events that follows. */
  async until<Name extends EventName>(names: Name[], begin: () => Promise<unknown>): Promise<HciEvent<Name>> {
    const { promise, resolve, reject } = this.pending<HciEvent<Name>>();
    const listener = (event: HciEvent) => names.includes(event.name as Name) && resolve(event as HciEvent<Name>);
    this.on('event', listener);
    begin().catch(reject);
    return promise.finally(() => this.off('event', listener));
  }

  async disconnect(): Promise<void> {
    const end = this.pending();
    if (!this.#isEnding && !this.ended) {
      this.#isEnding = true;
      // A controller refuses this only for a link that is ending already.
      this.setting.controller.hci
        .send({ name: 'Disconnect', handle: this.handle, reason: Status.EndedByPeer })
        .catch(() => {});
    }
    await end.promise.catch(() => {});
  }

  takeData(packet: AclPacket): void {
    const { frame, flaw } = this.#reassembler.push(packet);
    if (flaw) this.protocolError(flaw);
    if (frame) this.emit('frame', frame);
  }

  end(reason: number | undefined): void {
    if (this.ended) return;
    this.ended = new LinkEnded(reason);
    for (const reject of this.#pending) reject(this.ended);
    this.emit('end', reason);
  }
}
