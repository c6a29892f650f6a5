import { within } from '../../support/async.js';
import { RackError } from '../../support/errors.js';
import type { IoContext } from './device.js';
import { SharedPort } from './shared-port.js';

const REPLY_MS = 500;
const TRIES = 3;
const LONGEST_REPLY = 4096;

interface Board {
  port: string;
  baudRate: number;
  /** Names the board in errors. */
  title: string;
  /** What to check when it does not answer. */
  remedy: string;
  /** How long the line must be silent before a request. */
  silenceMs?: number;
}

interface RequestLine {
  /** `findReply` sees everything received since the request, and answers undefined until the reply is whole. */
  ask<T>(request: Uint8Array, findReply: (received: Buffer) => T | undefined): Promise<T>;
  close(): Promise<void>;
}

/** Opens the channel to one relay board. It sends one request at a time, and repeats one that gets no valid reply. */
export async function openRequestLine(board: Board, context: IoContext): Promise<RequestLine> {
  const { port, leave } = await SharedPort.join(board.port, board.baudRate, context);
  let closed = false;
  let lastSilence: RackError | undefined;

  return {
    ask<T>(request: Uint8Array, findReply: (received: Buffer) => T | undefined) {
      const silenceBefore = lastSilence;
      return port.turns.run(async () => {
        // Fail at once, or each request queued behind an unanswered one would wait for its own timeout.
        if (lastSilence && lastSilence !== silenceBefore) throw lastSilence;
        let received = Buffer.alloc(0);
        for (let attempt = 0; attempt < TRIES; attempt++) {
          if (closed) throw new RackError(`${board.title} is closed`, { code: 'station-closed' });
          received = Buffer.alloc(0);
          const replied = new Promise<T>((resolve) => {
            port.onData = (bytes) => {
              received = Buffer.concat([received, bytes]).subarray(-LONGEST_REPLY);
              const reply = findReply(received);
              if (reply !== undefined) resolve(reply);
            };
          });
          await port.write(request, board.silenceMs);
          const reply = await within(REPLY_MS, replied);
          if (reply !== undefined) return reply;
        }
        const garbled = received.length > 0;
        lastSilence = new RackError(
          `${board.title} ${garbled ? 'gave a garbled answer' : 'did not answer'} in ${TRIES} tries`,
          {
            code: 'relay-silent',
            remedy: board.remedy,
            evidence: garbled ? `Received: ${received.subarray(0, 64).toString('hex')}` : undefined,
          },
        );
        throw lastSilence;
      });
    },
    close() {
      closed = true;
      return leave();
    },
  };
}
