// Phase 2 of pairing, for both roles: from the two sides' features to a key (Core Specification, 3.H.2.3.5).
import type { BleAddress } from '../../ble/address.js';
import { type Agreement, type PairingFeatures, type Party, Smp, SmpError } from '../../ble/smp.js';
import { isDebugKey } from '../../ble/debug-key.js';
import type { RandomBytes } from '../../support/random.js';
import { c1, f4, f5, f6, g2, type KeyPair, s1 } from './crypto.js';
import type { Exchange } from './exchange.js';
import type { PairingUser } from './user.js';

const ZERO: Buffer = Buffer.alloc(16);
const PASSKEY_BITS = 20;

type Both<T> = Record<Party, T>;

export interface Session {
  exchange: Exchange;
  user: PairingUser;
  random: RandomBytes;
  /** Our role in the pairing. */
  own: Party;
  addresses: Both<BleAddress>;
  features: Both<PairingFeatures>;
  agreement: Agreement;
  /** With `outOfBandRandom` if we have handed out data for this pair. */
  takeKeyPair(): { keyPair: KeyPair; outOfBandRandom?: Buffer };
  onPeerKey(x: Buffer): void;
  /** A responder must be ready for encryption before it sends its last PDU. */
  onKey(key: Buffer): void;
}

const other = (party: Party): Party => (party === 'initiator' ? 'responder' : 'initiator');
const byParty = <T>(own: Party, ours: T, theirs: T) => ({ [own]: ours, [other(own)]: theirs }) as Both<T>;
const digitsOf = (number: number) => String(number % 1e6).padStart(6, '0');

function asKey(passkey: number): Buffer {
  const key = Buffer.alloc(16);
  key.writeUInt32LE(passkey);
  return key;
}

/** Calls one of the user's callbacks. If that throws, the pairing fails with its error. */
async function ask<T>({ exchange }: Session, reason: number, question: () => T | Promise<T>): Promise<T> {
  try {
    return await question();
  } catch (error) {
    throw exchange.refuse(reason, undefined, error);
  }
}

async function passkeyOf(session: Session): Promise<number> {
  const { exchange, user, random, own, agreement } = session;
  const failed = SmpError.PASSKEY_ENTRY_FAILED;
  if (agreement.enteredOn === other(own)) {
    const digits = digitsOf(random(4).readUInt32LE(0));
    ask(session, failed, () => user.show?.(digits)).catch(() => {});
    return Number(digits);
  }
  const enter = async () => {
    const digits = await user.enter?.();
    if (digits === undefined || /^\d{1,6}$/.test(digits)) return digits;
    throw new TypeError(`A passkey is up to six digits, not ${JSON.stringify(digits)}`);
  };
  const digits = await exchange.during(ask(session, failed, enter));
  if (digits === undefined) throw exchange.refuse(failed);
  return Number(digits);
}

/** Exchanges a PDU. The initiator sends first. The responder receives and checks before it answers. */
async function swap(
  { exchange, own }: Session,
  name: 'PairingConfirm' | 'PairingRandom' | 'PairingDhKeyCheck',
  value: Buffer,
  check = (_theirs: Buffer) => {},
): Promise<Buffer> {
  if (own === 'initiator') exchange.send({ name, value });
  const theirs = (await exchange.receive(name)).value;
  check(theirs);
  if (own === 'responder') exchange.send({ name, value });
  return theirs;
}

function mustMatch(
  { exchange }: Session,
  told: Buffer,
  computed: Buffer,
  reason: number = SmpError.CONFIRM_VALUE_FAILED,
) {
  if (!told.equals(computed)) throw exchange.refuse(reason);
}

/** Each side commits to a random number, and then reveals it. `onRevealed` comes before our last PDU. */
async function commitAndReveal(
  session: Session,
  confirmOf: (party: Party, random: Buffer) => Buffer,
  onRevealed = (_randoms: Both<Buffer>) => {},
): Promise<Both<Buffer>> {
  const { own } = session;
  const ours = session.random(16);
  const confirm = await swap(session, 'PairingConfirm', confirmOf(own, ours));
  const theirs = await swap(session, 'PairingRandom', ours, (random) => {
    // A peer that echoes our own values would otherwise pass.
    if (random.equals(ours)) throw session.exchange.refuse(SmpError.CONFIRM_VALUE_FAILED);
    mustMatch(session, confirm, confirmOf(other(own), random));
    onRevealed(byParty(own, ours, random));
  });
  return byParty(own, ours, theirs);
}

async function legacy(session: Session): Promise<void> {
  const { exchange, agreement, features, addresses, user } = session;
  let key = ZERO;
  if (agreement.method === 'passkey entry') key = asKey(await passkeyOf(session));
  if (agreement.method === 'out-of-band data') {
    if (!user.outOfBand || !('key' in user.outOfBand)) throw exchange.refuse(SmpError.OOB_NOT_AVAILABLE);
    key = user.outOfBand.key;
  }
  const request = Smp.build({ ...features.initiator, name: 'PairingRequest' });
  const response = Smp.build({ ...features.responder, name: 'PairingResponse' });
  await commitAndReveal(
    session,
    (_, random) => c1(key, random, request, response, addresses.initiator, addresses.responder),
    (randoms) => session.onKey(s1(key, randoms.responder, randoms.initiator)),
  );
}

