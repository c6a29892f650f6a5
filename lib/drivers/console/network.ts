import { EventEmitter, once } from 'node:events';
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
const HEARTBEAT_MS = 500;
const ANSWER_MS = 5000;
const FIRST_ANSWER_MS = 1000;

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
  #check = async () => {};

  constructor(url: string, baudRate: number) {
    const address = parseConsoleUrl(url);
    if (!address) throw new TypeError(`${url} is not a console's URL`);
    this.name = url;
    this.#address = address;
    this.#baudRate = baudRate;
    this.write = pacedWriter(baudRate, async (chunk) => {
      if (!this.#socket?.writable) throw new RackError(`the console at ${url} is not open`, { code: 'port-lost' });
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

  /** ser2net can keep its connection open when its port has gone, and the kit would seem to have fallen silent. */
  async confirm(): Promise<void> {
    if (this.#socket?.writable) await this.#check();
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
    // Held back until we know that the bytes come from the kit and not from the bridge.
    const early: Buffer[] = [];
    let failure: Error | undefined;
    const received = new EventEmitter();
    const answered = async (count: number) => {
      while (protocol && protocol.answers < count) await once(received, 'bytes');
      return true;
    };
    socket.on('error', (error) => (failure = error));
    socket.on('data', (bytes) => {
      const data = protocol?.receive(bytes) ?? bytes;
      received.emit('bytes');
      if (data.length === 0) return;
      if (this.#socket === socket) listener.onData(data);
      else early.push(data);
    });
    const closed = new Promise<'closed'>((resolve) => socket.on('close', () => resolve('closed')));
    const accepted = protocol
      ? answered(1).then(() => within(FIRST_ANSWER_MS, answered(2)))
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
    const lost = closed.then(() => {
      if (this.#socket !== socket) return;
      listener.onLost(
        this.#fault(`the console at ${this.name} was lost (${failure?.message ?? 'the bridge hung up'})`),
      );
    });

    this.#check = async () => {
      if (!protocol) {
        // Without RFC 2217 only a write makes the bridge look at its port.
        socket.write(Buffer.of(0));
        return within(REFUSAL_MS, lost);
      }
      // If the bridge ignored our first query, its silence says nothing about its port.
      if (protocol.answers < 2) return;
      const answer = answered(protocol.answers + 1);
      protocol.ask();
      if (await within(ANSWER_MS, Promise.race([answer, lost.then(() => true)]))) return;
      socket.destroy(new Error('the bridge no longer answers for its port'));
      await lost;
    };
    if (protocol) void this.#keepChecking(socket);
  }

  async #keepChecking(socket: Socket): Promise<void> {
    for (;;) {
      await delay(HEARTBEAT_MS, undefined, { ref: false });
      if (socket.destroyed) return;
      await this.#check();
    }
  }

  #fault(problem: string): RackError {
    return new RackError(problem, {
      code: 'port-lost',
      remedy: 'Check that the bridge runs, that its kit is plugged in, and that no other client is using the port.',
    });
  }
}
