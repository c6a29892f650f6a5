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
  /**
   * For drivers that can lose an edge as they start to watch: reads again if in doubt, and returns whether the level
   * was stale.
   */
  recheck?(): Promise<boolean>;
  /** For drivers that poll: the longest time between two readings. */
  resolutionMs?: number;
}

export interface ConsoleListener {
  onData(bytes: Uint8Array): void;
  onLost(error: Error): void;
  /** Output may have been lost here, so no absence is proven across it. */
  onGap?(why: string): void;
  /** A simulated kit's process has exited. That is a crash, even if it is noticed only when the kit is stopped. */
  onDied?(how: string, output: string, options?: { foundAtStop: boolean }): void;
  /** A simulated kit's firmware has requested a reset, and will boot again. */
  onSelfReset?(output: string): void;
  /** A line of the executable's standard error, such as a sanitizer's report. */
  onErrorLine?(line: string): void;
}

export interface ConsolePort {
  /** The path or address, once it is known. */
  readonly name: string | undefined;
  open(listener: ConsoleListener): Promise<void>;
  write(bytes: Uint8Array): Promise<void>;
  /** For a console that can die silently: checks it at a test's end, and calls `onLost` if it is dead. */
  confirm?(): Promise<void>;
  /** Names another process that has the port open for reading, where that can be told. */
  otherReader?(): string | undefined;
  close(): Promise<void>;
}

/**
 * Reports what a flasher is doing. Progress is shown on a terminal, a warning always, and a note only in the timeline.
 */
export type Report = (text: string, kind?: 'progress' | 'note' | 'warning') => void;

/** A firmware whose files have been checked, ready for one kit. */
export interface Image {
  source: string;
  sha256: string;
  /** True if the symbols show that the application requests a longer data length. */
  setsDataLength?: boolean;
  /** What to try if it does not get past its bootloader. */
  bootRemedy?: string;
  /** Throws if `install` would destroy something that the image needs. */
  checkInstall?(): void;
  /** Leaves the kit holding this image and no bonds. The kit is started afterwards. */
  install(report: Report): Promise<void>;
  /** Programs the image over the current one, and keeps the settings. */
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
  /** For host-only firmware: its controller, and the Unix socket where the firmware expects it. */
  controller?: { port: ConsolePort; socket: string };
  /** The firmware is a process, whose clock falls behind the station's while the computer is busy. */
  clockMayStall?: boolean;
  /** `source` overrides the path in boards.json. */
  image(firmware: string, source?: string): Image;
  /** Stops the firmware until `start`, without erasing anything. Returns false if the kit cannot be held. */
  hold(): Promise<boolean>;
  /**
   * Takes the kit off the air, by erasing it if necessary. With `mayReturn`, holding it in reset is not enough: its old
   * firmware would run while it is being programmed, and disturb the other kits.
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
      /** For a simulation: makes it follow the wall clock from now on, for a stack with real-time timers. */
      keepRealTime?(): void;
    }
  | { driver: 'noble'; adapter: number };

/** An open station, with every output released. */
export interface OpenStation {
  clock: Clock;
  kits: KitControls[];
  /**
   * The station's radios, counted from 1. None is opened until a test asks for it, so a missing one harms no other
   * test.
   */
  radio?(number: number): Radio | undefined;
  /** For a simulation: stops simulated time during this work, which must not wait for a kit. */
  outsideTime?<T>(work: Promise<T>): Promise<T>;
  /** How long after a test's end a crash may still show. */
  crashWatchMs: number;
  close(): Promise<void>;
}

/** What the test runner does for a kit. */
export interface Runner {
  step<T>(title: string, body: () => Promise<T>): Promise<T>;
  /**
   * Runs slow rack work without using up the test's timeout. For work that a test can repeat, the exemption is capped.
   */
  offTheClock<T>(body: () => Promise<T>, options?: { capped: boolean }): Promise<T>;
  skip(reason: string): never;
  /** Whether the test function has returned without a failure, so that only clean-up remains. */
  hasPassed?(): boolean;
  report: Report;
}
