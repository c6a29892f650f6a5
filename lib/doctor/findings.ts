import { ConfigError, FirmwareError, problemOf, RackError } from '../support/errors.js';

export interface CheckResult {
  station: string;
  /** What was checked, such as "left: button 1". */
  subject: string;
  status: 'ok' | 'warning' | 'failed';
  message: string;
  remedy?: string;
  /** For a failure: whether boards.json or a build is at fault, as opposed to the bench. */
  configuration?: boolean;
}

/** Collects the results of one station's checks, and reports each at once. */
export class CheckResults {
  readonly all: CheckResult[] = [];
  readonly #station: string;
  readonly #onFinding: (finding: CheckResult) => void;

  constructor(station: string, onFinding: (finding: CheckResult) => void) {
    this.#station = station;
    this.#onFinding = onFinding;
  }

  get failed(): boolean {
    return this.all.some(({ status }) => status === 'failed');
  }

  ok(subject: string, message: string): void {
    this.#add({ subject, status: 'ok', message });
  }

  warn(subject: string, message: string, remedy: string): void {
    this.#add({ subject, status: 'warning', message, remedy });
  }

  fail(subject: string, message: string, remedy: string, configuration = false): void {
    this.#add({ subject, status: 'failed', message, remedy, configuration });
  }

  /** Runs a check, and records its error or the text that it returns. */
  async check(subject: string, job: () => Promise<string | void> | string): Promise<void> {
    try {
      const message = await job();
      if (message) this.ok(subject, message);
    } catch (error) {
      if (!(error instanceof RackError || error instanceof ConfigError || error instanceof FirmwareError)) throw error;
      const { remedy, place } = error.details;
      const fallback =
        error instanceof RackError
          ? "Check the station's cables and power."
          : 'Check boards.json and the firmware that it names.';
      this.fail(
        place?.kit ? `${place.kit}: ${subject}` : subject,
        problemOf(error),
        remedy ?? fallback,
        error instanceof ConfigError,
      );
    }
  }

  #add(finding: Omit<CheckResult, 'station'>): void {
    const located = { station: this.#station, ...finding };
    this.all.push(located);
    this.#onFinding(located);
  }
}
