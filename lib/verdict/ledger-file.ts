import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, ConfigError, messageOf } from '../support/errors.js';
import { checkFormat, parseStored, readLines } from '../support/files.js';
import { parseJsonLine } from '../support/text.js';
import { unwritten } from './failure.js';
import { type Entry, entrySchema, headerSchema, LEDGER_FORMAT, type LedgerHeader } from './ledger-format.js';
import { Ledger } from './ledger.js';

export const RUNS_FOLDER = 'hilwright-runs';
export const LEDGER_FILE = 'ledger.jsonl';
export const LEDGER_LIMIT = { mib: 256 };

/**
 * A full disk still accepts an empty file, so a failure that does not fit in the ledger is stored in such a file's
 * name.
 */
const UNWRITTEN = 'unwritten';
/**
 * Every entry starts with this, and JSON escapes it inside strings. So a truncated entry does not damage the next one.
 */
const ENTRY_START = /(?=\{"type":)/;
/** These entries are synced, as they must survive a power loss of the computer. */
const SYNCED: Entry['type'][] = ['lease', 'failure'];

/** A unique folder for a run. The names sort by time. */
export const newRunFolder = (parent = RUNS_FOLDER): string =>
  resolve(parent, `${new Date().toISOString().replace(/\W/g, '')}-${randomBytes(4).toString('hex')}`);

/** Makes the run's folder and its ledger, unless another process of the run has. */
export function openLedger(folder: string, header: Omit<LedgerHeader, 'run' | 'startedAt'>): void {
  const path = join(folder, LEDGER_FILE);
  const whole = { ...LEDGER_FORMAT, run: basename(folder), startedAt: new Date().toISOString(), ...header };
  try {
    if (fs.existsSync(path)) return;
    fs.mkdirSync(folder, { recursive: true });
    if (basename(dirname(folder)) === RUNS_FOLDER) fs.writeFileSync(join(folder, '..', '.gitignore'), '*\n');
    fs.writeFileSync(path, `${JSON.stringify(whole)}\n`, { flag: 'wx' });
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && fs.existsSync(path)) return;
    if (fs.existsSync(folder)) fs.rmSync(folder, { recursive: true, force: true });
    throw new ConfigError(`cannot write ${path}: ${messageOf(error)}`, {
      remedy: 'Make room there, or run in a folder that may be written.',
      code: 'not-written',
    });
  }
}

/** Any process of a run may append, as the system keeps each write whole. */
export function appendEntry(folder: string, { type, ...fields }: Entry): void {
  let file: number | undefined;
  try {
    file = fs.openSync(join(folder, LEDGER_FILE), fs.constants.O_WRONLY | fs.constants.O_APPEND);
    fs.writeFileSync(file, `${JSON.stringify({ type, ...fields })}\n`);
    if (SYNCED.includes(type)) fs.fdatasyncSync(file);
  } catch (error) {
    if ('key' in fields && 'failure' in fields) keepInName(folder, fields);
    throw unwritten(error);
  } finally {
    if (file !== undefined) fs.closeSync(file);
  }
}

function keepInName(folder: string, { key, retry, failure }: Omit<Extract<Entry, { type: 'failure' }>, 'type'>): void {
  const name = [UNWRITTEN, key, retry, failure.party, failure.code, failure.weight ?? ''].join('+');
  try {
    fs.writeFileSync(join(folder, name), '');
  } catch {
    // The caller throws, and the attempt is not green.
  }
}

function unwrittenFailuresIn(folder: string): unknown[] {
  return fs.readdirSync(folder).flatMap((name) => {
    const [prefix, key, retry, party, code, weight] = name.split('+');
    if (prefix !== UNWRITTEN) return [];
    const problem = `a failure (${code}) for whose description the disk had no room`;
    return {
      type: 'failure',
      key,
      retry: Number(retry),
      failure: { party, code, weight: weight || undefined, problem },
    };
  });
}

function addData(ledger: Ledger, data: unknown, where: string): void {
  const entry = entrySchema.safeParse(data).data;
  if (entry) ledger.add(entry);
  else ledger.addDamage(where);
}

function addLines(ledger: Ledger, lines: string[]): void {
  for (const text of lines.flatMap((line) => line.trim().split(ENTRY_START)))
    if (text) addData(ledger, parseJsonLine(text), `an entry in the ledger of run ${ledger.header.run}`);
}

function ledgerOf(path: string, [first = '', ...lines]: string[]): Ledger {
  const stated = parseJsonLine(first);
  checkFormat(path, stated, LEDGER_FORMAT.format, LEDGER_FORMAT.version);
  const ledger = new Ledger(parseStored(`${path}:1`, stated, headerSchema));
  addLines(ledger, lines);
  return ledger;
}

/** Reads a whole ledger, also that of a run which was killed. */
export function readLedger(folder: string, name = LEDGER_FILE): Ledger {
  const path = join(folder, name);
  const ledger = ledgerOf(path, readLines(path, LEDGER_LIMIT));
  for (const data of unwrittenFailuresIn(folder)) addData(ledger, data, `the name of a file in ${folder}`);
  return ledger;
}

/** For a run in progress. Returns a function that reads only the entries that are new since its previous call. */
export function followLedger(folder: string): () => Ledger {
  const path = join(folder, LEDGER_FILE);
  let ledger: Ledger | undefined;
  let position = 0;
  return () => {
    const file = fs.openSync(path, 'r');
    try {
      const buffer = Buffer.allocUnsafe(fs.fstatSync(file).size - position);
      const bytes = buffer.subarray(0, fs.readSync(file, buffer, 0, buffer.length, position));
      const whole = bytes.lastIndexOf('\n') + 1;
      const lines = bytes.toString('utf8', 0, whole).split('\n');
      position += whole;
      if (ledger) addLines(ledger, lines);
      return (ledger ??= ledgerOf(path, lines));
    } finally {
      fs.closeSync(file);
    }
  };
}
