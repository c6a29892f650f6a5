import { type ErrorDetails, FirmwareError } from '../support/errors.js';

/** What the peer or the controller gave as its reason. */
export interface Reasons {
  attError?: number;
  smpReason?: number;
  hciReason?: number;
}

/** The peer failed at something, as a host saw it. */
export class HostFailure extends FirmwareError {
  /** The problem without the host's name, for use in another sentence. */
  readonly observation: string;
  readonly reasons: Reasons;

  constructor(host: string, observation: string, { reasons = {}, ...details }: ErrorDetails & { reasons?: Reasons }) {
    super(`${host}: ${observation}`, details);
    this.observation = observation;
    this.reasons = reasons;
  }
}

export const observationOf = (error: FirmwareError): string =>
  error instanceof HostFailure ? error.observation : error.problem;
