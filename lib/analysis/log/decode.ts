import { decodeKeyboardReport, type KeyboardState, typedText } from '../../ble/hid-keyboard.js';
import { eventsIn } from '../../samples/line-table.js';
import { ConfigError } from '../../support/errors.js';
import { asPrinted, readLines } from '../files.js';
import { ALL_LINES, type LineEvent, SAMPLE_SIGNS } from './rules.js';

const LARGEST_LOG_MIB = 64;
const LONGEST_LINE = 65_536;
const UPTIME = /\[(\d{2,4}):(\d\d):(\d\d)\.(\d{3}),\d{3}\]/;

type Boot = { type: 'boot'; sample?: string; sdk?: string; zephyr?: string };
type Body =
  | Exclude<LineEvent, { type: 'banner' | 'version' | 'start' | 'handover' | 'fault' | 'report' }>
  | (Extract<LineEvent, { type: 'report' }> & { text: string })
  | Boot
  | { type: 'crash'; text: string; dump: string[] }
  | { type: 'line-cut'; length: number };

/** `line` counts from 1. */
export type LogEvent = Body & { line: number };
export type Logged<Type extends LogEvent['type']> = LogEvent & { type: Type };

export interface DecodedLog {
  name: string;
  sample?: string;
  events: LogEvent[];
}

export const ofType = <Type extends LogEvent['type']>(events: readonly LogEvent[], ...types: Type[]): Logged<Type>[] =>
  events.filter((event): event is Logged<Type> => types.some((type) => type === event.type));

const DUMP_LINE = /FAULT|FATAL|ASSERTION|r15\/pc|r14\/lr|Current thread|(?:Halting|Resetting) system/;
const LONGEST_DUMP = 40;

/** Puts together what takes several lines: a boot, a crash, a typed key. */
class Decoder {
  readonly events: LogEvent[] = [];
  #boot: { event: Boot; banner: boolean; quiet: boolean } | undefined;
  #crash: Logged<'crash'> | undefined;
  #held: KeyboardState | undefined;
  #uptime: number | undefined;

  read(text: string, line: number): void {
    this.#checkUptime(text, line);
    const found = eventsIn(text, ALL_LINES);
    for (const [index, event] of found.entries()) {
      // The two samples' rules for this line overlap in its older form.
      if (event.type !== 'connect-failed' || found[index - 1]?.type !== event.type) this.#add(event, text, line);
    }
    if (this.#crash && line - this.#crash.line < LONGEST_DUMP && DUMP_LINE.test(text))
      this.#crash.dump.push(text.trim());
  }

  /** An RTT log has no banner, but its clock starts again. */
  #checkUptime(text: string, line: number): void {
    const [hours, minutes = 0, seconds = 0, ms = 0] = UPTIME.exec(text)?.slice(1).map(Number) ?? [];
    if (hours === undefined) return;
    const uptime = ((hours * 60 + minutes) * 60 + seconds) * 1000 + ms;
    if (this.#uptime !== undefined && uptime < this.#uptime - 1000 && !this.#boot?.quiet) this.#newBoot(line);
    this.#uptime = uptime;
  }

  #newBoot(line: number) {
    const event: Logged<'boot'> = { line, type: 'boot' };
    this.events.push(event);
    this.#crash = this.#held = this.#uptime = undefined;
    return (this.#boot = { event, banner: false, quiet: true });
  }

  #add(event: LineEvent, text: string, line: number): void {
    const boot = this.#boot;
    switch (event.type) {
      case 'banner': {
        // A deferred banner comes after the start line of its own boot.
        const own = boot?.quiet && !boot.banner ? boot : this.#newBoot(line);
        own.banner = true;
        Object.assign(own.event, event, { type: 'boot' });
        return;
      }
      case 'version':
        Object.assign((boot?.quiet ? boot : this.#newBoot(line)).event, event, { type: 'boot' });
        return;
      case 'start':
        (boot && !boot.event.sample ? boot : this.#newBoot(line)).event.sample = event.sample;
        return;
      case 'handover':
        if (boot) boot.banner = false;
        return;
      case 'fault':
        if (!this.#crash) this.events.push((this.#crash = { line, type: 'crash', text: text.trim(), dump: [] }));
        this.#boot = undefined;
        return;
      case 'report': {
        const whole = event.bytes.length === event.size;
        const state = whole && event.source !== 'mouse boot' ? decodeKeyboardReport(event.bytes) : undefined;
        const typed = state ? typedText(this.#held, state) : whole ? '' : '{cut-off report}';
        this.events.push({ line, ...event, text: typed });
        this.#held = state ?? this.#held;
        break;
      }
      case 'identity':
        // The shell lists its bonds in the same words.
        if (!text.includes('Remote Identity')) this.events.push({ line, ...event });
        break;
      case 'connected':
        this.#boot = this.#held = undefined;
        this.events.push({ line, ...event });
        break;
      default:
        this.events.push({ line, ...event });
    }
    if (boot) boot.quiet = false;
  }
}

export function decodeLines(name: string, lines: readonly string[]): DecodedLog {
  const decoder = new Decoder();
  let signed: string | undefined;
  for (const [index, whole] of lines.entries()) {
    const text = asPrinted(whole.slice(0, LONGEST_LINE));
    decoder.read(text, index + 1);
    if (whole.length > LONGEST_LINE) decoder.events.push({ line: index + 1, type: 'line-cut', length: whole.length });
    signed ??= SAMPLE_SIGNS.find(([sign]) => sign.test(text))?.[1];
  }
  const { events } = decoder;
  return { name, sample: ofType(events, 'boot').findLast(({ sample }) => sample)?.sample ?? signed, events };
}

export function readLog(path: string): DecodedLog {
  const log = decodeLines(path, readLines(path, LARGEST_LOG_MIB));
  if (log.events.some(({ type }) => type !== 'line-cut')) return log;
  throw new ConfigError(`${path} holds nothing recognisable: no boot banner, and no line of a known Bluetooth sample`, {
    remedy: 'Ask for a text capture of the console at 115200 baud, from a reset on. The UART samples log to RTT.',
  });
}
