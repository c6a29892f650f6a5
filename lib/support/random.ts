import { createCipheriv, createHash } from 'node:crypto';

export type RandomBytes = (length: number) => Buffer;

/** For a simulation, where one seed must give one run. It keeps nothing secret. */
export function seededBytes(seed: string): RandomBytes {
  const stream = createCipheriv('aes-256-ctr', createHash('sha256').update(seed).digest(), Buffer.alloc(16));
  return (length) => stream.update(Buffer.alloc(length));
}
