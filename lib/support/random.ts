import { createCipheriv, createHash } from 'node:crypto';

export type RandomBytes = (length: number) => Buffer;

/** Deterministic random bytes for a simulation, where one seed must give one run. Not for secrets. */
export function seededBytes(seed: string): RandomBytes {
  const stream = createCipheriv('aes-256-ctr', createHash('sha256').update(seed).digest(), Buffer.alloc(16));
  return (length) => stream.update(Buffer.alloc(length));
}
