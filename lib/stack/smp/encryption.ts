import { EventEmitter } from 'node:events';
import { describeHciError } from '../../ble/codes.js';
import type { HciEvent } from '../../ble/hci-events.js';
import { Status } from '../../ble/hci-values.js';
import { Disagreement, SecurityFailure } from '../errors.js';
import type { Link, Pending } from '../link.js';
import type { LongTermKey, SecurityLevel } from './bonds.js';

export interface LevelledKey {
  key: LongTermKey;
  level: SecurityLevel;
}

const failure = (hciReason: number) =>
  new SecurityFailure(`encryption failed with HCI error ${describeHciError(hciReason)}`, { hciReason });

/** A link's encryption: a central starts it, and a peripheral is asked for its key. */
export class Encryption extends EventEmitter<{ encrypted: [level: SecurityLevel]; failed: [SecurityFailure] }> {
  level: SecurityLevel = 1;
  readonly #link: Link;
  readonly #bondedKey: () => LevelledKey | undefined;
  /** For a peripheral: the key of the pairing that is under way. */
  #fresh: LevelledKey | undefined;
  /** The security level of the key that the controller has been given. */
  #comingLevel: SecurityLevel = 1;
  #outcome: Pending<void> | undefined;

  constructor(link: Link, bondedKey: () => LevelledKey | undefined) {
    super();
    this.#link = link;
    this.#bondedKey = bondedKey;
    link.on('event', (event) => this.#take(event));
  }

  /** Undefined unless somebody awaits encryption. */
  get underWay(): Promise<void> | undefined {
    return this.#outcome?.promise;
  }

  /** Resolves when the link is next encrypted. */
  next(): Promise<void> {
    return (this.#outcome ??= this.#link.pending()).promise;
  }

  /** A central starts encryption with this key. A peripheral has it ready. */
  use(levelled: LevelledKey): Promise<void> {
    const [link, encrypted] = [this.#link, this.next()];
    if (link.role === 'peripheral') this.#fresh = levelled;
    else {
      this.#comingLevel = levelled.level;
      link.command({ name: 'LeEnableEncryption', handle: link.handle, ...levelled.key }).catch((error: unknown) => {
        this.abandon(error instanceof Disagreement && error.status ? failure(error.status) : error);
      });
    }
    return encrypted;
  }

  abandon(error: unknown): void {
    this.#outcome?.reject(error);
    [this.#outcome, this.#fresh] = [undefined, undefined];
  }

  #fail(status: number): void {
    const error = failure(status);
    this.abandon(error);
    this.emit('failed', error);
  }

  #take(event: HciEvent): void {
    if (event.name === 'LeLongTermKeyRequest') return this.#giveKey(event);
    if (event.name !== 'EncryptionChange' && event.name !== 'EncryptionKeyRefreshComplete') return;
    if (event.status !== Status.Success) return this.#fail(event.status);
    if (event.name === 'EncryptionChange' && !event.encrypted) {
      this.level = 1;
      return this.#fail(Status.AuthenticationFailure);
    }
    this.level = this.#comingLevel;
    this.#outcome?.resolve();
    [this.#outcome, this.#fresh] = [undefined, undefined];
    this.#link.note(`is encrypted, at level ${this.level}`);
    this.emit('encrypted', this.level);
  }

  #giveKey({ handle, rand, ediv }: HciEvent<'LeLongTermKeyRequest'>): void {
    const link = this.#link;
    const refuse = () => {
      link.inBackground('an answer', link.command({ name: 'LeLongTermKeyRequestNegativeReply', handle }));
      this.#fail(Status.KeyMissing);
    };
    const give = () => {
      const found = this.#fresh ?? this.#bondedKey();
      if (!found || found.key.ediv !== ediv || !found.key.rand.equals(rand)) return refuse();
      this.#comingLevel = found.level;
      link.inBackground('its key', link.command({ name: 'LeLongTermKeyRequestReply', handle, key: found.key.key }));
    };
    link.setting.answers.give('key', give, refuse);
  }
}
