import type { EventEmitter } from 'node:events';
import { describeHciError, describeSmpError } from '../ble/codes.js';
import { isDebugKey } from '../ble/debug-key.js';
import type { Reasons } from './failure.js';
import type { Connection, PairingFeatures } from './stack-types.js';

const Io = { Display: 0, DisplayYesNo: 1, Keyboard: 2, None: 3 };
const Model = { CentralEnters: 1, PeripheralEnters: 2, BothEnter: 3, Comparison: 4 };
const Failure = { PasskeyEntry: 0x01, AuthenticationRequirements: 0x03, Comparison: 0x0c };

export const JUST_WORKS: PairingFeatures = { ioCap: Io.None, bondingFlags: 1, mitm: false };

export type Compare = (passkey: string) => boolean | Promise<boolean>;

/** What the host's user does. With none of the three it is Just Works. */
export interface PairingMethod {
  /** Numeric comparison: says whether the peer shows the same digits. */
  compare?: Compare;
  /** Passkey entry on the host: gives the digits that the peer shows, or undefined to cancel. */
  enter?: () => string | undefined | Promise<string | undefined>;
  /** Passkey entry on the peer: is shown the digits to type there. */
  show?: (passkey: string) => void | Promise<void>;
  /** Offers no Secure Connections, as a host from before Bluetooth 4.2. */
  legacy?: boolean;
}

/** As Zephyr counts: 1 is open, 2 encrypted, 3 authenticated, and 4 authenticated with Secure Connections. */
export type SecurityLevel = 1 | 2 | 3 | 4;

/** A failure of the protocol, as opposed to an error from the test's own function. */
export class PairingFailure extends Error {
  readonly reasons: Reasons;

  constructor(problem: string, reasons: Reasons = {}) {
    super(problem);
    this.reasons = reasons;
  }
}

const levelOf = ({ mitm, sc }: { mitm: boolean; sc: boolean }): SecurityLevel => (mitm ? (sc ? 4 : 3) : 2);

export function featuresFor({ compare, enter, show, legacy }: PairingMethod): PairingFeatures {
  if ([compare, enter, show].filter(Boolean).length > 1)
    throw new TypeError('pair takes one of compare, enter and show');
  if (compare && legacy) throw new TypeError('Legacy pairing has no numeric comparison');
  const ioCap = compare ? Io.DisplayYesNo : enter ? Io.Keyboard : show ? Io.Display : Io.None;
  return { ioCap, bondingFlags: 1, mitm: ioCap !== Io.None, sc: !legacy };
}

/** The host's side of security on one link. No pairing starts until the test asks, even if the peer does. */
export class Pairing {
  level: SecurityLevel = 1;
  peerUsedDebugKey = false;
  readonly #smp: Connection['smp'];
  readonly #peerEnters: number;
  #answerRequest: ((features: PairingFeatures) => void) | undefined;

  constructor({ smp }: Connection, role: 'central' | 'peripheral' = 'central') {
    this.#smp = smp;
    this.#peerEnters = role === 'central' ? Model.PeripheralEnters : Model.CentralEnters;
    smp.on('pairingRequest', (_request, answer) => (this.#answerRequest = answer));
    smp.on('peerKey', (x) => (this.peerUsedDebugKey = isDebugKey(x)));
    smp.on('encrypt', (status, level) => status === 0 && level && (this.level = levelOf(level)));
    smp.on('pairingComplete', (result) => (this.level = levelOf(result)));
  }

  /** With a method it succeeds only if that was used: a fall back to Just Works is a failure. */
  pair(method: PairingMethod): Promise<void> {
    const smp = this.#smp;
    const features = featuresFor(method);
    let used = false;
    return this.#procedure((on, resolve, reject) => {
      on('passkeyExchange', (model: number, passkey: string, answer: (passkey?: string) => void) => {
        const cancel = (reason: number, error?: unknown) => {
          if (error) reject(error);
          smp.sendPairingFailed(reason);
        };
        const { compare, enter, show } = method;
        const act = async () => {
          if (model === Model.Comparison && compare)
            return (await compare(passkey)) ? answer() : cancel(Failure.Comparison);
          if (model === this.#peerEnters && show) return show(passkey);
          if (!enter) {
            const wanted =
              model === this.#peerEnters ? 'shown to it: use { show }' : 'entered on the host: use { enter }';
            return cancel(
              Failure.AuthenticationRequirements,
              new TypeError(`The peer wants a passkey to be ${wanted}`),
            );
          }
          const digits = await enter();
          return digits === undefined ? cancel(Failure.PasskeyEntry) : answer(digits);
        };
        used = true;
        act().catch((error: unknown) =>
          cancel(model === Model.Comparison ? Failure.Comparison : Failure.PasskeyEntry, error),
        );
      });
      on('pairingComplete', () =>
        features.mitm && !used
          ? reject(new PairingFailure(`the peer paired without ${method.compare ? 'comparing passkeys' : 'a passkey'}`))
          : resolve(),
      );
      const answer = this.#answerRequest;
      this.#answerRequest = undefined;
      if (answer) answer(features);
      else if (!smp.sendPairingRequest(features))
        reject(new PairingFailure('this link is busy with pairing, or closed to it'));
    });
  }

  /** The stack encrypts by itself when a bonded peer asks, so that may have happened already. */
  encrypt(): Promise<void> {
    return this.#procedure((on, resolve, reject) => {
      const pairsAnew = () =>
        reject(new PairingFailure('the peer asks to pair anew: it has lost the bond, or wants a stronger one'));
      on('encrypt', (status: number) => status === 0 && resolve());
      on('pairingRequest', pairsAnew);
      if (!this.#smp.hasLtk) reject(new PairingFailure('the host has no bond with this address'));
      else if (this.#smp.isEncrypted) resolve();
      else if (this.#answerRequest) pairsAnew();
      else this.#smp.startEncryption();
    });
  }

  async #procedure(start: (on: Listen, resolve: () => void, reject: (error: unknown) => void) => void): Promise<void> {
    const smp = this.#smp as EventEmitter;
    const removals: (() => void)[] = [];
    const on: Listen = (event, listener) => {
      const plain = listener as (...args: unknown[]) => void;
      smp.on(event, plain);
      removals.push(() => smp.off(event, plain));
    };
    try {
      await new Promise<void>((resolve, reject) => {
        const fail = (problem: string, reasons?: Reasons) => reject(new PairingFailure(problem, reasons));
        on('pairingFail', (smpReason: number, fromPeer: boolean) =>
          fail(`${fromPeer ? 'the peer' : 'the host'} gave SMP error ${describeSmpError(smpReason)}`, { smpReason }),
        );
        on('timeout', () => fail('the 30 s that the protocol allows ran out'));
        on(
          'encrypt',
          (status: number) =>
            status !== 0 && fail(`encryption failed with HCI error ${describeHciError(status)}`, { hciReason: status }),
        );
        start(on, resolve, reject);
      });
    } finally {
      for (const remove of removals) remove();
    }
  }
}

/** Adds a listener for the length of one procedure. */
type Listen = (event: string, listener: (...args: never[]) => unknown) => void;
