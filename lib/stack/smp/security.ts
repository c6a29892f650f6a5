import { EventEmitter } from 'node:events';
import { Channel } from '../../ble/acl.js';
import { isDebugKey } from '../../ble/debug-key.js';
import { titleOf } from '../../ble/layout.js';
import { Authentication, isLegacy, Smp, SmpError, type SmpPdu } from '../../ble/smp.js';
import { ProtocolTimeout, SecurityFailure } from '../errors.js';
import type { Link, Pending } from '../link.js';
import type { Identity } from '../privacy.js';
import type { Bond, Bonds, SecurityLevel } from './bonds.js';
import { Encryption, type LevelledKey } from './encryption.js';
import { Exchange, smpFailure } from './exchange.js';
import type { KeyPairs } from './key-pairs.js';
import { authenticationOf, runPairing } from './pairing.js';
import type { PairingUser } from './user.js';

/** What the links of one stack share. */
export interface SecuritySetting {
  identity: Identity;
  bonds: Bonds;
  keyPairs: KeyPairs;
}

/** The security manager of one link. As a central it pairs only when it is told to, but encrypts when a bonded peer asks. */
export class Security extends EventEmitter<{
  /** The peripheral asks for more than a bond gives. */
  pairingWanted: [];
  /** The peer pairs with the specification's debug key. */
  debugKey: [];
  /** Undefined if the peer wanted no bond. */
  paired: [bond: Bond | undefined];
  pairingFailed: [error: unknown];
}> {
  readonly encryption: Encryption;
  /** For a peripheral: answers when the central starts to pair. Without a user, pairing is refused. */
  user: PairingUser | undefined;
  peerUsedDebugKey = false;
  readonly #link: Link;
  readonly #setting: SecuritySetting;
  #exchange: Exchange | undefined;
  /** For whoever awaits the present or the next pairing. */
  #outcome: Pending<void> | undefined;
  /** After a timeout the specification allows no more pairing on the link. */
  #hasTimedOut = false;
  /** The peer may have given another identity than its address resolves to. */
  #identity: string;

  constructor(link: Link, setting: SecuritySetting) {
    super();
    this.#link = link;
    this.#setting = setting;
    this.#identity = setting.bonds.find(link.peer.address)?.identity.address ?? link.peer.address;
    this.encryption = new Encryption(link, () => this.#bondedKey);
    link.on('frame', ({ channel, payload }) => channel === Channel.Smp && this.#take(payload));
    link.on('end', () => this.#exchange?.fail(link.ended));
  }

  get bond(): Bond | undefined {
    return this.#setting.bonds.find(this.#identity);
  }

  get level(): SecurityLevel {
    return this.encryption.level;
  }

  get isEncrypted(): boolean {
    return this.level > 1;
  }

  get canEncrypt(): boolean {
    return this.#bondedKey !== undefined;
  }

  get canPair(): boolean {
    return !this.#hasTimedOut && !this.#exchange;
  }

  /** A central begins to pair, and a peripheral asks its central to. */
  async pair(user: PairingUser): Promise<void> {
    const link = this.#link;
    if (link.role === 'central' && !this.#exchange) await this.encryption.underWay?.catch(() => {});
    if (link.ended) throw link.ended;
    if (!this.canPair) throw new SecurityFailure('this link is busy with pairing, or closed to it');
    const { promise } = (this.#outcome ??= link.pending());
    if (link.role === 'central') this.#begin(user);
    else this.#askForSecurity(authenticationOf((this.user = user)));
    return promise;
  }

  /** Encrypts with the bond, unless the link is already encrypted. */
  async encrypt(): Promise<void> {
    const [{ encryption }, levelled] = [this, this.#bondedKey];
    if (!levelled) throw new SecurityFailure('the host has no bond with this address');
    if (this.isEncrypted) return;
    if (this.#exchange) throw new SecurityFailure('this link is busy with pairing');
    if (this.#link.role === 'central') return encryption.underWay ?? encryption.use(levelled);
    this.#askForSecurity(Authentication.Bonding);
    return encryption.next();
  }

  /** Ends the pairing that is under way, if there is one. */
  cancel(reason: number): void {
    this.#exchange?.refuse(reason);
  }

  get #bondedKey(): LevelledKey | undefined {
    const { bond } = this;
    const key = bond?.keys[this.#link.role];
    return key && { key, level: bond.level };
  }

  #send(pdu: SmpPdu): void {
    void this.#link.send(Channel.Smp, Smp.build(pdu));
  }

  #askForSecurity(authentication: number): void {
    this.#send({ name: 'SecurityRequest', authentication });
  }

  #begin(user: PairingUser): Exchange {
    const [link, { identity, keyPairs }] = [this.#link, this.#setting];
    if (link.role === 'peripheral')
      this.encryption.abandon(new SecurityFailure('the peer pairs anew, and does not use the bond'));
    const exchange = (this.#exchange = new Exchange(link, (error) => this.#failed(error)));
    const pairing = runPairing({
      link,
      exchange,
      user,
      identity,
      takeKeyPair: () => keyPairs.take(),
      onPeerKey: (x) => (this.peerUsedDebugKey = isDebugKey(x)) && this.emit('debugKey'),
      encryptWith: (key, level) => this.encryption.use({ key, level }),
    });
    const finished = pairing.then(
      (bond) => this.#exchange === exchange && this.#paired(exchange, bond),
      (error: unknown) => exchange.fail(error),
    );
    link.inBackground('the end of its pairing', finished);
    return exchange;
  }

  #paired(exchange: Exchange, bond: Bond | undefined): void {
    const { bonds } = this.#setting;
    exchange.finish();
    if (this.bond) bonds.delete(this.bond);
    if (bond) bonds.add(bond);
    this.#identity = bond?.identity.address ?? this.#identity;
    this.#outcome?.resolve();
    [this.#exchange, this.#outcome] = [undefined, undefined];
    this.#link.note(bond ? 'is bonded' : 'has paired, and wants no bond');
    this.emit('paired', bond);
  }

  #failed(error: unknown): void {
    this.#hasTimedOut ||= error instanceof ProtocolTimeout;
    // Encryption that a central has started continues, and its controller would refuse a second start.
    if (this.#link.role === 'peripheral') this.encryption.abandon(error);
    this.#outcome?.reject(error);
    [this.#exchange, this.#outcome] = [undefined, undefined];
    this.emit('pairingFailed', error);
  }

  #take(payload: Buffer): void {
    const [link, name, pdu] = [this.#link, Smp.nameIn(payload), Smp.parse(payload)];
    // The specification says to ignore reserved codes.
    if (!name || this.#hasTimedOut) return;
    if (!pdu) {
      const flaw = `a malformed SMP ${titleOf(name)}`;
      link.protocolError(flaw);
      if (this.#exchange) this.#exchange.refuse(SmpError.INVALID_PARAMETERS, `the peer sent ${flaw}`);
      else if (name !== 'PairingFailed') this.#send({ name: 'PairingFailed', reason: SmpError.INVALID_PARAMETERS });
    } else if (pdu.name === 'SecurityRequest' || (pdu.name === 'PairingRequest' && !this.#exchange)) this.#asked(pdu);
    else if (this.#exchange) this.#exchange.take(pdu);
    // A central may refuse a Security Request. Anything else is left over from a pairing that has failed.
    else if (pdu.name === 'PairingFailed' && link.role === 'peripheral' && (this.#outcome || this.encryption.underWay))
      this.#failed(smpFailure(pdu.reason, true));
  }

  #asked(pdu: SmpPdu<'SecurityRequest' | 'PairingRequest'>): void {
    const link = this.#link;
    const refuse = (reason: number = SmpError.PAIRING_NOT_SUPPORTED) => {
      if (!this.#exchange) this.#send({ name: 'PairingFailed', reason });
    };
    if ((pdu.name === 'SecurityRequest') !== (link.role === 'central')) return refuse(SmpError.COMMAND_NOT_SUPPORTED);
    const answer = () => {
      if (!this.canPair || link.ended) return;
      if (pdu.name === 'SecurityRequest') this.#secureFor(pdu.authentication);
      else if (this.user) this.#begin(this.user).take(pdu);
      else refuse();
    };
    link.setting.answers.give('security', answer, refuse);
  }

  #secureFor(authentication: number): void {
    const { bond } = this;
    this.#link.note('asked for security');
    if (this.encryption.underWay) return;
    const isTooWeak =
      bond &&
      ((authentication & Authentication.Mitm && bond.level < 3) || (!isLegacy({ authentication }) && bond.legacy));
    if (this.canEncrypt && !isTooWeak) this.#link.inBackground('encryption', this.encrypt());
    else this.emit('pairingWanted');
  }
}
