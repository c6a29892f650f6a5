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
  /** Offered by drivers that can lose an edge as they begin to watch: reads again if in doubt, and tells whether the level was stale. */
  recheck?(): Promise<boolean>;
  /** For those too: how far apart two readings can be. */
  resolutionMs?: number;
}

export interface ConsoleListener {
  onData(bytes: Uint8Array): void;
  onLost(error: Error): void;
  /** Output may have been lost here, so no absence is proven across it. */
  onGap?(why: string): void;
  /** For a simulated kit, whose firmware can end altogether. That is a crash, also if it is found only as the kit is stopped. */
  onDied?(how: string, output: string, options?: { foundAtStop: boolean }): void;
  /** For a simulated kit too: its firmware asked for a reset, and it will boot again. */
  onSelfReset?(output: string): void;
  /** What its executable says beside the console, such as a sanitizer's report. */
  onErrorLine?(line: string): void;
}

export interface ConsolePort {
  /** The path or address, once it is known. */
  readonly name: string | undefined;
  open(listener: ConsoleListener): Promise<void>;
  write(bytes: Uint8Array): Promise<void>;
  /** Offered by a console that can die in silence: finds out, at a test's end, and tells `onLost`. */
  confirm?(): Promise<void>;
  /** Names another process that has the port open for reading, where that can be told. */
  otherReader?(): string | undefined;
  close(): Promise<void>;
}

/** Tells what a flasher is doing. Progress is shown on a terminal, a warning always, and a note only in the timeline. */
export type Report = (text: string, kind?: 'progress' | 'note' | 'warning') => void;

/** A firmware whose files have been checked, ready for one kit. */
export interface Image {
  source: string;
  sha256: string;
  /** Where its symbols show it: the application asks its peers for longer packets. */
  setsDataLength?: boolean;
  /** What to try if it does not get past its bootloader. */
  bootRemedy?: string;
  /** Throws if `install` would destroy something that the image needs. */
  checkInstall?(): void;
  /** Leaves the kit holding this image and no bonds. The kit is started afterwards. */
  install(report: Report): Promise<void>;
  /** Programs it over what the kit holds, and leaves the settings as they are. */
  upgrade(report: Report): Promise<void>;
}

/** One kit as a backend offers it. */
export interface KitControls {
  name: string;
  serial: string;
  board: Board;
  console: ConsolePort;
  buttons: (Output | undefined)[];
  leds: (Input | undefined)[];
  /** Active cuts the power. */
  powerOff?: Output;
  /** For firmware that is a Bluetooth host alone: its controller, and the Unix socket at which it expects that. */
  controller?: { port: ConsolePort; socket: string };
  /** The firmware is a process, whose clock falls behind the station's while the computer is busy. */
  clockMayStall?: boolean;
  /** `source` stands in for the one that boards.json gives. */
  image(firmware: string, source?: string): Image;
  /** Stops the firmware until `start`, where that loses nothing. False where it cannot. */
  hold(): Promise<boolean>;
  /**
   * Takes the kit off the air, at the cost of its image if need be. One that `mayReturn` must not be merely held:
   * its old firmware would run, and disturb the other kits, while it is being programmed.
   */
  park(report: Report, mayReturn: boolean): Promise<'held' | 'blanked'>;
  /** Makes a parked kit reachable again. */
  unpark(): Promise<void>;
  /** Boots the firmware afresh. */
  start(): Promise<void>;
}

/** The computer's radio at a station: an HCI controller on a port, or an adapter of the computer. */
export type Radio =
  | {
      driver: 'hci';
      port: ConsolePort;
      seed?: string;
      /** Offered by a simulation: from now on it keeps to the wall clock, for a stack whose timers do. */
      keepRealTime?(): void;
    }
  | { driver: 'noble'; adapter: number };

/** An open station, with every output released. */
export interface OpenStation {
  clock: Clock;
  kits: KitControls[];
  /** Nothing is opened until a test asks for the host, so a missing radio harms no other test. They count from 1. */
  radio?(number: number): Radio | undefined;
  /** Offered by a simulation: its time stands still during this work, which must not wait for a kit. */
  outsideTime?<T>(work: Promise<T>): Promise<T>;
  /** How long after a test's end a crash may still show. */
  crashWatchMs: number;
  close(): Promise<void>;
}

/** What the test runner does for a kit. */
export interface Runner {
  step<T>(title: string, body: () => Promise<T>): Promise<T>;
  /** Runs the rack's own slow work without using up the test's time. For what a test can repeat, that has a cap. */
  offTheClock<T>(body: () => Promise<T>, options?: { capped: boolean }): Promise<T>;
  skip(reason: string): never;
  /** Whether the test's own function has returned with no failure, so that what follows only cleans up. */
  hasPassed?(): boolean;
  report: Report;
}
