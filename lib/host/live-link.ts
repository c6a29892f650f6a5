import { describeHciError } from '../ble/codes.js';
import type { Connection } from '../stack/connection.js';
import { LinkEnded } from '../stack/errors.js';
import type { Habits } from './habits.js';
import type { Deadline, LiveHost } from './live-host.js';
import { memoryOn, type PeerMemory } from './peer-memory.js';
import type { RadioLink } from './radio.js';

/** One link during one test: its name, its disconnection, and a deadline for each request. */
export class LiveLink {
  readonly live: LiveHost;
  readonly radio: RadioLink;
  readonly habits: Habits;
  readonly memory: PeerMemory;
  /** The address that the peer used for this connection. */
  readonly address: string;
  readonly name: string;
  /** The HCI reason, once the link has ended. */
  ended: { reason: number | undefined } | undefined;

  constructor(live: LiveHost, radio: RadioLink, habits: Habits, address: string, number: number) {
    this.live = live;
    this.radio = radio;
    this.habits = habits;
    this.memory = memoryOn(radio.connection);
    this.address = address;
    this.name = `link ${number} to ${address}`;
    radio.events.once('end', (reason) => {
      this.ended = { reason };
      live.note(`${this.name} ${this.#ending}`);
    });
  }

  /** Returns our stack's connection. Skips the test if the driver is noble, which lacks `what`. */
  connectionFor(what: string): Connection {
    return this.radio.connection ?? this.live.skip(what);
  }

  throwIfEnded(during: string): void {
    if (!this.ended) return;
    const reasons = { hciReason: this.ended.reason };
    throw this.live.failure(`${during}: ${this.name} ${this.#ending}`, { code: 'link-ended', reasons });
  }

  /** Sends a request, which fails if its deadline passes, the link ends, or the peer refuses. */
  async request<T>(what: string, send: () => Promise<T>, { timeout }: Deadline = {}): Promise<T> {
    const check = () => this.throwIfEnded(what);
    check();
    return this.live.settle(what, send(), { timeout, check }).catch((error: unknown) => {
      if (error instanceof LinkEnded) check();
      throw this.live.explained(what, error);
    });
  }

  get #ending(): string {
    const reason = this.ended?.reason;
    return `disconnected${typeof reason === 'number' ? ` with reason ${describeHciError(reason)}` : ''}`;
  }
}
