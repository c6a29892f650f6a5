import type { Agreement } from '../../ble/smp.js';

/** What one side of Secure Connections hands the other outside Bluetooth, as by NFC. Low byte first. */
export interface OutOfBandData {
  random: Buffer;
  confirm: Buffer;
}

/** A device's pairing capabilities and its user's answers. An error from a callback fails the pairing. */
export interface PairingUser {
  /** One of `Io`. */
  io: number;
  wantsMitm: boolean;
  /** Offers no Secure Connections. */
  legacy?: boolean;
  /** The peer's data, or for legacy pairing the key that both sides have. */
  outOfBand?: OutOfBandData | { key: Buffer };
  /** Returns why the negotiated pairing method is not acceptable, if it is not. */
  objectTo?(agreement: Agreement): string | undefined;
  compare?(passkey: string): boolean | Promise<boolean>;
  /** Returns the passkey, or undefined to cancel. */
  enter?(): string | undefined | Promise<string | undefined>;
  show?(passkey: string): void | Promise<void>;
}
