import type { Agreement } from '../../ble/smp.js';

/** What one side of Secure Connections hands the other outside Bluetooth, as by NFC. Low byte first. */
export interface OutOfBandData {
  random: Buffer;
  confirm: Buffer;
}

/** A device's means of pairing, and the person who works them. An error from a function fails the pairing. */
export interface PairingUser {
  /** One of `Io`. */
  io: number;
  wantsMitm: boolean;
  /** Offers no Secure Connections. */
  legacy?: boolean;
  /** The peer's data, or for legacy pairing the key that both sides have. */
  outOfBand?: OutOfBandData | { key: Buffer };
  /** Says why the method that the two sides arrived at will not do. */
  objectTo?(agreement: Agreement): string | undefined;
  compare?(passkey: string): boolean | Promise<boolean>;
  /** Undefined cancels. */
  enter?(): string | undefined | Promise<string | undefined>;
  show?(passkey: string): void | Promise<void>;
}