/** The nonces that stage 1 ends with, and the secret that each side's DHKey check is to prove. */
interface Stage1 {
  nonces: Both<Buffer>;
  secrets: Both<Buffer>;
}

async function byComparison(session: Session, x: Both<Buffer>): Promise<Stage1> {
  const { exchange, own, user } = session;
  const ours = session.random(16);
  const confirmOf = (nonce: Buffer) => f4(x.responder, x.initiator, nonce, 0);
  if (own === 'responder') exchange.send({ name: 'PairingConfirm', value: confirmOf(ours) });
  const confirm = own === 'initiator' ? (await exchange.receive('PairingConfirm')).value : undefined;
  const theirs = await swap(
    session,
    'PairingRandom',
    ours,
    (nonce) => confirm && mustMatch(session, confirm, confirmOf(nonce)),
  );
  const nonces = byParty(own, ours, theirs);
  if (session.agreement.method === 'numeric comparison') {
    const digits = digitsOf(g2(x.initiator, x.responder, nonces.initiator, nonces.responder));
    const failed = SmpError.NUMERIC_COMPARISON_FAILED;
    if (!(await exchange.during(ask(session, failed, () => user.compare?.(digits))))) throw exchange.refuse(failed);
  }
  return { nonces, secrets: byParty(own, ZERO, ZERO) };
}

async function byPasskey(session: Session, x: Both<Buffer>): Promise<Stage1> {
  const passkey = await passkeyOf(session);
  const round = (bit: number) =>
    commitAndReveal(session, (party, nonce) => f4(x[party], x[other(party)], nonce, 0x80 | ((passkey >> bit) & 1)));
  for (let bit = 0; bit < PASSKEY_BITS - 1; bit++) await round(bit);
  return { nonces: await round(PASSKEY_BITS - 1), secrets: byParty(session.own, asKey(passkey), asKey(passkey)) };
}

async function byOutOfBand(session: Session, x: Both<Buffer>, ownRandom: Buffer | undefined): Promise<Stage1> {
  const { exchange, own, user, features } = session;
  const peer = other(own);
  const data = user.outOfBand && 'confirm' in user.outOfBand ? user.outOfBand : undefined;
  const ours = features[peer].outOfBand ? ownRandom : ZERO;
  if (!ours || (features[own].outOfBand && !data)) throw exchange.refuse(SmpError.OOB_NOT_AVAILABLE);
  if (data) mustMatch(session, data.confirm, f4(x[peer], x[peer], data.random, 0));
  const nonce = session.random(16);
  const nonces = byParty(own, nonce, await swap(session, 'PairingRandom', nonce));
  return { nonces, secrets: byParty(own, ours, data?.random ?? ZERO) };
}

async function secureConnections(session: Session): Promise<void> {
  const { exchange, own, addresses, features } = session;
  const { keyPair, outOfBandRandom } = session.takeKeyPair();
  const ownKey = { name: 'PairingPublicKey', ...keyPair.publicKey } as const;
  if (own === 'initiator') exchange.send(ownKey);
  const peerKey = await exchange.receive('PairingPublicKey');
  session.onPeerKey(peerKey.x);
  const dhKey = keyPair.sharedWith(peerKey);
  if (!dhKey) throw exchange.refuse(SmpError.DHKEY_CHECK_FAILED, "the peer's public key is not on the curve");
  if (peerKey.x.equals(ownKey.x) && !isDebugKey(ownKey.x))
    throw exchange.refuse(SmpError.DHKEY_CHECK_FAILED, 'the peer sent our own public key');
  if (own === 'responder') exchange.send(ownKey);

  const x = byParty(own, ownKey.x, peerKey.x);
  const { method } = session.agreement;
  const { nonces, secrets } = await (method === 'passkey entry'
    ? byPasskey(session, x)
    : method === 'out-of-band data'
      ? byOutOfBand(session, x, outOfBandRandom)
      : byComparison(session, x));

  const { macKey, ltk } = f5(dhKey, nonces.initiator, nonces.responder, addresses.initiator, addresses.responder);
  const checkOf = (by: Party) => {
    const [{ io, outOfBand, authentication }, to] = [features[by], other(by)];
    return f6(
      macKey,
      nonces[by],
      nonces[to],
      secrets[to],
      Buffer.of(io, outOfBand, authentication),
      addresses[by],
      addresses[to],
    );
  };
  await swap(session, 'PairingDhKeyCheck', checkOf(own), (check) => {
    mustMatch(session, check, checkOf(other(own)), SmpError.DHKEY_CHECK_FAILED);
    session.onKey(ltk);
  });
}

/** Ends once `onKey` has been called with the key to encrypt with. */
export const authenticate = (session: Session): Promise<void> =>
  session.agreement.legacy ? legacy(session) : secureConnections(session);
