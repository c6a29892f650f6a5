import type { Party, Weight } from '../support/errors.js';

/** A position on the timeline. Later positions have a greater `seq`. */
export interface Mark {
  readonly seq: number;
  /** @internal When it was taken, for a mark of a moment and not of an event. */
  readonly takenAt?: number;
}

/** Whether a line, or what it tells of, came at or after a mark. `loggedBy` is for one that its time stamp places. */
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
  /** Why the line is logged but satisfies nothing. */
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
  /** It ended the test, whatever the test made of it. */
  | { type: 'fault'; party: Party; code: string; weight?: Weight; text: string };

export type TimelineEvent = EventBody & {
  seq: number;
  /** Milliseconds since the station was taken. */
  time: number;
  kit: string;
};

export type EventOf<Type extends EventBody['type']> = Extract<TimelineEvent, { type: Type }>;
