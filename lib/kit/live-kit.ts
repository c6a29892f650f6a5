import { allFinished } from '../support/async.js';
import { type ErrorDetails, FirmwareError, located, type Place, RackError, UndecidedError } from '../support/errors.js';
import { type EventOf, follows, type Mark } from '../timeline/events.js';
import { formatEvents } from '../timeline/format.js';
import { START, type Timeline } from '../timeline/timeline.js';
import type { Windows } from '../timeline/windows.js';
import { KNOWN_CAUSES, REFUSAL } from '../zephyr/boot-lines.js';
import { CRASH } from '../zephyr/crash-lines.js';
import { LATEST_MS } from '../zephyr/log-clock.js';
import { ConsoleRecorder } from './console-recorder.js';
import type { Image, KitControls, Report, Runner } from './ports.js';
import { blindSpotSince, newerSdkRemark, type SampleTraits } from './sample-traits.js';

/** What the kits of one test share. */
export interface TestContext {
  station: string;
  timeline: Timeline;
  windows: Windows;
  runner: Runner;
  /** Nothing but the station's own kits and hosts can be on the air, as in a simulation. */
  airIsClosed?: boolean;
  /** How long after a test's end a crash may still show. */
  crashWatchMs?: number;
}

const kitsOfTest = new WeakMap<TestContext, LiveKit[]>();

/** The kits that a test has provisioned. */
export const kitsOf = (context: TestContext): LiveKit[] =>
  kitsOfTest.get(context)?.filter(({ firmware }) => firmware) ?? [];

/** What an assertion needs from its subject, which is a kit or a host. */
export type AssertionSubject = Pick<LiveKit, 'context' | 'title' | 'place' | 'evidence' | 'failure' | 'gapSince'>;

const SILENT_BOOTLOADER =
  'If a bootloader prints only its banner, say so: station.kit({ firmware, bootloaderBanners: 1 }). If none does, give 0.';
const BANNER_LINES = 3;
const LAST_LINES = 12;
const LINES_FOR_CAUSES = 1000;
const LONGEST_DUMP = 40;

/** One kit during one test: its console, its boots and its image. `Kit` is its public API. */
export class LiveKit {
  readonly context: TestContext;
  readonly controls: KitControls;
  readonly recorder: ConsoleRecorder;
  firmware: { name: string; image: Image } | undefined;
  #lastWords = '';
  sample: SampleTraits = {};
  /** A liveness check found no sign of life in this kit. A later boot does not clear that. */
  wasSilent = false;
  consoleOpen = false;
  /** While the power is off, its debugger may be off too. */
  consoleMayDrop = false;
  /** When the test last requested a boot, and when the kit was then ready. The first boot counts from its banner. */
  lastStart = { asked: START, ready: START };
  /** Where the latest press, release or write began. */
  lastInput: Mark | undefined;
  /** When the latest negated matcher that depends on this kit began to watch. */
  lastAbsence: Mark | undefined;
  /** Like `lastAbsence`, but only for matchers that a hung kit would also pass. */
  lastBareAbsence: Mark | undefined;
  /** The latest edge that the running application made. LEDs also go dark as a kit dies. */
  lastLedEdge: Mark | undefined;

