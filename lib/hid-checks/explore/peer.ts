import type { ProtocolMode } from '../../ble/hid-report.js';
import type { Mark } from '../../timeline/events.js';
import type { Receiver } from '../operator.js';
import type { ConnectionSlots } from './slots.js';

export type PeerName = 'host' | 'host 2' | 'central';

/** A peer that input should reach. Its reports begin with its present protocol. */
export interface Subscriber extends Receiver {
  protocol: ProtocolMode;
  joinedMs: number;
  /** Each input before this came of a press. */
  accounted: Mark;
}

/** What a peer knows of the rest of the scene. */
export interface PeerContext {
  slots: ConnectionSlots;
  /** How many links other peers have. */
  linksBeside(peer: Peer): number;
  /** Makes a failure in `body` a finding of this kind. */
  expecting<T>(symptom: string, body: () => Promise<T>): Promise<T>;
}

/** The other end of a link to the device. */
export interface Peer {
  readonly name: PeerName;
  readonly isLinked: boolean;
  subscriber: Subscriber | undefined;
  /** Connects, pairs or encrypts, and subscribes, as far as it has not. */
  join(): Promise<Receiver>;
  setProtocol(mode: ProtocolMode): Promise<void>;
  setCapsLock(on: boolean): Promise<void>;
  /** Loses power, and keeps its bond. */
  vanish(): Promise<void>;
  deviceRestarted(lostBonds: boolean): Promise<void>;
}

export const UNREACHABLE = 'it cannot be connected to';
export const NOT_SECURED = 'a host cannot pair or use its bond';
