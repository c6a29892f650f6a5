import { setTimeout as delay } from 'node:timers/promises';
import { Queue } from '../../support/async.js';

/** A DK's debugger can garble USB packets over 64 bytes, and the Zephyr shell buffers no more than that. */
const CHUNK = 32;
const BITS_PER_BYTE = 10;

/** Writes in small chunks, no faster than the UART carries them, and one write after another. */
export function pacedWriter(
  baudRate: number,
  send: (chunk: Uint8Array) => Promise<void>,
): (bytes: Uint8Array) => Promise<void> {
  const writes = new Queue();
  return (bytes) =>
    writes.run(async () => {
      for (let at = 0; at < bytes.length; at += CHUNK) {
        const chunk = bytes.subarray(at, at + CHUNK);
        await send(chunk);
        await delay(1 + (chunk.length * BITS_PER_BYTE * 1000) / baudRate);
      }
    });
}
