import type { Board } from '../kit/boards.js';
import type { OpenStation, Report } from '../kit/ports.js';
import type { FirmwareMap } from './firmware-map.js';

export type Backend = 'hardware' | 'babblesim' | 'native' | 'virtual';

export interface Lease {
  /** Descriptors that keep the lease alive in a child process that inherits them. */
  fds: number[];
  /** Aborts, with a RackError as its reason, if the lease is lost. */
  signal: AbortSignal;
  /** Throws if the lease is lost, or may be: a process that was suspended cannot yet know. */
  check(): void;
  /**
   * How much longer the station is certain to be exclusively ours. It may stay above 0 briefly after the lease is lost.
   */
  msLeft(): number;
  /** Asks the store itself, and throws if the lease has been lost. */
  confirm(): Promise<void>;
  release(): Promise<void>;
}

export interface StationContext {
  lease: Lease;
  /** Reports a fault that occurs while no driver call is in progress. */
  onFault: (error: unknown) => void;
  report: Report;
  /** The station's last use ended in a rack fault. */
  recovering: boolean;
}

/** A kit of a station, as allocation sees it. */
export interface KitOffer {
  name: string;
  buttons: boolean[];
  leds: boolean[];
  /** All kits of this station are equivalent, so allocation need not compare them. */
  interchangeable?: boolean;
  /** Why the kit cannot run this firmware, or undefined if it can. */
  lacks(firmware: string): string | undefined;
}

/** A station as allocation sees it, whatever its backend. */
export interface StationOffer {
  name: string;
  backend: Backend;
  /** The last key is the station's own. Earlier keys may be shared with other stations. */
  leaseKeys: string[];
  /** The key of its `StationRecord`. A station that is created for each test has none. */
  recordKey?: string;
  kits: KitOffer[];
  /** Why the station cannot provide the `host` fixture, or undefined if it can. */
  lacksRadio?: string;
  /** Its kits are created for the run, so they run nothing until they are provisioned. */
  startsBlank: boolean;
  /** The boards of its kits, without duplicates. */
  boards: Board[];
  /** The hash that a kit would report for this image. Undefined if a model would run instead. */
  hashOf(source: string): string | undefined;
  open(context: StationContext): Promise<OpenStation>;
}

export type OfferParts = Omit<StationOffer, 'name' | 'backend' | 'recordKey'>;

/** What a backend may ask of the rack. */
export interface RackView {
  firmware: FirmwareMap;
  /** Why a kit of this board has no image of this firmware, or undefined if it has one. */
  missingImageReason(firmware: string, board: Board): string | undefined;
  /** Suffixes that limit a lease key to one boards.json, or to this computer. */
  scope: { file: string; computer: string };
  /** The firmware last put on each kit of a station; null for one that we have blanked. */
  holds(station: string): Promise<Record<string, string | null>>;
  noteBlanked(station: string, kit: string): Promise<void>;
  /** The serial numbers of a station's kits that we have erased and not programmed since. Older records lack them. */
  erased(station: string): Promise<string[] | undefined>;
  noteErased(station: string, serials: string[]): Promise<void>;
  /** By serial number, the hash of the key files that we have provisioned on a station's kits. */
  keys(station: string): Promise<Record<string, string> | undefined>;
  noteKeys(station: string, keys: Record<string, string>): Promise<void>;
}