  constructor(context: TestContext, controls: KitControls) {
    this.context = context;
    this.controls = controls;
    kitsOfTest.set(context, [...(kitsOfTest.get(context) ?? []), this]);
    this.recorder = new ConsoleRecorder(
      context.timeline,
      controls.name,
      {
        onCrash: (problem, at) => context.timeline.fail(() => this.#crashError(problem, at)),
        onDoubt: (problem) =>
          context.timeline.fail(() =>
            this.undecided(problem, { code: 'ambiguous-boot', remedy: SILENT_BOOTLOADER, weight: 'explains' }),
          ),
      },
      { mayStall: controls.clockMayStall },
    );
  }

  get place(): Place {
    const { name, serial, console } = this.controls;
    return { station: this.context.station, kit: name, serial, port: console.name, firmware: this.firmware?.name };
  }

  /** "central_hids on left" */
  get title(): string {
    return this.firmware ? `${this.firmware.name} on ${this.controls.name}` : this.controls.name;
  }

  /** The test's other kits. */
  get neighbours(): LiveKit[] {
    return kitsOf(this.context).filter((live) => live !== this);
  }

  /** A step that counts as an action for the windows. */
  act<T>(title: string, body: () => Promise<T>): Promise<T> {
    const { runner, windows, timeline } = this.context;
    return windows.act(() =>
      runner.step(`${this.title}: ${title}`, async () => {
        timeline.throwIfFailed();
        return this.located(body);
      }),
    );
  }

  async located<T>(body: () => T | Promise<T>): Promise<T> {
    try {
      return await body();
    } catch (error) {
      throw located(error, this.place);
    }
  }

  /** The port must be open before a reset, or the boot is lost. */
  async openConsole(): Promise<void> {
    await this.controls.console.open({
      onData: (bytes) => this.recorder.receive(bytes),
      // Stopping a console for a reset loses output from before the reset, but none from the next boot.
      onGap: (why) =>
        this.recorder.gap(why, this.recorder.life.phase === 'application' ? undefined : this.context.windows.start),
      onDied: (how, output, options) => {
        this.#lastWords = `\n\nOutput of its executable, which ${how}:\n${output}`;
        this.recorder.died(`crashed: its executable ${how}`, options);
      },
      onSelfReset: (output) => {
        this.#lastWords = `\n\nOutput of its executable, which asked for a reset:\n${output}`;
        this.recorder.died('rebooted unexpectedly');
      },
      onErrorLine: (text) => {
        // Any other line would only split the console's lines and bury its prompt.
        if (CRASH.test(text)) this.recorder.receive(Buffer.from(`\n${text}\n`));
        else if (text.trim()) this.context.timeline.record(this.controls.name, { type: 'stderr', text });
      },
      onLost: (error) => {
        this.consoleOpen = false;
        if (!this.consoleMayDrop) this.context.timeline.fail(() => located(error, this.place));
      },
    });
    this.consoleOpen = true;
    this.checkSoleReader();
    this.context.timeline.throwIfFailed();
  }

  /**
   * Call this while the firmware is stopped if possible: some drivers lose an edge between their first reading and
   * their watch.
   */
  async watchLeds(): Promise<void> {
    const { timeline } = this.context;
    const record = (led: number) => (lit: boolean, clockTime?: number) => {
      const edge = timeline.record(this.controls.name, { type: 'led', led, lit }, clockTime);
      if (this.recorder.life.phase === 'application') this.lastLedEdge = edge;
    };
    await allFinished(this.controls.leds.map(async (led, index) => led?.watch(record(index + 1))));
  }

  async install(image = this.firmware?.image): Promise<void> {
    this.recorder.stopped();
    await image?.install(this.#reportFlash);
  }

  async upgrade(): Promise<void> {
    if (this.recorder.logClock.mode === 'immediate') this.recorder.logClock.mode = 'unknown';
    this.recorder.stopped();
    await this.firmware?.image.upgrade(this.#reportFlash);
  }

  park(mayReturn: boolean): ReturnType<KitControls['park']> {
    return this.controls.park(this.#reportFlash, mayReturn);
  }

  /** Fails the test if another program reads the same console. */
  checkSoleReader(): void {
    const other = this.controls.console.otherReader?.();
    if (!other) return;
    this.recorder.gap(`${other} reads this port too`);
    const details = {
      code: 'console-shared',
      place: this.place,
      remedy: 'Close that program.',
      weight: 'explains',
    } as const;
    this.context.timeline.fail(
      () => new RackError(`${other} has the console open too, and takes part of its output`, details),
    );
  }

  /** The first place since this mark where output is missing. */
  gapSince(since: Mark): EventOf<'gap'> | undefined {
    const [{ timeline }, { name }, { blindSpot }] = [this.context, this.controls, this.sample];
    return this.recorder.gapSince(since) ?? (blindSpot && blindSpotSince(timeline, name, blindSpot, since));
  }

  /** The offset at which a line's text from `since` on begins. A deferred line counts from when it was logged. */
  visibleFrom(line: EventOf<'line'>, since: Mark): number {
    // Only a line that comes soon after the mark can have been logged before it.
    const mayBeOlder = line.time - (since.takenAt ?? -Infinity) <= LATEST_MS;
    if (mayBeOlder && !follows({ seq: line.seq, loggedBy: this.recorder.logClock.loggedBy(line) }, since))
      return line.text.length;
    if (!line.pieces) return 0;
    return line.pieces.find((piece) => piece.seq >= since.seq)?.offset ?? line.text.length;
  }

  lines(since?: Mark): EventOf<'line'>[] {
    return this.context.timeline.follow(this.controls.name, 'line', since)();
  }

  /** At most `count` lines, the last of them before `until`. */
  lastLines(count: number, until = Infinity): EventOf<'line'>[] {
    const lines: EventOf<'line'>[] = [];
    for (const event of this.context.timeline.backwards()) {
      if (event.type === 'line' && event.kit === this.controls.name && event.seq < until && lines.push(event) === count)
        break;
    }
    return lines.reverse();
  }

  /** The console's last lines, and what they are known to mean. */
  evidence(): string {
    const lines = this.lastLines(LINES_FOR_CAUSES).filter(
      (line, index, all) => !line.unfinished || index === all.length - 1,
    );
    if (lines.length === 0) return `${this.title} has printed nothing.`;
    const { newestSdk } = this.sample;
    const remark = newestSdk && newerSdkRemark(this.#bootLines(), newestSdk);
    const causes = KNOWN_CAUSES.filter(([sign]) => lines.some((line) => !line.disregarded && sign.test(line.text)));
    return [
      ...causes.map(([, cause]) => `Likely cause: ${cause}\n`),
      ...(remark ? [`${remark}\n`] : []),
      `Last lines of ${this.title}:`,
      formatEvents(lines.slice(-LAST_LINES)) + (this.recorder.life.phase === 'crashed' ? this.#lastWords : ''),
    ].join('\n');
  }

  failure(problem: string, details: ErrorDetails = {}): FirmwareError {
    return new FirmwareError(problem, { place: this.place, evidence: this.evidence(), ...details });
  }

  undecided(problem: string, details: ErrorDetails = {}): UndecidedError {
    return new UndecidedError(problem, { place: this.place, evidence: this.evidence(), ...details });
  }

  readonly #reportFlash: Report = (text, kind) => {
    this.context.timeline.record(this.controls.name, { type: 'flash', text });
    this.context.runner.report(`${this.context.station}, ${this.title}: ${text}`, kind);
  };

  #bootLines(): string[] {
    const lines: string[] = [];
    for (const event of this.context.timeline.all(this.recorder.boot ?? this.context.timeline.mark())) {
      if (event.type === 'line' && event.kit === this.controls.name && lines.push(event.text) === BANNER_LINES) break;
    }
    return lines;
  }

  #crashError(problem: string, at: Mark): FirmwareError {
    const around = [...this.lastLines(LAST_LINES / 2, at.seq), ...this.lines(at).slice(0, LONGEST_DUMP)];
    const dump = formatEvents(around.filter((line) => !line.unfinished || line.seq === at.seq));
    const remedy = around.some(({ text }) => REFUSAL.test(text)) ? this.firmware?.image.bootRemedy : undefined;
    return this.failure(problem, {
      code: 'crash',
      weight: 'fatal',
      remedy,
      evidence: `Console of ${this.title}:\n${dump}${this.#lastWords}`,
    });
  }
}
