import { Status } from '../../../ble/hci-values.js';
import { Io, SmpError } from '../../../ble/smp.js';
import type { Connection } from '../../../stack/connection.js';
import { ProtocolTimeout, SecurityFailure } from '../../../stack/errors.js';
import type { PairingUser } from '../../../stack/smp/user.js';
import type { Dialect } from './dialect.js';
import type { Mcu } from './mcu.js';

// Zephyr's bt_security_err.
const AUTH_FAILURE = 1;
const KEY_MISSING = 2;
const UNSPECIFIED = 9;

/** The peer's address as Zephyr prints it: the identity address once there is a bond. */
export const nameOf = ({ identity }: Pick<Connection, 'identity'>): string =>
  `${identity.address} (${identity.addressType})`;

/** The callbacks that Zephyr gives an application. */
interface SecurityEvents {
  askToConfirm(passkey: string): void;
  /** Called before the line that reports the result, as Zephyr's ATT layer is notified first. */
  settling?(secured: boolean): void;
  settled?(secured: boolean): void;
  pairingFailed(print: () => void): void;
}

/** Pairing and encryption on one link, with the lines that both samples print for them. */
export class Security {
  readonly #connection: Connection;
  readonly #mcu: Mcu;
  readonly #dialect: Dialect;
  readonly #events: SecurityEvents;
  readonly #user: PairingUser;
  #confirm: (() => void) | undefined;
  #timedOut = false;

  constructor(connection: Connection, mcu: Mcu, dialect: Dialect, events: SecurityEvents) {
    this.#connection = connection;
    this.#mcu = mcu;
    this.#dialect = dialect;
    this.#events = events;
    const { security, link } = connection;
    this.#user = security.user = {
      io: Io.DisplayYesNo,
      wantsMitm: true,
      show: (passkey) => mcu.print(`Passkey for ${nameOf(connection)}: ${passkey}\n`),
      compare: (passkey) =>
        new Promise((resolve) => {
          this.#confirm = () => resolve(true);
          events.askToConfirm(passkey);
        }),
    };
    security.on('pairingWanted', () => link.inBackground('a pairing', security.pair(this.#user)));
    security.on('debugKey', () => {
      mcu.print('I: Remote is using Debug Public key\n');
      // Zephyr keeps such a bond only as long as its link.
      link.once('end', () => security.bond && mcu.settings.bonds.delete(security.bond));
    });
    security.encryption.on('encrypted', (level) =>
      this.#settle(true, `Security changed: ${nameOf(connection)} level ${level}`),
    );
    security.encryption.on('failed', ({ reasons }) => {
      if (link.role === 'central')
        this.#securityFailed(reasons.hciReason === Status.KeyMissing ? KEY_MISSING : UNSPECIFIED);
    });
    security.on('paired', (bond) => mcu.print(`Pairing completed: ${nameOf(connection)}, bonded: ${bond ? 1 : 0}\n`));
    security.on('pairingFailed', (error) => this.#pairingFailed(error));
  }

  /** Raises security as the central. Returns false if nothing will happen. */
  raise(): boolean {
    const { security, link } = this.#connection;
    if (this.#timedOut || security.isEncrypted) return false;
    if (security.canPair)
      link.inBackground('security', security.canEncrypt ? security.encrypt() : security.pair(this.#user));
    return true;
  }

  answer(accept: boolean): void {
    const confirm = this.#confirm;
    this.#confirm = undefined;
    if (accept) confirm?.();
    else this.#connection.security.cancel(SmpError.CONFIRM_VALUE_FAILED);
    this.#mcu.print(`Numeric ${accept ? 'Match' : 'Reject'}, conn 0x20002000\n`);
  }

  #pairingFailed(error: unknown): void {
    const [mcu, peer] = [this.#mcu, nameOf(this.#connection)];
    const failure = error instanceof SecurityFailure ? error : undefined;
    const smpReason = failure?.reasons.smpReason;
    if (failure?.byPeer) mcu.print(`E: pairing failed (peer reason 0x${smpReason?.toString(16)})\n`);
    if (failure?.byPeer && this.#confirm) mcu.print(`Pairing cancelled: ${peer}\n`);
    if (error instanceof ProtocolTimeout) {
      this.#timedOut = true;
      mcu.print('E: SMP Timeout\n');
    }
    this.#confirm = undefined;
    const reason = smpReason === SmpError.CONFIRM_VALUE_FAILED ? AUTH_FAILURE : UNSPECIFIED;
    this.#securityFailed(reason);
    const line = `Pairing failed conn: ${peer}, reason ${reason}${this.#dialect.errorName}\n`;
    this.#events.pairingFailed(() => mcu.print(line));
  }

  #securityFailed(reason: number): void {
    this.#settle(false, `Security failed: ${nameOf(this.#connection)} level 1 err ${reason}${this.#dialect.errorName}`);
  }

  #settle(secured: boolean, line: string): void {
    this.#events.settling?.(secured);
    this.#mcu.print(`${line}\n`);
    this.#events.settled?.(secured);
  }
}
