import * as fs from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { ConfigError, messageOf } from '../support/errors.js';
import { LEDGER_FILE } from '../verdict/ledger-file.js';

/** A ledger in its run's folder, or beside that run's results. */
export const LEDGER_NAME = /^ledger(?:-[\w-]+)?\.jsonl$/;

/** A hard link takes no room, shows what is appended later, and stays whole when its folder is moved or uploaded. */
export function linkFile(from: string, to: string): void {
  fs.rmSync(to, { force: true });
  try {
    fs.linkSync(from, to);
  } catch {
    fs.copyFileSync(from, to);
  }
}

/** Links one folder's entries into another, except hidden entries and those that `wanted` rejects. */
export function linkFolder(from: string, to: string, wanted = (_name: string) => true): void {
  if (!fs.existsSync(from) || resolve(from) === resolve(to)) return;
  fs.mkdirSync(to, { recursive: true });
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    if (entry.name.startsWith('.') || !wanted(entry.name)) continue;
    if (entry.isDirectory()) linkFolder(join(from, entry.name), join(to, entry.name));
    else if (entry.isFile()) linkFile(join(from, entry.name), join(to, entry.name));
  }
}

/** `test-results/` or `allure-results/`, which show the files of the run that began last, beside its ledger. */
export class LatestFolder {
  readonly path: string;
  readonly #runFolder: string;
  readonly #ledger: string;

  constructor(path: string, runFolder: string) {
    this.path = resolve(path);
    this.#runFolder = runFolder;
    this.#ledger = join(this.path, `ledger-${basename(runFolder)}.jsonl`);
  }

  /** False once a later run has taken the folder over. */
  get isOurs(): boolean {
    return fs.existsSync(this.#ledger);
  }

  /** Takes the folder over, and removes the previous run's links. That run's own files stay. */
  take(isOld: (name: string) => boolean): void {
    try {
      fs.mkdirSync(this.path, { recursive: true });
      for (const name of fs.readdirSync(this.path))
        if (LEDGER_NAME.test(name) || isOld(name)) fs.rmSync(join(this.path, name), { recursive: true, force: true });
      linkFile(join(this.#runFolder, LEDGER_FILE), this.#ledger);
    } catch (error) {
      throw new ConfigError(`cannot write to ${this.path}: ${messageOf(error)}`, {
        remedy: 'Make room in that folder, and see that it may be written.',
        code: 'not-written',
      });
    }
  }

  /** Links a folder of the run into this folder, or into its subfolder `under`. */
  show(from: string, under = '', wanted?: (name: string) => boolean): void {
    if (!this.isOurs) return;
    linkFolder(from, join(this.path, under), wanted);
    // Without hard links the ledger here is a copy, which is now out of date.
    if (fs.statSync(this.#ledger).nlink === 1) fs.copyFileSync(join(this.#runFolder, LEDGER_FILE), this.#ledger);
  }
}
