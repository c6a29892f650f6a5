// The three phases of a pairing, for both roles (Core Specification, 3.H.2.1).
import { NO_ADDRESS } from '../../ble/address.js';
import { ADDRESS_TYPES, addressTypeOf } from '../../ble/hci-values.js';
import { agreementOf, Authentication, Io, KEY_SIZES, KeyBit, type PairingFeatures, SmpError } from '../../ble/smp.js';
import { SecurityFailure } from '../errors.js';
import type { Link } from '../link.js';
import type { Identity } from '../privacy.js';
import { authenticate, type Session } from './authentication.js';
import type { Bond, LongTermKey, SecurityLevel } from './bonds.js';
import type { Exchange } from './exchange.js';
import type { PairingUser } from './user.js';

const OUR_KEYS = KeyBit.Encryption | KeyBit.Identity;

interface PairingSetting extends Pick<Session, 'exchange' | 'user' | 'takeKeyPair' | 'onPeerKey'> {
  link: Link;
  identity: Identity;
  /** A central starts encryption with the key, and a peripheral awaits that. */
  encryptWith(key: LongTermKey, level: SecurityLevel): Promise<void>;
}

export const authenticationOf = ({ wantsMitm, legacy }: PairingUser): number =>
  Authentication.Bonding | (wantsMitm ? Authentication.Mitm : 0) | (legacy ? 0 : Authentication.SecureConnections);

function featuresOf(user: PairingUser, request?: PairingFeatures): PairingFeatures {
  return {
    io: user.io,
    outOfBand: Number(user.outOfBand !== undefined),
    authentication: authenticationOf(user),
    keySize: KEY_SIZES.most,
    initiatorKeys: OUR_KEYS & (request?.initiatorKeys ?? OUR_KEYS),
    responderKeys: OUR_KEYS & (request?.responderKeys ?? OUR_KEYS),
  };
}

async function agreeOnFeatures({
  exchange,
  user,
  link,
}: PairingSetting): Promise<Pick<Session, 'features' | 'agreement'>> {
  const isInitiator = link.role === 'central';
  if (isInitiator) exchange.send({ name: 'PairingRequest', ...featuresOf(user) });
  const theirs = await exchange.receive(isInitiator ? 'PairingResponse' : 'PairingRequest');
  if (theirs.io > Io.KeyboardDisplay || theirs.outOfBand > 1 || theirs.keySize > KEY_SIZES.most)
    throw exchange.refuse(SmpError.INVALID_PARAMETERS, "the peer's features hold a reserved value");
  if (theirs.keySize < KEY_SIZES.least)
    throw exchange.refuse(SmpError.ENCRYPTION_KEY_SIZE, `the peer offers a key of ${theirs.keySize} bytes`);
  const features = isInitiator
    ? { initiator: featuresOf(user), responder: theirs }
    : { initiator: theirs, responder: featuresOf(user, theirs) };
  const agreement = agreementOf(features.initiator, features.responder);
  const objection = user.objectTo?.(agreement);
  if (objection) throw exchange.refuse(SmpError.AUTHENTICATION_REQUIREMENTS, undefined, new SecurityFailure(objection));
  if (!isInitiator) exchange.send({ ...features.responder, name: 'PairingResponse' });
  return { features, agreement };
}

function sendKeys(
  { exchange, identity, link }: PairingSetting,
  keys: number,
  keySize: number,
): LongTermKey | undefined {
  const { random } = link.setting.surroundings;
  let own: LongTermKey | undefined;
  if (keys & KeyBit.Encryption) {
    own = { key: random(16).fill(0, keySize), rand: random(8), ediv: random(2).readUInt16LE(0) };
    exchange.send({ name: 'EncryptionInformation', key: own.key });
    exchange.send({ name: 'CentralIdentification', rand: own.rand, ediv: own.ediv });
  }
  if (keys & KeyBit.Identity) {
    // A key of zeros says that we have no private addresses.
    exchange.send({ name: 'IdentityInformation', key: identity.irk ?? Buffer.alloc(16) });
    exchange.send({ name: 'IdentityAddressInformation', addressType: ADDRESS_TYPES.random, address: identity.address });
  }
  return own;
}

async function receiveKeys(
  exchange: Exchange,
  keys: number,
): Promise<{ key?: LongTermKey } & Partial<Pick<Bond, 'identity' | 'irk'>>> {
  let key: LongTermKey | undefined;
  if (keys & KeyBit.Encryption) {
    const information = await exchange.receive('EncryptionInformation');
    const { rand, ediv } = await exchange.receive('CentralIdentification');
    key = { key: information.key, rand, ediv };
  }
  if (!(keys & KeyBit.Identity)) return { key };
  const irk = (await exchange.receive('IdentityInformation')).key;
  const { address, addressType } = await exchange.receive('IdentityAddressInformation');
  if (address === NO_ADDRESS) return { key };
  return {
    key,
    identity: { address, addressType: addressTypeOf(addressType) },
    irk: irk.some(Boolean) ? irk : undefined,
  };
}

/** Gives the bond, or undefined if the peer wants none. It ends when the controller has sent our keys. */
export async function runPairing(setting: PairingSetting): Promise<Bond | undefined> {
  const { exchange, link } = setting;
  const isInitiator = link.role === 'central';
  const { features, agreement } = await agreeOnFeatures(setting);
  const { initiator, responder } = features;
  const { legacy } = agreement;
  const keySize = Math.min(initiator.keySize, responder.keySize);
  const level = agreement.method === 'Just Works' ? 2 : legacy || keySize < KEY_SIZES.most ? 3 : 4;

  let first!: { key: LongTermKey; encrypted: Promise<void> };
  await authenticate({
    ...setting,
    random: link.setting.surroundings.random,
    own: isInitiator ? 'initiator' : 'responder',
    addresses: isInitiator
      ? { initiator: link.own, responder: link.peer }
      : { initiator: link.peer, responder: link.own },
    features,
    agreement,
    onKey(whole) {
      const key = { key: Buffer.from(whole).fill(0, keySize), rand: Buffer.alloc(8), ediv: 0 };
      first = { key, encrypted: setting.encryptWith(key, level) };
    },
  });
  await exchange.during(first.encrypted);
  exchange.checkSilence('before the link was encrypted');

  // Secure Connections has made its key already. The responder sends first.
  const agreed = (whose: 'initiatorKeys' | 'responderKeys') =>
    initiator[whose] & responder[whose] & (legacy ? OUR_KEYS : KeyBit.Identity);
  let own = isInitiator ? undefined : sendKeys(setting, agreed('responderKeys'), keySize);
  const theirs = await receiveKeys(exchange, agreed(isInitiator ? 'responderKeys' : 'initiatorKeys'));
  if (isInitiator) own = sendKeys(setting, agreed('initiatorKeys'), keySize);
  await exchange.during(exchange.sent);

  if (!(initiator.authentication & responder.authentication & Authentication.Bonding)) return undefined;
  const keys = legacy ? { central: theirs.key, peripheral: own } : { central: first.key, peripheral: first.key };
  return { identity: theirs.identity ?? link.peer, irk: theirs.irk, level, legacy, keys, subscriptions: new Map() };
}
