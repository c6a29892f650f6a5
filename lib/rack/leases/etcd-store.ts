import type { Lease } from '../../backends/backend.js';
import { problemOf, RackError } from '../../support/errors.js';
import { EtcdGateway } from './etcd-gateway.js';
import type { RackStore } from './store.js';

/** We stop trusting a lease well before etcd would give it to another, which leaves time to release the outputs. */
const TRUSTED_SHARE = 0.75;
const RENEWALS_PER_TTL = 5;

interface Range {
  kvs?: { value?: string; lease?: string }[];
}

const base64 = (text: string) => Buffer.from(text).toString('base64');

/** Leases for racks that several hosts share. One that is not renewed lapses. */
export class EtcdStore implements RackStore {
  readonly pollMs = 200;
  readonly #etcd: EtcdGateway;
  readonly #prefix: string;
  readonly #ttlMs: number;

  constructor(endpoints: string[], { prefix, ttlMs }: { prefix: string; ttlMs: number }, env = process.env) {
    this.#etcd = new EtcdGateway(endpoints, env);
    this.#prefix = prefix;
    this.#ttlMs = ttlMs;
  }

  async tryTake(names: string[], holder: string): Promise<Lease | undefined> {
    const keys = names.map((name) => this.#key('leases', name));
    const compare = keys.map((key) => ({ key, target: 'CREATE', create_revision: '0' }));
    const ifAllFree = async (success: object[]) =>
      (await this.#etcd.call<{ succeeded?: boolean }>('kv/txn', { compare, success })).succeeded;
    // Check first, since every grant is a write to etcd's disk.
    if (!(await ifAllFree([]))) return undefined;

    const grantedAt = Date.now();
    const { ID } = await this.#etcd.call<{ ID: string }>('lease/grant', { TTL: Math.ceil(this.#ttlMs / 1000) });
    if (await ifAllFree(keys.map((key) => ({ request_put: { key, value: base64(holder), lease: ID } })))) {
      return this.#keep(ID, keys, grantedAt);
    }
    await this.#revoke(ID);
    return undefined;
  }

  holderOf(name: string): Promise<string | undefined> {
    return this.#get(this.#key('leases', name));
  }

  read(name: string): Promise<string | undefined> {
    return this.#get(this.#key('records', name));
  }

  async write(name: string, value: string): Promise<void> {
    await this.#etcd.call('kv/put', { key: this.#key('records', name), value: base64(value) });
  }

  // The wall clock, because the monotonic one stands still while a host is suspended and etcd's does not.
  #keep(ID: string, keys: string[], grantedAt: number): Lease {
    const lost = new AbortController();
    const interval = this.#ttlMs / RENEWALS_PER_TTL;
    let renewedAt = grantedAt;
    let trouble = 'this process was held up';
    let [released, ended] = [false, false];
    const lose = (why: string) => {
      clearInterval(timer);
      if (!released)
        lost.abort(
          new RackError(`the lease on the station was lost: ${why}`, {
            code: 'lease-lost',
            remedy: 'Check etcd and the network, or raise leases.ttlMs.',
          }),
        );
    };
    const end = (why: string) => {
      ended = true;
      lose(why);
    };
    const checkAge = () =>
      Date.now() - renewedAt > this.#ttlMs * TRUSTED_SHARE && lose(`it could not be renewed in time (${trouble})`);
    const renew = async () => {
      const askedAt = Date.now();
      // For a lease that has lapsed, etcd leaves the TTL out and reports no error.
      const { result } = await this.#etcd.call<{ result?: { TTL?: string } }>('lease/keepalive', { ID }, 2 * interval);
      if (!(Number(result?.TTL) > 0)) return end('it expired or was revoked');
      const compare = keys.map((key) => ({ key, target: 'LEASE', lease: ID }));
      const { succeeded } = await this.#etcd.call<{ succeeded?: boolean }>('kv/txn', { compare }, 2 * interval);
      if (!succeeded) return end('its keys were deleted');
      renewedAt = Math.max(renewedAt, askedAt);
    };
    const timer = setInterval(() => {
      checkAge();
      if (!lost.signal.aborted) renew().catch((error: unknown) => (trouble = problemOf(error)));
    }, interval).unref();

    return {
      fds: [],
      signal: lost.signal,
      check() {
        checkAge();
        lost.signal.throwIfAborted();
      },
      msLeft: () => (ended || released ? 0 : Math.max(0, renewedAt + this.#ttlMs - Date.now())),
      async confirm() {
        // If etcd is out of reach, a lease that is young enough still holds.
        await renew().catch(() => {});
        this.check();
      },
      release: async () => {
        released = true;
        clearInterval(timer);
        await this.#revoke(ID);
      },
    };
  }

  async #revoke(ID: string): Promise<void> {
    // If this fails, the lease lapses by itself.
    await this.#etcd.call('kv/lease/revoke', { ID }).catch(() => {});
  }

  async #get(key: string): Promise<string | undefined> {
    const value = (await this.#etcd.call<Range>('kv/range', { key })).kvs?.[0]?.value;
    return value && Buffer.from(value, 'base64').toString();
  }

  #key(kind: 'leases' | 'records', name: string): string {
    return base64(`${this.#prefix}${kind}/${name}`);
  }
}
