import type { Party, Weight } from '../support/errors.js';

/** A position on the timeline. Later positions have a greater `seq`. */
export interface Mark {
  readonly seq: number;
  /** @internal The time of the mark, if it marks a moment and not an event. */
  readonly takenAt?: number;
}

/** Whether a line or its event came at or after a mark. `loggedBy` is present if the line's time stamp places it. */
export const follows = ({ seq, loggedBy }: { seq: number; loggedBy?: number }, mark: Mark | undefined): boolean =>
  seq >= (mark?.seq ?? 0) && (loggedBy ?? Infinity) >= (mark?.takenAt ?? 0);

/** Part of a line that came in one read: `offset` is where it starts in the text. */
export interface Piece {
  seq: number;
  offset: number;
}

export interface LineBody {
  type: 'line';
  text: string;
  /** No line ending has come yet. The text is recorded again, whole, when one does. */
  unfinished?: true;
  /** Why assertions ignore this line, although it is logged. */
  readonly disregarded?: 'before-boot' | 'set-aside';
  /** Present when the line began in an earlier read. */
  pieces?: Piece[];
}

export type EventBody =
  | LineBody
  | { type: 'bytes'; data: Uint8Array }
  | { type: 'write'; data: Uint8Array }
  | { type: 'button'; button: number; pressed: boolean }
  | { type: 'led'; led: number; lit: boolean }
  | { type: 'flash'; text: string }
  /** A line on the standard error of a simulated kit's executable. */
  | { type: 'stderr'; text: string }
  | { type: 'power'; on: boolean }
  | { type: 'hci'; direction: 'sent' | 'received'; data: Uint8Array }
  | { type: 'notification'; source: string; data: Uint8Array }
  /** `advertises` is the address with which the host has just gone on the air. */
  | { type: 'radio'; text: string; advertises?: string }
  /** A matcher failed on this lane, or on its LED. */
  | { type: 'miss'; matcher: string; led?: number }
  | { type: 'reset' }
  | { type: 'boot' }
  | { type: 'crash'; text: string }
  /** Output is missing here. */
  | { type: 'gap'; text: string; remedy?: string }
  | { type: 'image'; firmware: string; board: string; serial: string; sha256: string }
  /** A fault that ended the test, even if the test caught the error. */
  | { type: 'fault'; party: Party; code: string; weight?: Weight; text: string };

export type TimelineEvent = EventBody & {
  seq: number;
  /** Milliseconds since the station was taken. */
  time: number;
  kit: string;
};

export type EventOf<Type extends EventBody['type']> = Extract<TimelineEvent, { type: Type }>;
