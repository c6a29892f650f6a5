import { createECDH } from 'node:crypto';

/** The private key that the Core Specification publishes for sniffers (3.H.2.3.5.6.1). */
export const DEBUG_PRIVATE_KEY = Buffer.from('3f49f6d4a3c55f3874c9b3e3d2103f504aff607beb40b7995899b8a6cd3c1abd', 'hex');

export const USES_DEBUG_KEY =
  "it pairs with the specification's debug key, so anybody who hears that can decrypt its links (CONFIG_BT_USE_DEBUG_KEYS in Zephyr)";

/** For the X coordinate of a public key as SMP sends it, with its last byte first. */
export function isDebugKey(x: Buffer): boolean {
  const pair = createECDH('prime256v1');
  pair.setPrivateKey(DEBUG_PRIVATE_KEY);
  return pair.getPublicKey().subarray(1, 33).reverse().equals(x);
}
