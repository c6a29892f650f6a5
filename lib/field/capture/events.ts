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

/** None holds a key: those bytes are never read. */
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

export interface Moment {
  /** The packet's number, or its line in a text. */
  at: number;
  timeMs: number;
}

/** `link` counts from 1. */
export type CaptureEvent = Body & Moment & { link?: number };
export type Captured<Type extends Body['type']> = CaptureEvent & { type: Type };

export interface CapturedLink {
  number: number;
  /** Unknown where the capture begins during the link. Once the peer has given its identity, it is that. */
  address?: string;
  /** The host's. It is taken to be the central where the capture does not tell. */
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
  /** Of every link and of none, in order. */
  events: CaptureEvent[];
  classicLinks: number;
  endMs: number;
}

export const having = <Type extends Body['type']>(
  events: readonly CaptureEvent[],
  ...types: Type[]
): Captured<Type>[] => events.filter((event): event is Captured<Type> => types.includes(event.type as Type));
