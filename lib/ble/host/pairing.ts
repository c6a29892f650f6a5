import { describeHciError } from '../codes.js';
import { describeSmpError } from '../host-stack.js';
import type { Connection, PairingFeatures } from '../host-stack-types.js';

export const JUST_WORKS: PairingFeatures = { ioCap: 3 /* no input, no output */, bondingFlags: 1, mitm: false };
const COMPARING: PairingFeatures = { ioCap: 1 /* display with yes and no */, bondingFlags: 1, mitm: true };
const NUMERIC_COMPARISON = 4;
const AUTHENTICATION_REQUIREMENTS = 0x03;
const COMPARISON_FAILED = 0x0c;

export type Compare = (passkey: string) => boolean | Promise<boolean>;

/** A failure of the protocol, as opposed to an error from the test's own `compare`. */
export class PairingFailure extends Error {}

/** The central's side of security on one link. Nothing starts until the test asks, even if the peer does. */
export class Pairing {
  readonly #smp: Connection['smp'];
  #answerRequest: ((features: PairingFeatures) => void) | undefined;

  constructor({ smp }: Connection) {
    this.#smp = smp;
    smp.on('pairingRequest', (_request, answer) => (this.#answerRequest = answer));
  }

  /** With `compare` it succeeds only if the numbers were compared: a fall back to Just Works is a failure. */
  pair(compare: Compare | undefined): Promise<void> {
    const smp = this.#smp;
    let compared = false;
    return this.#procedure((resolve, reject) => {
      smp.on('passkeyExchange', (model, passkey, confirm) => {
        if (model !== NUMERIC_COMPARISON || !compare) {
          reject(new PairingFailure('the peer wants a passkey to be entered, which the host cannot do'));
          return smp.sendPairingFailed(AUTHENTICATION_REQUIREMENTS);
        }
        void (async () => {
          try {
            compared = await compare(passkey);
          } catch (error) {
            reject(error);
          }
          if (compared) confirm();
          else smp.sendPairingFailed(COMPARISON_FAILED);
        })();
      });
      smp.on('pairingComplete', () =>
        compare && !compared ? reject(new PairingFailure('the peer paired without comparing passkeys')) : resolve(),
      );
      const [features, answer] = [compare ? COMPARING : JUST_WORKS, this.#answerRequest];
      this.#answerRequest = undefined;
      if (answer) answer(features);
      else if (!smp.sendPairingRequest(features))
        reject(new PairingFailure('this link is busy with pairing, or closed to it'));
    });
  }

  encrypt(): Promise<void> {
    return this.#procedure((resolve, reject) => {
      this.#smp.on('encrypt', (status) => status === 0 && resolve());
      if (!this.#smp.hasLtk) reject(new PairingFailure('the host has no bond with this address'));
      else this.#smp.startEncryption();
    });
  }

  async #procedure(start: (resolve: () => void, reject: (error: unknown) => void) => void): Promise<void> {
    const smp = this.#smp;
    try {
      await new Promise<void>((resolve, reject) => {
        const fail = (problem: string) => reject(new PairingFailure(problem));
        smp.on('pairingFail', (reason, fromPeer) =>
          fail(`${fromPeer ? 'the peer' : 'the host'} gave SMP error ${describeSmpError(reason)}`),
        );
        smp.on('timeout', () => fail('the 30 s that the protocol allows ran out'));
        smp.on(
          'encrypt',
          (status) => status !== 0 && fail(`encryption failed with HCI error ${describeHciError(status)}`),
        );
        start(resolve, reject);
      });
    } finally {
      for (const event of ['passkeyExchange', 'pairingComplete', 'pairingFail', 'timeout', 'encrypt'] as const)
        smp.removeAllListeners(event);
    }
  }
}
