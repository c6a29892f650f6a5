import { isDebugKey } from '../../../ble/debug-key.js';
import type { Connection } from '../../../host/stack-types.js';
import type { Dialect } from './dialect.js';
import type { Mcu } from './mcu.js';

const FEATURES = { ioCap: 1 /* display with yes and no */, bondingFlags: 1, mitm: true };
const NUMERIC_COMPARISON = 4;
const SMP_CONFIRM_FAILED = 0x04;
const HCI_KEY_MISSING = 0x06;

// Zephyr's bt_security_err.
const AUTH_FAILURE = 1;
const KEY_MISSING = 2;
const UNSPECIFIED = 9;

/** The callbacks that Zephyr gives an application. */
export interface SecurityEvents {
  peerName(): string;
  askToConfirm(passkey: string): void;
  /** Before the line that reports it, as the ATT layer hears of it first. */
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
  #confirm: (() => void) | undefined;
  #pairing = false;
  #usedPasskey = false;
  #timedOut = false;

  constructor(connection: Connection, mcu: Mcu, dialect: Dialect, events: SecurityEvents) {
    this.#connection = connection;
    this.#mcu = mcu;
    this.#dialect = dialect;
    this.#events = events;
    const { smp } = connection;
    smp.on('pairingRequest', (_request, answer) => {
      this.#pairing = true;
      answer(FEATURES);
    });
    smp.on('passkeyExchange', (model, passkey, confirm) => {
      this.#usedPasskey = true;
      // With no keyboard of its own, it is always the one to show the passkey.
      if (model !== NUMERIC_COMPARISON) return mcu.print(`Passkey for ${events.peerName()}: ${passkey}\n`);
      this.#confirm = confirm;
      events.askToConfirm(passkey);
    });
    smp.on('peerKey', (x) => {
      if (!isDebugKey(x)) return;
      mcu.print('I: Remote is using Debug Public key\n');
      // Zephyr keeps such a bond only as long as its link.
      connection.once('disconnect', () => mcu.settings.delete(`keys 01:${connection.peerAddress}`));
    });
    smp.on('encrypt', (status, level) => {
      if (status === 0)
        this.#settle(
          true,
          `Security changed: ${events.peerName()} level ${(this.#pairing ? this.#usedPasskey : level?.mitm) ? 4 : 2}`,
        );
      else if (events.settled) this.#securityFailed(status === HCI_KEY_MISSING ? KEY_MISSING : UNSPECIFIED);
    });
    smp.on('pairingComplete', ({ bond }) => {
      this.#pairing = false;
      mcu.print(`Pairing completed: ${events.peerName()}, bonded: ${Number(bond)}\n`);
    });
    smp.on('pairingFail', (reason, fromPeer) => {
      if (fromPeer) mcu.print(`E: pairing failed (peer reason 0x${reason.toString(16)})\n`);
      if (fromPeer && this.#confirm) mcu.print(`Pairing cancelled: ${events.peerName()}\n`);
      this.#pairingFailed(reason === SMP_CONFIRM_FAILED ? AUTH_FAILURE : UNSPECIFIED);
    });
    smp.on('timeout', () => {
      this.#timedOut = true;
      mcu.print('E: SMP Timeout\n');
      this.#pairingFailed(UNSPECIFIED);
    });
    connection.on('disconnect', () => this.#pairing && this.#pairingFailed(UNSPECIFIED));
  }

  /** For the central. False once a timeout has closed this link to pairing. */
  raise(): boolean {
    const { smp } = this.#connection;
    if (this.#timedOut) return false;
    if (smp.hasLtk) return smp.startEncryption();
    return (this.#pairing = smp.sendPairingRequest(FEATURES));
  }

  answer(accept: boolean): void {
    const confirm = this.#confirm;
    this.#confirm = undefined;
    if (accept) confirm?.();
    else this.#connection.smp.sendPairingFailed(SMP_CONFIRM_FAILED);
    this.#mcu.print(`Numeric ${accept ? 'Match' : 'Reject'}, conn 0x20002000\n`);
  }

  #pairingFailed(reason: number): void {
    this.#confirm = undefined;
    this.#pairing = this.#usedPasskey = false;
    this.#securityFailed(reason);
    const line = `Pairing failed conn: ${this.#events.peerName()}, reason ${reason}${this.#dialect.errorName}\n`;
    this.#events.pairingFailed(() => this.#mcu.print(line));
  }

  #securityFailed(reason: number): void {
    this.#settle(false, `Security failed: ${this.#events.peerName()} level 1 err ${reason}${this.#dialect.errorName}`);
  }

  #settle(secured: boolean, line: string): void {
    this.#events.settling?.(secured);
    this.#mcu.print(`${line}\n`);
    this.#events.settled?.(secured);
  }
}
