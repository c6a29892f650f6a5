import { once } from 'node:events';
import { type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import { text } from 'node:stream/consumers';
import { ConfigError, messageOf, RackError } from '../../support/errors.js';
import { parseJsonLine, readBytes } from '../../support/text.js';

const REQUEST_MS = 5000;
const UNAUTHENTICATED = 16;

/** etcd's JSON gateway. TLS files and credentials come from the variables that etcdctl reads. */
export class EtcdGateway {
  readonly #endpoints: string[];
  readonly #tls: RequestOptions;
  readonly #login: { name: string; password: string } | undefined;
  #token: string | undefined;

  constructor(endpoints: string[], env = process.env) {
    const file = (path: string | undefined) => (path ? readBytes(path) : undefined);
    const [name, ...password] = env.ETCDCTL_USER?.split(':') ?? [];
    this.#endpoints = [...endpoints];
    this.#tls = { ca: file(env.ETCDCTL_CACERT), cert: file(env.ETCDCTL_CERT), key: file(env.ETCDCTL_KEY) };
    this.#login = name ? { name, password: env.ETCDCTL_PASSWORD ?? password.join(':') } : undefined;
  }

  async call<T>(method: string, body: object, timeoutMs = REQUEST_MS): Promise<T> {
    if (this.#login && !this.#token) await this.#authenticate(timeoutMs);
    let answer = await this.#post(method, body, timeoutMs);
    if (answer.code === UNAUTHENTICATED && this.#login) {
      await this.#authenticate(timeoutMs);
      answer = await this.#post(method, body, timeoutMs);
    }
    return checked(answer) as T;
  }

  async #authenticate(timeoutMs: number): Promise<void> {
    this.#token = undefined;
    this.#token = checked(await this.#post('auth/authenticate', { ...this.#login }, timeoutMs)).token;
  }

  /** An endpoint that fails goes to the back of the list. */
  async #post(method: string, body: object, timeoutMs: number): Promise<Answer> {
    const failures: string[] = [];
    for (const endpoint of this.#endpoints.slice()) {
      try {
        const headers = this.#token ? { authorization: this.#token } : {};
        const options = { ...this.#tls, method: 'POST', headers, signal: AbortSignal.timeout(timeoutMs) };
        const request = (endpoint.startsWith('https') ? httpsRequest : httpRequest)(
          new URL(`/v3/${method}`, endpoint),
          options,
        );
        const [response] = (await once(request.on('error', () => {}).end(JSON.stringify(body)), 'response')) as [
          IncomingMessage,
        ];
        const content = await text(response);
        const answer = parseJsonLine(content) as Answer | undefined;
        if (!answer || response.statusCode === 503)
          throw new Error(`HTTP ${response.statusCode}: ${content.trim().slice(0, 200)}`);
        return answer;
      } catch (error) {
        failures.push(`${endpoint}: ${messageOf(error).trim() || 'connection refused'}`);
        this.#endpoints.push(...this.#endpoints.splice(this.#endpoints.indexOf(endpoint), 1));
      }
    }
    throw new RackError(`cannot reach etcd at ${failures.join('; ')}`, {
      code: 'store-failed',
      remedy: 'Check the server, and for TLS the variables ETCDCTL_CACERT, ETCDCTL_CERT and ETCDCTL_KEY.',
    });
  }
}

interface Answer {
  code?: number;
  message?: string;
  error?: unknown;
  token?: string;
}

function checked(answer: Answer): Answer {
  if (answer.code === undefined && answer.error === undefined) return answer;
  const problem = `etcd refused: ${answer.message ?? JSON.stringify(answer.error)}`;
  if (!/auth|permission|user name/i.test(problem)) throw new RackError(problem, { code: 'store-failed' });
  throw new ConfigError(problem, {
    code: 'store-failed',
    remedy: 'Set ETCDCTL_USER and ETCDCTL_PASSWORD to a user who may read and write the prefix.',
  });
}
