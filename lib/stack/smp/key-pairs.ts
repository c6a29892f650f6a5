import type { RandomBytes } from '../../support/random.js';
import { f4, KeyPair } from './crypto.js';
import type { OutOfBandData } from './user.js';

/** A stack's key pairs for Secure Connections. Each pairing has a new one. */
export class KeyPairs {
  readonly #random: RandomBytes;
  readonly #privateKey: Buffer | undefined;
  #promised: { keyPair: KeyPair; outOfBandRandom: Buffer } | undefined;

  /** With `privateKey`, every pairing uses that key. */
  constructor(random: RandomBytes, privateKey?: Buffer) {
    this.#random = random;
    this.#privateKey = privateKey;
  }

  /** The data is valid for the next pairing that exchanges public keys. */
  outOfBandData(): OutOfBandData {
    const { keyPair, outOfBandRandom: random } = (this.#promised = {
      keyPair: this.#new(),
      outOfBandRandom: this.#random(16),
    });
    const { x } = keyPair.publicKey;
    return { random, confirm: f4(x, x, random, 0) };
  }

  take(): { keyPair: KeyPair; outOfBandRandom?: Buffer } {
    const taken = this.#promised ?? { keyPair: this.#new() };
    this.#promised = undefined;
    return taken;
  }

  #new(): KeyPair {
    // One byte short of the curve's size, so that it is always below the curve's order.
    return new KeyPair(this.#privateKey ?? this.#random(31));
  }
}
