import { ADDRESS } from '../../samples/line-table.js';
import { literal } from '../../support/safe-text.js';
import { type DecodedLog, type LogEvent, ofType, quotesOf } from '../decode/decode.js';
import type { ProblemKind } from '../decode/problems.js';
import { isFailure } from '../decode/story.js';
import { sideOf } from './align.js';
import { LINK_WAIT } from './link-steps.js';
import { assertsFailure, notEnough, type Script } from './script.js';

/** What differs from one run to the next: addresses, passkeys, pointers, uptimes and flash offsets. */
const VARYING = new RegExp(
  String.raw`${ADDRESS.replace('((?:', '(?:(?:')}|\b\d{6}\b|0x[0-9a-f]{5,}|\[[\d:.,]{16,}\]|wra: .*|\(hidden\)|…`,
);

export const steadyParts = (text: string): string[] =>
  text
    .split(VARYING)
    .map((part) => part.trim())
    .filter((part) => /\w/.test(part));

const NOT_SUBSCRIBED = -13;
/** The stack's own lines about a security or link failure. A step asserts the application's line instead. */
const ECHOES: (ProblemKind | undefined)[] = [
  'pairing-timed-out',
  'peer-failed-pairing',
  'pairing-spoilt',
  'not-established',
];

function errorsIn(events: LogEvent[]): LogEvent[] {
  const hasStep = ofType(events, 'security-failed', 'pairing-failed', 'connect-failed').length > 0;
  return ofType(events, 'problem', 'key-not-sent').filter((one) =>
    one.type === 'problem'
      ? one.level === 'error' && isFailure(one) && !(hasStep && ECHOES.includes(one.kind))
      : one.reason !== NOT_SUBSCRIBED,
  );
}

/** Asserts each error line that no step covers, so that an unrelated failure is not taken for the reported one. */
export function withOtherErrors(script: Script, logs: DecodedLog[]): Script {
  const steps = logs.flatMap((log) => {
    const events = [...log.events];
    if (ofType(events, 'crash').length > 0) return [];
    const [side, last, errors] = [sideOf(log), events.findLast(isFailure), errorsIn(events)];
    const quotes = quotesOf(
      log,
      errors.map(({ line }) => line),
    );
    const distinct = new Map(
      errors.map((error) => {
        const text = error.type === 'key-not-sent' ? `Key report send error: ${error.reason}` : quotes.get(error.line);
        return [literal(steadyParts(text ?? '')), error];
      }),
    );
    return [...distinct].map(([parts, error]) => {
      if (parts === '[]') throw notEnough(`the error at line ${error.line} has no words to wait for`);
      return {
        source: `From the ${side}'s line ${error.line}.`,
        code: [`await expect(${side}).toLog(${parts}, { since: { seq: 0 }, ${LINK_WAIT} });`],
        symptom: error === last || !assertsFailure(script),
      };
    });
  });
  return { ...script, steps: [...script.steps, ...steps] };
}
