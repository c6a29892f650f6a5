import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually, needProgram, serve, startEtcd } from '../../../e2e/support/programs.js';
import { ROOT, scratch } from '../../../e2e/support/scratch.js';
import { EtcdGateway } from './etcd-gateway.js';
import { EtcdStore } from './etcd-store.js';
import { FileStore } from './file-store.js';
import { takeOne } from './take.js';

const ETCD = { prefix: 'test/', ttlMs: 4000 };

/** Each gives a store, and the same as source code for another process. */
const STORES = {
  async file() {
    const folder = scratch();
    return {
      store: new FileStore(folder),
      source: `new (await import('${ROOT}/dist/lib/rack/leases/file-store.js')).FileStore('${folder}')`,
    };
  },
  async etcd(context) {
    const { url } = await startEtcd(context);
    return {
      store: new EtcdStore([url], ETCD),
      source: `new (await import('${ROOT}/dist/lib/rack/leases/etcd-store.js')).EtcdStore(['${url}'], ${JSON.stringify(ETCD)})`,
    };
  },
};

async function take(store, keys, holder = 'me') {
  const lease = await store.tryTake(keys, holder);
  onTestFinished(() => lease?.release());
  return lease;
}

const waitFor = (store, waitMs, onWait = () => {}) =>
  takeOne(store, { candidates: async () => [{ name: 'bench', leaseKeys: ['a'] }], purpose: 'a test', waitMs, onWait });

describe.each(Object.keys(STORES))('%s', (name) => {
  test('a lease takes all its keys or none, and names its holder', async (context) => {
    const { store } = await STORES[name](context);
    const first = await take(store, ['b'], 'job 1');
    expect(await take(store, ['a', 'b'])).toBeUndefined();
    expect([await store.holderOf('a'), await store.holderOf('b')]).toEqual([undefined, 'job 1']);
    await first.release();
    expect(await take(store, ['a', 'b'])).toBeDefined();
  });

  test('records outlast leases, and a shorter one replaces a longer', async (context) => {
    const { store } = await STORES[name](context);
    expect(await store.read('a')).toBeUndefined();
    for (const value of ['a long value', 'short']) await store.write('a', value);
    expect(await store.read('a')).toBe('short');
  });

  test('when the holder is killed, exactly one of two waiters takes over', async (context) => {
    const { store, source } = await STORES[name](context);
    const script = `await (${source}).tryTake(['a'], 'doomed'); console.log('holding'); setInterval(() => {}, 1000);`;
    const holder = serve(process.execPath, ['--input-type=module', '-e', script]);
    await eventually(() => expect(holder.output).toContain('holding'));
    const [notices, winners] = [[], []];
    const waiters = [1, 2].map(() =>
      waitFor(store, 120_000, (notice) => notices.push(notice)).then(({ lease }) => winners.push(lease)),
    );
    await eventually(() => expect(notices).toHaveLength(2));
    expect(notices[0]).toMatch(/Waiting for a station, for up to \d+ s more.\n +bench: doomed/);

    holder.child.kill('SIGKILL');
    await Promise.race(waiters);
    await expect(waitFor(store, 500)).rejects.toThrow(/no station came free within 0.5 s[\s\S]*pid \d+.*a test/);
    expect(winners).toHaveLength(1);
    await winners[0].release();
    await Promise.all(waiters);
    await winners[1].release();
  });
});

describe('etcd alone', () => {
  const aborted = (lease) =>
    new Promise((resolve) => lease.signal.addEventListener('abort', () => resolve(lease.signal.reason)));

  test('a lease is lost when its key is deleted', async (context) => {
    const { url } = await startEtcd(context);
    const lease = await take(new EtcdStore([url], ETCD), ['a']);
    await new EtcdGateway([url]).call('kv/deleterange', { key: btoa('test/leases/a') });
    expect((await aborted(lease)).message).toContain('its keys were deleted');
    expect(() => lease.check()).toThrow('lease on the station was lost');
    expect(lease.msLeft()).toBe(0);
  });

  test('a lease outlives its TTL while it is renewed, through a second endpoint, and is given up when etcd goes', async (context) => {
    const { url, child } = await startEtcd(context);
    const store = new EtcdStore(['http://127.0.0.1:1', url], ETCD);
    const lease = await take(store, ['a']);
    await expect(waitFor(store, 1.5 * ETCD.ttlMs)).rejects.toThrow('no station came free');
    expect(lease.signal.aborted).toBe(false);
    child.kill('SIGKILL');
    expect(await aborted(lease)).toMatchObject({
      name: 'RackError',
      message: expect.stringContaining('could not be renewed'),
    });
  });

  async function overTls(context, args) {
    const folder = scratch();
    const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
    const request = [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-subj',
      '/O=test',
      '-addext',
      'subjectAltName=IP:127.0.0.1',
    ];
    execFileSync(needProgram(context, 'openssl'), [...request, '-out', cert, '-keyout', key], { stdio: 'ignore' });
    const { url } = await startEtcd(context, {
      scheme: 'https',
      args: [`--cert-file=${cert}`, `--key-file=${key}`, ...args(cert)],
    });
    return { url, cert, key, takeWith: (env) => take(new EtcdStore([url], ETCD, env), ['a']) };
  }

  test('a client certificate comes from the environment', async (context) => {
    const { cert, key, takeWith } = await overTls(context, (ca) => ['--client-cert-auth', `--trusted-ca-file=${ca}`]);
    await expect(takeWith({})).rejects.toThrow(/cannot reach etcd.*self-signed[\s\S]*ETCDCTL_CACERT/);
    await expect(takeWith({ ETCDCTL_CACERT: cert })).rejects.toThrow('cannot reach etcd');
    expect(await takeWith({ ETCDCTL_CACERT: cert, ETCDCTL_CERT: cert, ETCDCTL_KEY: key })).toBeDefined();
  });

  test('a password comes from the environment, and is in no error', async (context) => {
    const { url, cert, takeWith } = await overTls(context, () => []);
    const admin = new EtcdGateway([url], { ETCDCTL_CACERT: cert });
    await admin.call('auth/user/add', { name: 'root', password: 'se:cret' });
    await admin.call('auth/role/add', { name: 'root' });
    await admin.call('auth/user/grant', { user: 'root', role: 'root' });
    await admin.call('auth/enable', {});
    await expect(takeWith({ ETCDCTL_CACERT: cert })).rejects.toMatchObject({ name: 'ConfigError' });
    await expect(takeWith({ ETCDCTL_CACERT: cert, ETCDCTL_USER: 'root:hunter2' })).rejects.toMatchObject({
      name: 'ConfigError',
      message: expect.not.stringContaining('hunter2'),
    });
    expect(await takeWith({ ETCDCTL_CACERT: cert, ETCDCTL_USER: 'root:se:cret' })).toBeDefined();
  });
});
