import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { compileFunction } from 'node:vm';

type Body = (exports: object, require: (name: string) => unknown, module: { exports: object }) => void;

/** The package always offers Secure Connections. This lets a pairing's features say `sc: false`. */
const SC_ALWAYS = /\bsc: SC_IS_SUPPORTED,/;
/** It keeps the peer's public key to itself. This makes it an event, in either role. */
const PEER_KEY = /\bpeerPublicKey = \{x: .*\};/g;
const bodies = new Map<string, Body>();

function bodyOf(path: string): Body {
  const known = bodies.get(path);
  if (known) return known;
  let source = readFileSync(path, 'utf8');
  if (basename(path) === 'smp.js') {
    if (!SC_ALWAYS.test(source) || source.match(PEER_KEY)?.length !== 2)
      throw new Error(`${path} is not that of ble-host 1.0.3`);
    source = source
      .replace(SC_ALWAYS, 'sc: rsp.sc !== false,')
      .replace(PEER_KEY, "$& smp.emit('peerKey', peerPublicKey.x);");
  }
  const body = compileFunction(source, ['exports', 'require', 'module'], { filename: path }) as Body;
  bodies.set(path, body);
  return body;
}

/** A private copy of ble-host, in which modules of these names are replaced. Node's own cache is left alone. */
export function loadBleHost<T>(replacements: Record<string, unknown>): T {
  const modules = new Map<string, { exports: object }>();
  function load(path: string): object {
    const known = modules.get(path);
    if (known) return known.exports;
    const module = { exports: {} };
    modules.set(path, module);
    const require = createRequire(path);
    const resolve = (name: string): unknown =>
      replacements[basename(name, '.js')] ?? (name.startsWith('.') ? load(require.resolve(name)) : require(name));
    bodyOf(path)(module.exports, resolve, module);
    return module.exports;
  }
  return load(createRequire(import.meta.url).resolve('ble-host')) as T;
}
