/** Where on the rack something went wrong. */
export interface Place {
  station: string;
  kit?: string;
  firmware?: string;
  serial?: string;
  port?: string;
}

export interface ErrorDetails {
  place?: Place;
  remedy?: string;
  /** Shown last: console lines or a tool's output. */
  evidence?: string;
  cause?: unknown;
}

export function describePlace({ station, kit, firmware, serial, port }: Place): string {
  const parts = { station, kit, serial, port, firmware };
  return Object.entries(parts)
    .flatMap(([label, value]) => (value ? [`${label} ${value}`] : []))
    .join(', ');
}

export const FIRMWARE_AUTHOR = "the firmware's author";

abstract class AddressedError extends Error {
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
    super(paragraphs.filter(Boolean).join('\n\n'), cause === undefined ? undefined : { cause });
    this.problem = problem;
    this.details = details;
  }
}

/** The firmware crashed, or did not do what a page object asked of it. */
export class FirmwareError extends AddressedError {
  static {
    this.prototype.name = 'FirmwareError';
  }
  constructor(problem: string, details: ErrorDetails = {}) {
    super(FIRMWARE_AUTHOR, problem, details);
  }
}

/** The bench failed: a port, a relay, a flasher or a lease. It says nothing about the firmware. */
export class RackError extends AddressedError {
  static {
    this.prototype.name = 'RackError';
  }
  constructor(problem: string, details: ErrorDetails = {}) {
    super("the rack's keeper", problem, details);
  }
}

/** boards.json, a build folder or the command line is wrong. */
export class ConfigError extends AddressedError {
  static {
    this.prototype.name = 'ConfigError';
  }
  constructor(problem: string, details: ErrorDetails = {}) {
    super('whoever wrote the configuration', problem, details);
  }
}

/** Drivers do not know which kit they serve, so their callers add it. */
export function located(error: unknown, place: Place): unknown {
  for (const Kind of [RackError, ConfigError, FirmwareError]) {
    if (error instanceof Kind && !error.details.place) return new Kind(error.problem, { ...error.details, place });
  }
  return error;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** An error's first line, without its place and remedy. */
export const problemOf = (error: unknown): string =>
  error instanceof AddressedError ? error.problem : messageOf(error);

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;
