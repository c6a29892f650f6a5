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
  /** For how much longer nobody else can have the station. This may be above 0 for a moment after the lease is lost. */
  msLeft(): number;
  /** Asks the store itself, and throws if the lease has been lost. */
  confirm(): Promise<void>;
  release(): Promise<void>;
}

export interface StationContext {
  lease: Lease;
  /** For faults that come while nobody is calling a driver. */
  onFault: (error: unknown) => void;
  report: Report;
  /** The station's last use ended in a rack fault. */
  recovering: boolean;
}

/** What a kit of a station has. */
export interface KitOffer {
  name: string;
  buttons: boolean[];
  leds: boolean[];
  /** It is as good as any other kit of its station, so there is no choice to weigh. */
  interchangeable?: boolean;
  /** What is missing for it to run this firmware, if anything. */
  lacks(firmware: string): string | undefined;
}

/** A station as allocation sees it, whatever its backend. */
export interface StationOffer {
  name: string;
  backend: Backend;
  /** The last is the station's own; those before it may be shared with others. */
  leaseKeys: string[];
  /** Where its `StationRecord` is kept. A station that is made anew for every test has none. */
  recordKey?: string;
  kits: KitOffer[];
  /** What is missing for the `host` fixture, if anything. */
  lacksRadio?: string;
  /** Its kits come into being with the run, so there is nothing on them to watch until they are provisioned. */
  startsBlank: boolean;
  /** Of its kits, each once. */
  boards: Board[];
  /** The hash that a kit would report for this image. Undefined if something else would run in its place. */
  hashOf(source: string): string | undefined;
  open(context: StationContext): Promise<OpenStation>;
}

export type OfferParts = Omit<StationOffer, 'name' | 'backend' | 'recordKey'>;

/** What a backend may ask of the rack. */
export interface RackView {
  firmware: FirmwareMap;
  /** What is missing for a kit of this board to run this firmware, if anything. */
  missingImageReason(firmware: string, board: Board): string | undefined;
  /** Ends a lease key that means something only within one boards.json, or only on this computer. */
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
