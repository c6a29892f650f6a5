import type { FailureCode } from './failure-codes.js';
import { printableLines } from './safe-text.js';

/** Where on the rack something went wrong. */
export interface Place {
  station: string;
  kit?: string;
  firmware?: string;
  serial?: string;
  port?: string;
}

/** Who is responsible for a failure. */
export type Party = 'firmware' | 'rack' | 'config' | 'undecided';

/**
 * `fatal` is a crash or a hang, which nothing excuses. `explains` also accounts for the failures before it.
 * `incidental` casts no doubt on the firmware, or on other uses of the station.
 */
export type Weight = 'fatal' | 'explains' | 'incidental';

export interface ErrorDetails {
  place?: Place;
  remedy?: string;
  /** Shown last: console lines or a tool's output. */
  evidence?: string;
  cause?: unknown;
  /** @internal */
  code?: FailureCode;
  /** @internal */
  weight?: Weight;
}

export function describePlace({ station, kit, firmware, serial, port }: Place): string {
  const parts = { station, kit, serial, port, firmware };
  return Object.entries(parts)
    .flatMap(([label, value]) => (value ? [`${label} ${value}`] : []))
    .join(', ');
}

export const FIRMWARE_AUTHOR = "the firmware's author";

abstract class HilwrightError extends Error {
  readonly problem: string;
  readonly details: ErrorDetails;

  protected constructor(owner: string, problem: string, details: ErrorDetails) {
    const { place, remedy, evidence, cause } = details;
    const paragraphs = [
      place?.kit ? `kit ${place.kit}: ${problem}` : problem,
      [place && `Where: ${describePlace(place)}`, remedy && `Remedy: ${remedy}`, `Who must act: ${owner}`]
        .filter(Boolean)
        .join('\n'),
      evidence,
    ];
    super(printableLines(paragraphs.filter(Boolean).join('\n\n')), cause === undefined ? undefined : { cause });
    this.problem = problem;
    this.details = details;
  }
}

/** The firmware crashed, or did not do what a page object asked of it. */
export class FirmwareError extends HilwrightError {
  static {
    this.prototype.name = 'FirmwareError';
  }
  constructor(problem: string, details: ErrorDetails = {}) {
    super(FIRMWARE_AUTHOR, problem, details);
  }
}

/** The rack failed: a port, a relay, a flasher or a lease. It says nothing about the firmware. */
export class RackError extends HilwrightError {
  static {
    this.prototype.name = 'RackError';
  }
  /** @internal */
  static readonly owner: string = "the rack's keeper";
  constructor(problem: string, details: ErrorDetails = {}) {
    super(new.target.owner, problem, details);
  }
}

/** The evidence does not show whether the firmware or the rack is at fault. The test never passes. */
export class UndecidedError extends RackError {
  static {
    this.prototype.name = 'UndecidedError';
  }
  /** @internal */
  static override readonly owner = 'undecided; begin with the remedy';
}

/** boards.json, a build folder or the command line is wrong. */
export class ConfigError extends HilwrightError {
  static {
    this.prototype.name = 'ConfigError';
  }
  constructor(problem: string, details: ErrorDetails = {}) {
    super('whoever wrote the configuration', problem, details);
  }
}

/** UndecidedError is a RackError too, so it comes first. */
export const ERROR_OF = { undecided: UndecidedError, rack: RackError, config: ConfigError, firmware: FirmwareError };

/** Undefined for an error that is not one of ours. */
export const partyOf = (error: unknown): Party | undefined =>
  (Object.keys(ERROR_OF) as Party[]).find((party) => error instanceof ERROR_OF[party]);

export const detailsOf = (error: unknown): ErrorDetails => (error instanceof HilwrightError ? error.details : {});

/** Adds the kit's place to an error. Drivers do not know which kit they serve. */
export function located(error: unknown, place: Place): unknown {
  const [party, details] = [partyOf(error), detailsOf(error)];
  return party && !details.place ? new ERROR_OF[party](problemOf(error), { ...details, place }) : error;
}

export const weightOf = (error: unknown): Weight | undefined => detailsOf(error).weight;

/** Whether the error is one of ours, with one of these codes. */
export const hasCode = (error: unknown, ...codes: FailureCode[]): boolean =>
  codes.some((code) => code === detailsOf(error).code);

/** Whether the error is a firmware failure other than a crash or a hang. */
export const isNonFatalFirmwareError = (error: unknown): error is FirmwareError =>
  error instanceof FirmwareError && weightOf(error) !== 'fatal';

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** An error's first line, without its place and remedy. */
export const problemOf = (error: unknown): string =>
  error instanceof HilwrightError ? error.problem : messageOf(error);

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;
