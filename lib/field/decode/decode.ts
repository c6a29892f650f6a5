import { decodeKeyboardReport, isRollOver, type KeyboardState, typedText } from '../../ble/hid-keyboard.js';
import { eventsIn } from '../../samples/line-table.js';
import { type List, PackedList } from '../../support/packed-list.js';
import { type LogLine, parseLogLine } from '../../zephyr/log-format.js';
import { asPrinted, type Line, type Lines, LONGEST_LINE } from '../lines.js';
import { ownersOf, withoutTag } from './devices.js';
import { Dump } from './dump.js';
import { type LinkEvent, linkEventIn } from './link-lines.js';
import { type Problem, problemIn } from './problems.js';
import { ALL_LINES, type LineEvent, SAMPLE_SIGNS } from './rules.js';

const LONGEST_QUOTE = 300;
/** Deferred lines may be a little out of order. */
const CLOCK_SLACK_MS = 1000;

type Boot = { type: 'boot'; sample?: string; sdk?: string; zephyr?: string };
type Body =
  | Exclude<LineEvent, { type: 'banner' | 'version' | 'start' | 'handover' | 'fault' | 'report' }>
  | (Extract<LineEvent, { type: 'report' }> & { text: string })
  | LinkEvent
  | Problem
  | Boot
  | { type: 'crash'; text: string; dump: string[] }
  | { type: 'line-cut'; length: number };

/** `line` counts from 1. */
export type LogEvent = Body & { line: number };
export type Logged<Type extends LogEvent['type']> = LogEvent & { type: Type };

export interface DecodedLog {
  name: string;
  /** The device's name, if the file holds the logs of several. */
  device?: string;
  sample?: string;
  events: List<LogEvent>;
  /** The message of each line that has an event. */
  quotes: List<[line: number, message: string]>;
  /** The log has at least one event, or one line in Zephyr's log format. */
  isRecognised: boolean;
}

export function* eachOfType<Type extends LogEvent['type']>(
  events: Iterable<LogEvent>,
  ...types: Type[]
): Generator<Logged<Type>> {
  for (const event of events) if (types.includes(event.type as Type)) yield event as Logged<Type>;
}

/** Use this only for a few events, as a whole log may have millions. */
export const ofType = <Type extends LogEvent['type']>(events: Iterable<LogEvent>, ...types: Type[]): Logged<Type>[] => [
  ...eachOfType(events, ...types),
];

/** The messages of these lines. */
export function quotesOf({ quotes }: DecodedLog, lines: number[]): Map<number, string> {
  const [wanted, found] = [new Set(lines), new Map<number, string>()];
  for (const [line, message] of quotes) {
    if (found.size === wanted.size) break;
    if (wanted.has(line)) found.set(line, message);
  }
  return found;
}

/** Hides keys: a debug build prints them, and decode's output gets pasted into tickets. */
const quotable = (message: string) =>
  (message.length > LONGEST_QUOTE ? `${message.slice(0, LONGEST_QUOTE)}…` : message)
    .replace(/[0-9a-f]{32,}/gi, '(hidden)')
    .replace(/(?:[0-9a-f]{2}:){5}[0-9a-f]{2}/gi, (address) => address.toUpperCase());

/** These events are not printed, so an error in their line must be reported separately. */
const SILENT: LineEvent['type'][] = ['advertising-stopped', 'handover', 'prompt', 'caps-lock-done'];

