import type { Named } from '../../ble/attribute-table.js';
import type { ConnectionParameters, ParameterRequest } from '../../ble/connection-parameters.js';
import type { Side } from '../../ble/discovery.js';
import type { HidReport } from '../../ble/hid-report.js';
import type { PairingKind } from '../../ble/smp.js';

/** An ATT request or command. */
export interface Request {
  type: 'request';
  by: Side;
  operation: 'read' | 'write' | 'write without response' | 'discovery' | 'other';
  handle: number;
  attribute?: Named;
  /** What was written or read. It may be private. */
  value?: Buffer;
  /** The recorder kept only the start of the value. */
  isCut?: true;
  error?: number;
  answeredMs?: number;
}

export interface Notification {
  type: 'notification';
  by: Side;
  handle: number;
  attribute?: Named;
  value: Buffer;
  isCut?: true;
  report?: Omit<HidReport, 'seq' | 'bytes'>;
}

/** No event holds a key, as those bytes are never read. */
export type Body =
  | { type: 'connected'; address: string; role: 'central' | 'peripheral'; parameters: ConnectionParameters }
  | { type: 'connect-failed'; address: string; reason: number }
  | { type: 'disconnected'; reason: number; by?: Side }
  | { type: 'host-reset' }
  | { type: 'parameters-requested'; by: Side; request: ParameterRequest }
  | { type: 'parameters-refused'; by: Side }
  | { type: 'parameters-changed'; parameters: ConnectionParameters }
  | { type: 'security-requested'; by: Side }
  | { type: 'pairing'; by: Side; legacy: boolean; method?: PairingKind; enteredOn?: Side | 'both' }
  | { type: 'pairing-failed'; by: Side; reason: number }
  | { type: 'encrypting' }
  | { type: 'encrypted'; afterPairing: boolean }
  | { type: 'encryption-failed'; reason: number }
  | { type: 'command-refused'; opcode: number; reason: number }
  | { type: 'unreadable-report-map'; problem: string }
  | Request
  | Notification;

interface Moment {
  /** The packet's number, or its line in a text. */
  at: number;
  timeMs: number;
}

/** `link` counts from 1. */
export type CaptureEvent = Body & Moment & { link?: number };
export type Captured<Type extends Body['type']> = CaptureEvent & { type: Type };

export interface CapturedLink {
  number: number;
  /** The peer's address, or its identity address once that is known. Unknown if the capture starts during the link. */
  address?: string;
  /** The host's role. It is assumed to be central if the capture does not show it. */
  role: 'central' | 'peripheral';
  /** What the peer last advertised. */
  advertisement?: Buffer;
  name?: string;
  events: CaptureEvent[];
}

export interface Capture {
  name: string;
  format: string;
  unit: 'packet' | 'line';
  losses: string[];
  links: CapturedLink[];
  /** All events in order, including those that belong to no link. */
  events: CaptureEvent[];
  classicLinks: number;
  endMs: number;
}

export const having = <Type extends Body['type']>(
  events: readonly CaptureEvent[],
  ...types: Type[]
): Captured<Type>[] => events.filter((event): event is Captured<Type> => types.includes(event.type as Type));
