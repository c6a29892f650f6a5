import { isDeepStrictEqual } from 'node:util';
import { MEDIA_KEYS } from '../../ble/hid-decoder.js';
import { KEY_NAMES, MODIFIERS, reportTyping } from '../../ble/hid-keyboard.js';
import type { HidReport } from '../../ble/hid-report.js';
import { suggest } from '../../support/text.js';
import type { Mark } from '../../timeline/events.js';

const FIELDS = [
  'bytes',
  'protocol',
  'id',
  'modifiers',
  'usages',
  'keys',
  'text',
  'buttons',
  'x',
  'y',
  'wheel',
  'pan',
] as const;
const UNORDERED = new Set(['modifiers', 'usages', 'keys', 'buttons']);

type ReportFields = Partial<Omit<HidReport, keyof Mark | 'flaw'>>;
export type ExpectedReport = readonly number[] | Uint8Array | ReportFields;

const isInteger = (value: unknown) => Number.isInteger(value);
const listOf = (isItem: (item: unknown) => boolean) => (value: unknown) => Array.isArray(value) && value.every(isItem);
const WHOLE_NUMBER = ['a whole number', isInteger] as const;
const NUMBERS = ['a list of whole numbers', listOf(isInteger)] as const;
const NAMES = ['a list of names', listOf((name) => typeof name === 'string')] as const;
const FORMS: Record<keyof ReportFields, readonly [string, (value: unknown) => boolean]> = {
  bytes: ['a list of numbers from 0 to 255', listOf((byte) => byte === (Number(byte) & 0xff))],
  protocol: ["'report' or 'boot'", (mode) => mode === 'report' || mode === 'boot'],
  id: WHOLE_NUMBER,
  modifiers: NAMES,
  usages: NUMBERS,
  keys: NAMES,
  text: ['a string', (text) => typeof text === 'string'],
  buttons: NUMBERS,
  x: WHOLE_NUMBER,
  y: WHOLE_NUMBER,
  wheel: WHOLE_NUMBER,
  pan: WHOLE_NUMBER,
};

const ALL_KEYS = [...KEY_NAMES, ...Object.keys(MEDIA_KEYS)];

function checkName(kind: string, name: string, known: readonly string[]): void {
  if (known.includes(name) || (kind === 'key' && /^(?:Consumer )?0x[0-9a-f]+$/.test(name))) return;
  const alike = known.find((one) => one.toLowerCase().endsWith(name.toLowerCase()));
  throw new TypeError(`There is no ${kind} "${name}". ${alike ? `Did you mean "${alike}"?` : suggest(name, known)}`);
}

/** Refuses text that no report could type, since its absence would prove nothing. */
export function checkTypable(text: string): void {
  for (const character of text) reportTyping(character);
  for (const [, chord = '', key = ''] of text.matchAll(/\{((?:[A-Z]\w+\+)+)([^}]+)\}/g)) {
    for (const modifier of chord.split('+').slice(0, -1)) checkName('modifier', modifier, MODIFIERS);
    checkName('key', key, ALL_KEYS);
  }
}

/** Refuses what no report could match, since its absence would prove nothing. */
export function asFields(expected: unknown): ReportFields {
  const isBytes = Array.isArray(expected) || expected instanceof Uint8Array;
  const fields = isBytes ? { bytes: expected } : expected;
  const entries = typeof fields === 'object' && fields !== null ? Object.entries(fields) : [];
  if (entries.length === 0 || entries.some(([, value]) => value === undefined) || (isBytes && expected.length === 0)) {
    throw new TypeError(`toReceiveReport takes a report's bytes, or an object with some of: ${FIELDS.join(', ')}`);
  }
  for (const [name] of entries) {
    if (!FIELDS.some((field) => field === name)) {
      throw new TypeError(`A report has no field "${name}". ${suggest(name, FIELDS)}`);
    }
  }
  const plain: ReportFields = Object.fromEntries(
    entries.map(([name, value]) => [name, value instanceof Uint8Array ? [...value] : value]),
  );
  for (const name of FIELDS.filter((field) => field in plain)) {
    const [form, hasForm] = FORMS[name];
    if (!hasForm(plain[name]))
      throw new TypeError(`A report's "${name}" is ${form}, not ${JSON.stringify(plain[name])}`);
  }
  for (const name of plain.modifiers ?? []) checkName('modifier', name, MODIFIERS);
  for (const name of plain.keys ?? []) checkName('key', name, ALL_KEYS);
  checkTypable(plain.text ?? '');
  return plain;
}

export function fits(report: HidReport | undefined, fields: ReportFields | undefined): boolean {
  if (!report || !fields) return false;
  return FIELDS.every((name) => {
    const comparable = (value: unknown) =>
      UNORDERED.has(name) && Array.isArray(value) ? value.map((item) => JSON.stringify(item)).sort() : value;
    return !(name in fields) || isDeepStrictEqual(comparable(report[name]), comparable(fields[name]));
  });
}
