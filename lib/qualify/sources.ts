import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Inventory } from '../rack/inventory/types.js';
import type { EntryOf, ListedTest } from '../verdict/ledger-format.js';
import { filesUnder, hashFile } from './checksums.js';

/** Deep enough for build/IMAGE/zephyr/zephyr.hex. */
const IMAGE_DEPTH = 3;

function fingerprint(source: string): string | undefined {
  const stats = statSync(source, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats && hashFile(source);
  const files = filesUnder(source, IMAGE_DEPTH);
  const programmed = files.filter((path) => /\.(?:hex|exe)$/.test(path));
  const images = programmed.length > 0 ? programmed : files.filter((path) => path.endsWith('.elf'));
  return createHash('sha256')
    .update(images.map((path) => hashFile(join(source, path))).join())
    .digest('hex');
}

/**
 * Fingerprints of every firmware in the inventory, to check before a resume or a merge that the images are unchanged.
 */
export function fingerprintsOf({ firmware }: Inventory): Record<string, string> {
  const sources = [...firmware].flatMap(([name, entry]): [string, string][] =>
    typeof entry === 'string' ? [[name, entry]] : [...entry].map(([board, source]) => [`${name} for ${board}`, source]),
  );
  return Object.fromEntries(
    sources.flatMap(([name, source]) => [fingerprint(source) ?? []].flat().map((hash) => [name, hash])),
  );
}

/** The hashes of the config, of these tests' files and of all that they import, by their paths from the tests' folder. */
export function hashInputs(
  { root, config, byTest }: NonNullable<EntryOf<'plan'>['inputs']>,
  tests: ListedTest[],
): Record<string, string> {
  const files = new Set([...config, ...tests.flatMap(({ id }) => byTest[id] ?? [])]);
  return Object.fromEntries(
    [...files]
      .sort()
      .map((file) => [relative(root, file).replaceAll('\\', '/'), existsSync(file) ? hashFile(file) : '']),
  );
}
