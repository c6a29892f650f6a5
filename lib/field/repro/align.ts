import { type DecodedLog, type LogEvent, ofType } from '../decode/decode.js';
import { notEnough } from './script.js';

/** A mouse counts as the keyboard's side. */
export type Side = 'central' | 'keyboard';
export const SIDES = ['central', 'keyboard'] as const;

/** An event that both kits log, and each kit's events from there to the next shared one. */
export interface LogSegment {
  /** The shared event, from the central's log if possible. The first segment has none. */
  opening?: LogEvent;
  /** Undefined for a kit whose log is missing, or does not reach this far. */
  central?: LogEvent[];
  keyboard?: LogEvent[];
}

const SAMPLES: Record<string, Side> = {
  central_hids: 'central',
  peripheral_hids_keyboard: 'keyboard',
  peripheral_hids_mouse: 'keyboard',
};

const SHARED: Partial<Record<LogEvent['type'], string>> = {
  connected: 'a connection',
  passkey: 'a passkey',
  'protocol-mode': 'a change of protocol',
  'caps-lock': 'caps lock',
  'output-report': 'caps lock',
};

export function sideOf({ name, sample, events }: DecodedLog): Side {
  const side = SAMPLES[sample ?? ''];
  if (!side) {
    const what = sample ? `is from ${sample}` : 'does not show which firmware wrote it';
    throw notEnough(`${name} ${what}, and presses can be inferred only for the HIDS and UART samples`);
  }
  if (new Set(ofType(events, 'boot').flatMap((boot) => boot.sample ?? [])).size > 1) {
    throw notEnough(`${name} holds the output of several samples; give each kit's as a file of its own`);
  }
  const [gap] = ofType(events, 'dropped', 'line-cut');
  if (gap) throw notEnough(`${name} has lost output at line ${gap.line}`);
  return side;
}

function split(events: Iterable<LogEvent>): LogEvent[][] {
  const parts: LogEvent[][] = [[]];
  for (const event of events) {
    if (SHARED[event.type]) parts.push([]);
    parts.at(-1)?.push(event);
  }
  return parts;
}

/** Two consoles have no common clock, so they are lined up by the events that both print. */
export function align(logs: DecodedLog[]): LogSegment[] {
  const parts: Partial<Record<Side, LogEvent[][]>> = {};
  for (const log of logs) {
    const side = sideOf(log);
    if (parts[side])
      throw notEnough(
        `both are from the ${side === 'central' ? side : 'peripheral'}; give one log, or one of each kit`,
      );
    parts[side] = split(log.events);
  }
  const length = Math.max(...Object.values(parts).map((part) => part.length));
  return Array.from({ length }, (_, index) => {
    const [central, keyboard] = SIDES.map((side) => parts[side]?.[index]);
    const [one, other] = index === 0 ? [] : [central?.[0], keyboard?.[0]];
    if (one && other) checkSame(one, other);
    return { opening: one ?? other, central, keyboard };
  });
}

function checkSame(central: LogEvent, keyboard: LogEvent): void {
  const describe = (event: LogEvent) => (event.type === 'passkey' ? `passkey ${event.passkey}` : SHARED[event.type]);
  if (describe(central) === describe(keyboard)) return;
  throw notEnough(
    `they do not cover the same events: the central has ${describe(central)} at line ${central.line}, where the ` +
      `keyboard has ${describe(keyboard)} at line ${keyboard.line}. Cut both to the same start, or give only one`,
  );
}
