import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Inventory } from '../../rack/inventory/types.js';
import { filesUnder, hashFile } from './checksums.js';

/** Deep enough for build/IMAGE/zephyr/zephyr.hex. */
const IMAGE_DEPTH = 3;

function fingerprint(source: string): string | undefined {
  const stats = statSync(source, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats && hashFile(source);
  const images = filesUnder(source, IMAGE_DEPTH).filter((path) => /\.(?:hex|exe)$/.test(path));
  return createHash('sha256')
    .update(images.map((path) => hashFile(join(source, path))).join())
    .digest('hex');
}

/** What every firmware of the inventory holds now, to tell before a resume or a merge that the images are the same. */
export function fingerprintsOf({ firmware }: Inventory): Record<string, string> {
  const sources = [...firmware].flatMap(([name, entry]): [string, string][] =>
    typeof entry === 'string' ? [[name, entry]] : [...entry].map(([board, source]) => [`${name} for ${board}`, source]),
  );
  return Object.fromEntries(
    sources.flatMap(([name, source]) => [fingerprint(source) ?? []].flat().map((hash) => [name, hash])),
  );
}
