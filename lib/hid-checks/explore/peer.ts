import type { ProtocolMode } from '../../ble/hid-report.js';
import type { Mark } from '../../timeline/events.js';
import type { Receiver } from '../operator.js';
import type { ConnectionSlots } from './slots.js';

export type PeerName = 'host' | 'host 2' | 'central';

/** A peer that should receive input. Its reports start from its latest protocol change. */
export interface Subscriber extends Receiver {
  protocol: ProtocolMode;
  joinedMs: number;
  /** Every input before this mark is explained by a press. */
  accounted: Mark;
}

/** What a peer needs to know about the other peers and the device. */
export interface PeerContext {
  slots: ConnectionSlots;
  /** How many links the other peers have. */
  linksBeside(peer: Peer): number;
  /** Runs `body`, and turns a failure in it into a finding with this symptom. */
  expecting<T>(symptom: string, body: () => Promise<T>): Promise<T>;
}

/** The other end of a link to the device. */
export interface Peer {
  readonly name: PeerName;
  readonly isLinked: boolean;
  subscriber: Subscriber | undefined;
  /** Connects, pairs or encrypts, and subscribes, skipping the steps that are already done. */
  join(): Promise<Receiver>;
  setProtocol(mode: ProtocolMode): Promise<void>;
  setCapsLock(on: boolean): Promise<void>;
  /** Loses power, and keeps its bond. */
  vanish(): Promise<void>;
  deviceRestarted(lostBonds: boolean): Promise<void>;
}

export const UNREACHABLE = 'it cannot be connected to';
export const NOT_SECURED = 'a host cannot pair or use its bond';
