import {
  AttRefusal,
  ChannelRefusal,
  Disagreement,
  ProtocolError,
  ProtocolTimeout,
  SecurityFailure,
} from '../stack/errors.js';
import { type ErrorDetails, FirmwareError, messageOf } from '../support/errors.js';

/** What the peer or the controller gave as its reason. */
export interface Reasons {
  attError?: number;
  smpReason?: number;
  hciReason?: number;
}

/** A failure of the peer, as a host observed it. */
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

/** The description and the code of a stack error that the peer caused. Undefined for any other error. */
export function describePeerFailure(
  what: string,
  error: unknown,
): [problem: string, ErrorDetails & { reasons?: Reasons }] | undefined {
  if (error instanceof AttRefusal)
    return [`${what} was refused with ${error.message}`, { code: 'att-refused', reasons: { attError: error.code } }];
  if (error instanceof ChannelRefusal)
    return [`${what} was refused with ${error.message}`, { code: 'request-not-met' }];
  const problem = `${what} failed: ${messageOf(error)}`;
  if (error instanceof SecurityFailure)
    return [
      problem,
      { code: error.reasons.smpReason === undefined ? 'not-secured' : 'smp-refused', reasons: error.reasons },
    ];
  if (error instanceof Disagreement)
    return [problem, { code: 'request-not-met', reasons: { hciReason: error.status } }];
  if (error instanceof ProtocolError) return [problem, { code: 'malformed-value' }];
  return error instanceof ProtocolTimeout ? [problem, { code: 'no-answer' }] : undefined;
}
