// The ways in which a request to the stack can fail. Only the first two concern our own controller.
import { describeAttError, describeChannelResult, describeHciError } from '../ble/codes.js';
import type { CommandName } from '../ble/hci-commands.js';
import type { LinkLayerFeature } from '../ble/hci-values.js';
import { titleOf } from '../ble/layout.js';

/** Our controller refused a command. */
export class CommandRefusal extends Error {
  readonly status: number;

  constructor(command: CommandName, status: number) {
    super(`the controller refused ${titleOf(command)} with HCI error ${describeHciError(status)}`);
    this.status = status;
  }
}

/** Our controller lacks what was asked for. */
export class ControllerLack extends Error {
  readonly lack: string;

  constructor(lack: LinkLayerFeature | `packets of ${number} bytes`) {
    super(`the controller lacks ${lack}`);
    this.lack = lack;
  }
}

export class LinkEnded extends Error {
  /** Undefined if our own controller was reset. */
  readonly reason: number | undefined;

  constructor(reason: number | undefined) {
    super(`the link ended${reason === undefined ? '' : ` with reason ${describeHciError(reason)}`}`);
    this.reason = reason;
  }
}

/** The peer did not agree to a change of the link. */
export class Disagreement extends Error {
  readonly status: number | undefined;

  constructor(why: string | number) {
    super(typeof why === 'number' ? `HCI error ${describeHciError(why)}` : why);
    this.status = typeof why === 'number' ? why : undefined;
  }
}

/** An ATT Error Response. Our own attributes throw it too, to refuse a request. */
export class AttRefusal extends Error {
  readonly code: number;

  constructor(code: number) {
    super(`ATT error ${describeAttError(code)}`);
    this.code = code;
  }
}

/** A `catch` handler that turns a refusal into undefined. */
export function unlessRefused(error: unknown): undefined {
  if (!(error instanceof AttRefusal)) throw error;
}

export class ChannelRefusal extends Error {
  constructor(result: number) {
    super(`L2CAP result ${describeChannelResult(result)}`);
  }
}

/** A failure of pairing or encryption, as opposed to an error from the user's own function. */
export class SecurityFailure extends Error {
  readonly reasons: { smpReason?: number; hciReason?: number };
  readonly byPeer: boolean;

  constructor(problem: string, reasons: SecurityFailure['reasons'] = {}, byPeer = false) {
    super(problem);
    this.reasons = reasons;
    this.byPeer = byPeer;
  }
}

/** The peer sent what the specification forbids. */
export class ProtocolError extends Error {
  constructor(what: string) {
    super(`the peer sent ${what}`);
  }
}

export const PROTOCOL_TIMEOUT_MS = 30_000;

export class ProtocolTimeout extends Error {
  constructor() {
    super(`the ${PROTOCOL_TIMEOUT_MS / 1000} s that the protocol allows ran out`);
  }
}

/** Whether the error reports what the peer or the controller did, as opposed to a programming error. */
export const isExpected = (error: unknown): boolean =>
  [
    CommandRefusal,
    LinkEnded,
    Disagreement,
    AttRefusal,
    ChannelRefusal,
    SecurityFailure,
    ProtocolError,
    ProtocolTimeout,
  ].some((kind) => error instanceof kind);
