import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import type { ConsoleListener, ConsolePort } from '../../kit/ports.js';
import { within } from '../../support/async.js';
import { messageOf, RackError } from '../../support/errors.js';
import { pacedWriter } from './paced-writer.js';
import { escape, Rfc2217 } from './rfc2217.js';

const PATIENCE_MS = 3000;
const RETRY_MS = 200;
const KEEPALIVE_MS = 2000;
/** A bridge accepts first, and only then says that its port is taken or missing, and hangs up. */
const REFUSAL_MS = 200;

export function parseConsoleUrl(url: string): { telnet: boolean; host: string; port: number } | undefined {
  const [, scheme, host, port] = /^(tcp|rfc2217):\/\/\[?([^/[\]]+?)\]?:(\d{1,5})\/?$/.exec(url) ?? [];
  return host && Number(port) < 65_536 ? { telnet: scheme === 'rfc2217', host, port: Number(port) } : undefined;
}

/** A console behind a serial bridge such as ser2net: `tcp://HOST:PORT`, or `rfc2217://HOST:PORT` to set baud rate and DTR. */
export class NetworkConsole implements ConsolePort {
  readonly name: string;
  readonly write: ConsolePort['write'];
  readonly #baudRate: number;
  readonly #address: NonNullable<ReturnType<typeof parseConsoleUrl>>;
  #socket: Socket | undefined;

  constructor(url: string, baudRate: number) {
    const address = parseConsoleUrl(url);
    if (!address) throw new TypeError(`${url} is not a console's URL`);
    this.name = url;
    this.#address = address;
    this.#baudRate = baudRate;
    this.write = pacedWriter(baudRate, async (chunk) => {
      if (!this.#socket?.writable) throw new RackError(`the console at ${url} is not open`);
      this.#socket.write(address.telnet ? escape(chunk) : chunk);
    });
  }

  async open(listener: ConsoleListener): Promise<void> {
    const deadline = performance.now() + PATIENCE_MS;
    for (;;) {
      try {
        return await this.#connect(listener);
      } catch (error) {
        if (performance.now() < deadline) await delay(RETRY_MS);
        else throw this.#fault(`cannot open the console at ${this.name}: ${messageOf(error)}`);
      }
    }
  }

  async close(): Promise<void> {
    const socket = this.#socket;
    this.#socket = undefined;
    socket?.destroy();
  }

  async #connect(listener: ConsoleListener): Promise<void> {
    const { host, port, telnet } = this.#address;
    const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEPALIVE_MS });
    const protocol = telnet ? new Rfc2217(this.#baudRate, (bytes) => socket.write(bytes)) : undefined;
    // Held back until we know that these are the kit's words and not the bridge's.
    const early: Buffer[] = [];
    let failure: Error | undefined;
    let onSettled = () => {};
    socket.on('error', (error) => (failure = error));
    socket.on('data', (bytes) => {
      const data = protocol?.receive(bytes) ?? bytes;
      if (protocol?.settled) onSettled();
      if (data.length === 0) return;
      if (this.#socket === socket) listener.onData(data);
      else early.push(data);
    });
    const closed = new Promise<'closed'>((resolve) => socket.on('close', () => resolve('closed')));
    const accepted = protocol
      ? new Promise<void>((resolve) => (onSettled = resolve))
      : once(socket, 'connect').then(
          () => delay(REFUSAL_MS),
          () => closed,
        );

    const outcome = await within(PATIENCE_MS, Promise.race([closed, accepted.then(() => 'accepted')]));
    if (outcome !== 'accepted' || socket.destroyed) {
      socket.destroy();
      const said = Buffer.concat(early).toString().trim().slice(0, 200);
      const silence = telnet ? 'no answer in RFC 2217' : 'no answer';
      throw new Error(
        failure
          ? failure.message || 'connection refused'
          : outcome
            ? `the bridge hung up${said && `, saying ${JSON.stringify(said)}`}`
            : silence,
      );
    }
    this.#socket = socket;
    for (const data of early) listener.onData(data);
    void closed.then(() => {
      if (this.#socket !== socket) return;
      listener.onLost(
        this.#fault(`the console at ${this.name} was lost (${failure?.message ?? 'the bridge hung up'})`),
      );
    });
  }

  #fault(problem: string): RackError {
    return new RackError(problem, {
      remedy: 'Check that the bridge runs, that its kit is plugged in, and that no other client is using the port.',
    });
  }
}
