// The Security Manager Protocol (Core Specification, 3.H.3).
import { address, bytes, secret, u8, u16, type Values } from './fields.js';
import { key } from './hci-commands.js';
import { type NameIn, type PacketOf, Protocol } from './layout.js';

const features = { io: u8, outOfBand: u8, authentication: u8, keySize: u8, initiatorKeys: u8, responderKeys: u8 };
/** Secret, because a passkey can be found from these by brute force. */
const proof = { value: secret(bytes(16)) };

const TABLE = {
  PairingRequest: [0x01, features],
  PairingResponse: [0x02, features],
  PairingConfirm: [0x03, proof],
  PairingRandom: [0x04, proof],
  PairingFailed: [0x05, { reason: u8 }],
  EncryptionInformation: [0x06, { key }],
  CentralIdentification: [0x07, { ediv: u16, rand: bytes(8) }],
  IdentityInformation: [0x08, { key }],
  IdentityAddressInformation: [0x09, { addressType: u8, address }],
  SigningInformation: [0x0a, { key }],
  SecurityRequest: [0x0b, { authentication: u8 }],
  PairingPublicKey: [0x0c, { x: bytes(32), y: bytes(32) }],
  PairingDhKeyCheck: [0x0d, proof],
  KeypressNotification: [0x0e, { kind: u8 }],
} as const;

export const Smp = new Protocol(TABLE);

export type SmpName = NameIn<typeof TABLE>;
export type SmpPdu<Name extends SmpName = SmpName> = PacketOf<typeof TABLE, Name>;
export type PairingFeatures = Values<typeof features>;

export const Io = { Display: 0, DisplayYesNo: 1, Keyboard: 2, None: 3, KeyboardDisplay: 4 } as const;
export const Authentication = { Bonding: 0x01, Mitm: 0x04, SecureConnections: 0x08 } as const;
export const KeyBit = { Encryption: 0x01, Identity: 0x02, Signing: 0x04 } as const;
export const KEY_SIZES = { least: 7, most: 16 };

export const SmpError = {
  PASSKEY_ENTRY_FAILED: 0x01,
  OOB_NOT_AVAILABLE: 0x02,
  AUTHENTICATION_REQUIREMENTS: 0x03,
  CONFIRM_VALUE_FAILED: 0x04,
  PAIRING_NOT_SUPPORTED: 0x05,
  ENCRYPTION_KEY_SIZE: 0x06,
  COMMAND_NOT_SUPPORTED: 0x07,
  UNSPECIFIED_REASON: 0x08,
  REPEATED_ATTEMPTS: 0x09,
  INVALID_PARAMETERS: 0x0a,
  DHKEY_CHECK_FAILED: 0x0b,
  NUMERIC_COMPARISON_FAILED: 0x0c,
  BR_EDR_PAIRING_IN_PROGRESS: 0x0d,
  CROSS_TRANSPORT_KEY_DERIVATION_GENERATION_NOT_ALLOWED: 0x0e,
  KEY_REJECTED: 0x0f,
  BUSY: 0x10,
} as const;

export type PairingKind = 'Just Works' | 'numeric comparison' | 'passkey entry' | 'out-of-band data';
export type Party = 'initiator' | 'responder';

export interface Agreement {
  legacy: boolean;
  method: PairingKind;
  enteredOn?: Party | 'both';
}

type Offer = Pick<PairingFeatures, 'io' | 'outOfBand' | 'authentication'>;

export const isLegacy = ({ authentication }: Pick<Offer, 'authentication'>): boolean =>
  !(authentication & Authentication.SecureConnections);

/** What a pairing request and its response agree on (3.H.2.3.5.1). */
export function agreementOf(request: Offer, response: Offer): Agreement {
  const both = [request, response];
  const legacy = both.some(isLegacy);
  if (both[legacy ? 'every' : 'some'](({ outOfBand }) => outOfBand !== 0))
    return { legacy, method: 'out-of-band data' };

  const types = ({ io }: Offer) => io === Io.Keyboard || io === Io.KeyboardDisplay;
  const confirms = ({ io }: Offer) => io === Io.DisplayYesNo || io === Io.KeyboardDisplay;
  const wantsMitm = both.some(({ authentication }) => authentication & Authentication.Mitm);
  if (!wantsMitm || both.some(({ io }) => io === Io.None)) return { legacy, method: 'Just Works' };
  if (!legacy && both.every(confirms)) return { legacy, method: 'numeric comparison' };
  if (!both.some(types)) return { legacy, method: 'Just Works' };
  if (both.every(({ io }) => io === Io.Keyboard)) return { legacy, method: 'passkey entry', enteredOn: 'both' };
  const enteredOn = request.io === Io.Keyboard || !types(response) ? 'initiator' : 'responder';
  return { legacy, method: 'passkey entry', enteredOn };
}
