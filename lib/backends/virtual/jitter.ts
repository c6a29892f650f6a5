import { Queue } from '../../support/async.js';
import { type Clock, realClock, sleepOn } from '../../timeline/clock.js';

const LONGEST_CHUNK = 48;
const LONGEST_GAP_MS = 2;
const LOSS_RATE = 0.1;

/** Numbers from 0 up to 1, the same for the same seed (Lehmer's generator). */
export function seededRandom(seed: number): () => number {
  const modulus = 2 ** 31 - 1;
  let state = (seed * 7919) % modulus || 1;
  const next = () => (state = (state * 48_271) % modulus) / modulus;
  next();
  return next;
}

/** Says of each connection event whether the air loses it. */
export const lossesFor = (random: (() => number) | undefined): (() => boolean) | undefined =>
  random && (() => random() < LOSS_RATE);

/** Passes bytes on in order, but in chunks of any size and with gaps between them. */
export function unevenly(
  random: () => number,
  write: (bytes: Buffer) => void,
  clock: Clock = realClock,
): (bytes: Buffer) => void {
  const writes = new Queue();
  return (bytes) =>
    void writes.run(async () => {
      for (let at = 0; at < bytes.length;) {
        if (random() < 0.3) await sleepOn(clock, random() * LONGEST_GAP_MS);
        write(bytes.subarray(at, (at += 1 + Math.floor(random() ** 2 * LONGEST_CHUNK))));
      }
    });
}
