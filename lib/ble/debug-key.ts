/** The private key that the Core Specification publishes for sniffers (3.H.2.3.5.6.1). */
export const DEBUG_PRIVATE_KEY = Buffer.from('3f49f6d4a3c55f3874c9b3e3d2103f504aff607beb40b7995899b8a6cd3c1abd', 'hex');

export const USES_DEBUG_KEY =
  "it pairs with the specification's debug key, so anybody who hears that can decrypt its links (CONFIG_BT_USE_DEBUG_KEYS in Zephyr)";

const DEBUG_X = Buffer.from('20b003d2f297be2c5e2c83a7e9f9a5b9eff49111acf4fddbcc0301480e359de6', 'hex').reverse();

/** For the X coordinate of a public key as SMP sends it, with its last byte first. */
export const isDebugKey = (x: Buffer): boolean => x.equals(DEBUG_X);
