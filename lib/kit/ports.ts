import type { Clock } from '../timeline/clock.js';
import type { Board } from './boards.js';

/** A line that we drive. Active means pressed, held in reset or powered off. */
export interface Output {
  set(active: boolean): Promise<void>;
  /** Offered by drivers that time a pulse better than two calls of `set` would. */
  pulse?(ms: number): Promise<void>;
}

/** A line that we read. Active means lit. */
export interface Input {
  /** Reports the present level before it resolves, and then every change. */
  watch(onLevel: (active: boolean, clockTime?: number) => void): Promise<void>;
  /** Offered by drivers that poll: resolves after a reading that began after the call. */
  refresh?(): Promise<void>;
}

export interface ConsoleListener {
  onData(bytes: Uint8Array): void;
  onLost(error: Error): void;
  /** For a simulated kit, whose firmware can end altogether. That is a crash. */
  onDied?(how: string, output: string): void;
}

export interface ConsolePort {
  /** The path or address, once it is known. */
  readonly name: string | undefined;
  open(listener: ConsoleListener): Promise<void>;
  write(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

/** Tells what a flasher is doing. Progress is shown on a terminal, a warning always, and a note only in the timeline. */
export type Report = (text: string, kind?: 'progress' | 'note' | 'warning') => void;

/** A firmware whose files have been checked, ready for one device. */
export interface Image {
  source: string;
  sha256: string;
  /** Leaves the device holding this image and no bonds. The device is started afterwards. */
  install(report: Report): Promise<void>;
}

/** One kit as a backend offers it. */
export interface Device {
  name: string;
  serial: string;
  board: Board;
  console: ConsolePort;
  buttons: (Output | undefined)[];
  leds: (Input | undefined)[];
  /** Active cuts the power. */
  powerOff?: Output;
  image(firmware: string): Image;
  /** Stops the firmware until `start`, where that loses nothing. False where it cannot. */
  hold(): Promise<boolean>;
  /**
   * Takes the device off the air, at the cost of its image if need be. One that `mayReturn` must not be merely held:
   * its old firmware would run, and disturb the other kits, while it is being programmed.
   */
  park(report: Report, mayReturn: boolean): Promise<'held' | 'blanked'>;
  /** Makes a parked device reachable again. */
  unpark(): Promise<void>;
  /** Boots the firmware afresh. */
  start(): Promise<void>;
}

/** The computer's radio at a station: an HCI controller on a port, or an adapter of the computer. */
export type Radio = { driver: 'hci'; port: ConsolePort } | { driver: 'noble'; adapter: number };

/** An open station, with every output released. */
export interface Bench {
  clock: Clock;
  devices: Device[];
  /** Nothing is opened until a test asks for the host, so a missing radio harms no other test. */
  radio?: Radio;
  /** How long after a test's end a crash may still show. */
  crashWatchMs: number;
  close(): Promise<void>;
}

/** What the test runner does for a kit. */
export interface Runner {
  step<T>(title: string, body: () => Promise<T>): Promise<T>;
  /** Runs the rack's own slow work without using up the test's time. */
  offTheClock<T>(body: () => Promise<T>): Promise<T>;
  skip(reason: string): never;
  report: Report;
}