/** Puts together what takes several lines: a boot, a crash, a typed key. */
class Decoder {
  readonly #events = new PackedList<LogEvent>(
    (event) => event === this.#boot?.event || (event.type === 'crash' && event.dump === this.#dump?.lines),
  );
  readonly #quotes = new PackedList<[number, string]>();
  #isRecognised = false;
  /** The sample that started last, and the first that another line identified. */
  #started: string | undefined;
  #signed: string | undefined;
  #boot: { event: Boot; banner: boolean; quiet: boolean } | undefined;
  #dump: Dump | undefined;
  #held: KeyboardState | undefined;
  #uptime: number | undefined;

  read({ text: whole, number: line, cut }: Line): void {
    if (whole === '') return;
    const text = asPrinted(whole.slice(0, LONGEST_LINE));
    this.#read(text, line);
    if (whole.length > LONGEST_LINE) this.#events.push({ line, type: 'line-cut', length: whole.length + cut });
    this.#signed ??= SAMPLE_SIGNS.find(([sign]) => sign.test(text))?.[1];
  }

  finish(name: string): DecodedLog {
    const [events, quotes] = [this.#events.finished(), this.#quotes.finished()];
    return { name, sample: this.#started ?? this.#signed, events, quotes, isRecognised: this.#isRecognised };
  }

  #read(text: string, line: number): void {
    const parsed = parseLogLine(text);
    const logged = { ...parsed, message: quotable(parsed.message) };
    this.#isRecognised ||= parsed.module !== undefined;
    const before = this.#events.length;
    this.#checkUptime(logged, line);
    const found = eventsIn(text, ALL_LINES);
    const isFault = found.some(({ type }) => type === 'fault');
    const other = found.some(({ type }) => type !== 'fault');
    if (!other && this.#dump?.takes(text, logged, line, isFault)) return;
    for (const [index, event] of found.entries()) {
      // The two samples' rules for this line overlap in its older form.
      if (event.type !== 'connect-failed' || found[index - 1]?.type !== event.type) this.#add(event, text, line);
    }
    if (isFault) this.#dump?.takes(text, logged, line, true);
    if (found.every(({ type }) => SILENT.includes(type))) this.#readAnyFirmware(logged, line);
    if (this.#events.length === before) return;
    this.#quotes.push([line, logged.message]);
    this.#isRecognised = true;
  }

  #readAnyFirmware(logged: LogLine, line: number): void {
    const problem = problemIn(logged);
    const link = problem?.kind ? undefined : linkEventIn(logged.message);
    if (link) this.#add(link, logged.message, line);
    else if (problem) this.#events.push({ line, ...problem });
  }

  /** An RTT log has no banner, but its clock starts again. */
  #checkUptime({ uptimeMs }: LogLine, line: number): void {
    if (uptimeMs === undefined) return;
    if (this.#uptime !== undefined && uptimeMs < this.#uptime - CLOCK_SLACK_MS && !this.#boot?.quiet)
      this.#newBoot(line);
    this.#uptime = uptimeMs;
  }

  #newBoot(line: number) {
    const event: Logged<'boot'> = { line, type: 'boot' };
    this.#events.push(event);
    this.#dump = this.#held = this.#uptime = undefined;
    return (this.#boot = { event, banner: false, quiet: true });
  }

  #add(event: LineEvent | LinkEvent, text: string, line: number): void {
    const boot = this.#boot;
    switch (event.type) {
      case 'banner': {
        // A deferred banner comes after the application's start line of the same boot.
        const own = boot?.quiet && !boot.banner ? boot : this.#newBoot(line);
        own.banner = true;
        Object.assign(own.event, event, { type: 'boot' });
        return;
      }
      case 'version':
        Object.assign((boot?.quiet ? boot : this.#newBoot(line)).event, event, { type: 'boot' });
        return;
      case 'start':
        (boot && !boot.event.sample ? boot : this.#newBoot(line)).event.sample = this.#started = event.sample;
        return;
      case 'handover':
        if (boot) boot.banner = false;
        return;
      case 'fault':
        if (this.#dump?.firstLine !== line) {
          this.#dump = new Dump(line);
          this.#events.push({ line, type: 'crash', text: text.trim(), dump: this.#dump.lines });
        }
        this.#boot = undefined;
        return;
      case 'report': {
        const whole = event.bytes.length === event.size;
        const state = whole && event.source !== 'mouse boot' ? decodeKeyboardReport(event.bytes) : undefined;
        const typed = state ? typedText(this.#held, state) : whole ? '' : '{cut-off report}';
        this.#events.push({ line, ...event, text: typed });
        if (state && !isRollOver(state)) this.#held = state;
        break;
      }
      case 'identity':
        // The shell lists its bonds in the same words.
        if (!text.includes('Remote Identity')) this.#events.push({ line, ...event });
        break;
      case 'reports-resumed':
      case 'connected':
        this.#boot = this.#held = undefined;
        this.#events.push({ line, ...event });
        break;
      default:
        this.#events.push({ line, ...event });
    }
    if (boot) boot.quiet = false;
  }
}

export function decodeLines(name: string, lines: Iterable<Line>): DecodedLog {
  const decoder = new Decoder();
  for (const line of lines) decoder.read(line);
  return decoder.finish(name);
}

/** One log for each device that shows anything in these lines. */
export function decodeDevices(name: string, lines: Lines): DecodedLog[] {
  const owners = ownersOf(lines);
  if (!owners) return [decodeLines(name, lines)].filter(({ isRecognised }) => isRecognised);
  const decoders = new Map(owners.devices.map((device) => [device, new Decoder()]));
  for (const line of lines) decoders.get(owners.of(line))?.read(withoutTag(line));
  return [...decoders]
    .map(([device, decoder]) => ({ ...decoder.finish(name), device }))
    .filter(({ isRecognised }) => isRecognised);
}
