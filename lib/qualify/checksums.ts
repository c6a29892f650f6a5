import { createHash } from 'node:crypto';
import { closeSync, existsSync, openSync, readdirSync, readSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from '../support/errors.js';
import { readText } from '../support/text.js';
import { writeText } from '../support/files.js';

const CHECKSUM_FILE = 'SHA256SUMS';

export function hashFile(path: string): string {
  const [hash, chunk, fd] = [createHash('sha256'), Buffer.allocUnsafe(2 ** 16), openSync(path, 'r')];
  try {
    for (let size; (size = readSync(fd, chunk)) > 0;) hash.update(chunk.subarray(0, size));
    return hash.digest('hex');
  } finally {
    closeSync(fd);
  }
}

/** Paths from `folder`, with forward slashes, in a fixed order. */
export const filesUnder = (folder: string, depth = Infinity): string[] =>
  readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => {
      if (!entry.isDirectory()) return [entry.name];
      return depth > 1 ? filesUnder(join(folder, entry.name), depth - 1).map((path) => `${entry.name}/${path}`) : [];
    })
    .sort();

/** Hidden files are no evidence, and CI's uploads leave them out. */
const isEvidence = (path: string) => path !== CHECKSUM_FILE && !/(?:^|\/)\./.test(path);

/**
 * Writes these files, and the list for `sha256sum --check`. On a full disk the earlier files stay intact, so that the
 * run can be resumed. Files under `growing` are not listed yet.
 */
export function writeWithChecksums(folder: string, texts: Record<string, string>, growing?: string): void {
  const draft = (name: string) => join(folder, `.${name}.new`);
  for (const [name, text] of Object.entries(texts)) writeText(draft(name), text);
  const others = filesUnder(folder).filter((path) => isEvidence(path) && !(growing && path.startsWith(growing)));
  const paths = [...new Set([...others, ...Object.keys(texts)])].sort();
  const hashOf = (path: string) => hashFile(path in texts ? draft(path) : join(folder, path));
  writeText(draft(CHECKSUM_FILE), paths.map((path) => `${hashOf(path)}  ${path}\n`).join(''));
  for (const name of [...Object.keys(texts), CHECKSUM_FILE]) renameSync(draft(name), join(folder, name));
}

/** Files that the list does not name are allowed only where a killed run may have left them. */
export function verifyChecksums(folder: string, { allowUnlisted = false } = {}): void {
  const lines = readText(join(folder, CHECKSUM_FILE))
    .split('\n')
    .filter((line) => line.trim());
  const listed = new Map(lines.map((line) => [line.slice(66).trim(), line.slice(0, 64)]));
  const changed = [...listed].find(
    ([path, hash]) => !existsSync(join(folder, path)) || hashFile(join(folder, path)) !== hash,
  )?.[0];
  const unlisted = allowUnlisted
    ? undefined
    : filesUnder(folder).find((path) => /^runs\/|\.json$/.test(path) && isEvidence(path) && !listed.has(path));
  if (changed)
    throw new ConfigError(`${join(folder, changed)} is missing or does not match ${CHECKSUM_FILE}`, {
      remedy: 'Use an unchanged copy of the evidence.',
    });
  if (unlisted)
    throw new ConfigError(`${join(folder, unlisted)} is not in ${CHECKSUM_FILE}`, {
      remedy: 'If that run was killed, finish it with --resume.',
    });
}
