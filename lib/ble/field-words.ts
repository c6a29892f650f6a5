// The fields of any packet in words, by the names that the tables give them.
import { literal } from '../support/safe-text.js';
import { hex } from '../support/text.js';
import { NO_ADDRESS } from './address.js';
import { decodeAdvertisingData } from './advertising-data.js';
import { describeChannelResult, describeHciError, describeSmpError } from './codes.js';
import { INTERVAL_UNIT_MS, TIMEOUT_UNIT_MS } from './connection-parameters.js';
import type { Field, Fields } from './fields.js';
import { addressTypeOf, phyOf, Role, SLOT_MS, Status } from './hci-values.js';
import { UpdateResult } from './l2cap.js';
import { titleOf } from './layout.js';
import { Authentication, Io } from './smp.js';

type Known = Record<string, unknown>;
/**
 * For each field name, a function that describes the value, or returns undefined to omit it. `beside` has the other
 * fields.
 */
export type Meanings = Record<string, (value: never, beside: Known) => string | undefined>;

const LONGEST_SHOWN = 24;

export function bytesInWords(bytes: Buffer): string {
  if (bytes.length <= LONGEST_SHOWN) return bytes.toString('hex') || 'empty';
  return `${bytes.toString('hex', 0, LONGEST_SHOWN)}… (${bytes.length} bytes)`;
}

/** "minInterval" as "min interval". */
const spaced = (name: string) => titleOf(name).replace(/\b[A-Z][a-z]+/g, (word) => word.toLowerCase());

function valueInWords({ shape }: Field<unknown>, value: unknown, meanings: Meanings): string {
  if (shape.kind === 'struct') return fieldsInWords(shape.fields, value as Known, meanings);
  if (shape.kind === 'list')
    return (value as unknown[]).map((item) => valueInWords(shape.of, item, meanings)).join('; ');
  return shape.kind === 'bytes' ? bytesInWords(value as Buffer) : String(value);
}

/** Describes the fields. Secret ones are never shown, even if the packet was not masked. */
export function fieldsInWords(fields: Fields, values: Known, meanings: Meanings): string {
  const phrases = Object.entries(fields).map(([name, field]) => {
    const [value, meaning] = [values[name], meanings[name]];
    if (field.isSecret || value === NO_ADDRESS) return undefined;
    if (meaning) return meaning(value as never, values);
    const words = valueInWords(field, value, meanings);
    return field.shape.kind === 'list' ? words : `${spaced(name)} ${words}`;
  });
  return phrases.filter(Boolean).join(', ');
}

const leftOut = (...names: string[]): Meanings => Object.fromEntries(names.map((name) => [name, () => undefined]));
const namesIn = (table: Record<string, number>, has: (code: number) => unknown) =>
  Object.entries(table).flatMap(([name, code]) => (has(code) ? spaced(name) : []));
const nameIn = (table: Record<string, number>, value: number) => namesIn(table, (code) => code === value)[0] ?? value;

function advertisingInWords(data: Buffer): string {
  const { name, shortName } = decodeAdvertisingData(data);
  const called = name ?? shortName;
  return called === undefined ? `data ${bytesInWords(data)}` : `name ${literal(called)}`;
}

/** Only a link has a latency. Advertising and scanning count in slots. */
const TIMING: Meanings = {
  minInterval(least: number, { maxInterval, latency }) {
    const unit = latency === undefined ? SLOT_MS : INTERVAL_UNIT_MS;
    return `interval ${least * unit}${maxInterval === least ? '' : ` to ${Number(maxInterval) * unit}`} ms`;
  },
  interval: (units: number, { window }) =>
    window === undefined ? `interval ${units * INTERVAL_UNIT_MS} ms` : `scan interval ${units * SLOT_MS} ms`,
  window: (slots: number) => `window ${slots * SLOT_MS} ms`,
  timeout: (units: number) => `timeout ${units * TIMEOUT_UNIT_MS} ms`,
  ...leftOut('maxInterval', 'minEventLength', 'maxEventLength'),
};

export const HCI_MEANINGS: Meanings = {
  ...TIMING,
  ...leftOut('peerType', 'targetType', 'clockAccuracy'),
  status: (code: number) => (code === Status.Success ? undefined : `failed with ${describeHciError(code)}`),
  // A reason's description is worded from the side that receives it.
  reason: (code: number, { name }) => `reason ${name === 'Disconnect' ? hex(code) : describeHciError(code)}`,
  handle: (handle: number) => `link ${handle}`,
  role: (role: number) => `as ${nameIn(Role, role)}`,
  peer: (address: string, { peerType }) =>
    peerType === undefined ? address : `${address} (${addressTypeOf(Number(peerType))})`,
  enable: (on: number) => (on ? 'on' : 'off'),
  encrypted: (on: number) => (on ? 'encrypted' : 'not encrypted'),
  txPhy: (code: number) => `sends on ${phyOf(code) ?? code}`,
  rxPhy: (code: number) => `receives on ${phyOf(code) ?? code}`,
  rssi: (dbm: number) => `${dbm} dBm`,
  data: advertisingInWords,
};

export const SIGNAL_MEANINGS: Meanings = {
  ...TIMING,
  ...leftOut('id'),
  result: (code: number, { name }) =>
    name === 'ConnectionParameterUpdateResponse' ? `${nameIn(UpdateResult, code)}` : describeChannelResult(code),
};

export const SMP_MEANINGS: Meanings = {
  ...leftOut('addressType', 'x', 'y'),
  io: (io: number) => `IO ${nameIn(Io, io)}`,
  outOfBand: (has: number) => (has ? 'out-of-band data' : undefined),
  authentication: (bits: number) => namesIn(Authentication, (bit) => bits & bit).join(', ') || 'no bonding',
  initiatorKeys: (bits: number) => `initiator's keys ${hex(bits)}`,
  responderKeys: (bits: number) => `responder's keys ${hex(bits)}`,
  reason: describeSmpError,
  address: (address: string, { addressType }) => `${address} (${addressTypeOf(Number(addressType))})`,
};
