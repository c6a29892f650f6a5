import { allFinished } from '../support/async.js';
import { type ErrorDetails, FirmwareError, located, type Place, RackError } from '../support/errors.js';
import type { EventOf, Mark } from '../timeline/events.js';
import { formatEvents } from '../timeline/format.js';
import type { Timeline } from '../timeline/timeline.js';
import type { Windows } from '../timeline/windows.js';
import { ConsoleRecorder } from './console-recorder.js';
import type { Device, Image, Report, Runner } from './ports.js';
import { KNOWN_CAUSES } from './zephyr-lines.js';

/** What the kits of one test share. */
export interface TestContext {
  station: string;
  timeline: Timeline;
  windows: Windows;
  runner: Runner;
}

/** What an assertion needs of its subject, which is a kit or the host. */
export type Witness = Pick<KitSession, 'context' | 'title' | 'place' | 'evidence' | 'failure'>;

const BOOT_TIMEOUT_MS = 10_000;
export const POWER_OFF_MS = 1000;
const LAST_LINES = 12;
const LINES_FOR_CAUSES = 1000;
const LONGEST_DUMP = 40;

/** One device for the length of one test: its console, its boots and its image. A `Kit` is its public face. */
export class KitSession {
  readonly context: TestContext;
  readonly device: Device;
  readonly recorder: ConsoleRecorder;
  firmware: { name: string; image: Image } | undefined;
  readyLine: RegExp | undefined;
  #lastWords = '';
  #consoleOpen = false;
  #consoleMayDrop = false;

  constructor(context: TestContext, device: Device) {
    this.context = context;
    this.device = device;
    this.recorder = new ConsoleRecorder(context.timeline, device.name, (problem, at) =>
      context.timeline.fail(() => this.#crashError(problem, at)),
    );
  }

  get place(): Place {
    const { name, serial, console } = this.device;
    return { station: this.context.station, kit: name, serial, port: console.name, firmware: this.firmware?.name };
  }

  /** "central_hids on left" */
  get title(): string {
    return this.firmware ? `${this.firmware.name} on ${this.device.name}` : this.device.name;
  }

  /** A step that counts as an action for the windows. */
  act<T>(title: string, body: () => Promise<T>): Promise<T> {
    const { runner, windows, timeline } = this.context;
    return runner.step(`${this.title}: ${title}`, () =>
      windows.act(async () => {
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
    await this.device.console.open({
      onData: (bytes) => this.recorder.receive(bytes),
      onDied: (how, output) => {
        this.#lastWords = `\n\nOutput of its executable, which ${how}:\n${output}`;
        this.recorder.died(`its executable ${how}`);
      },
      onLost: (error) => {
        this.#consoleOpen = false;
        if (!this.#consoleMayDrop) this.context.timeline.fail(() => located(error, this.place));
      },
    });
    this.#consoleOpen = true;
  }

  /** Best begun while the firmware is stopped: some drivers lose an edge between their first reading and their watch. */
  async watchLeds(): Promise<void> {
    const { timeline } = this.context;
    const record = (led: number) => (lit: boolean, clockTime?: number) =>
      void timeline.record(this.device.name, { type: 'led', led, lit }, clockTime);
    await allFinished(this.device.leds.map(async (led, index) => led?.watch(record(index + 1))));
  }

  async install(): Promise<void> {
    this.recorder.stopped();
    await this.firmware?.image.install(this.#reportFlash);
  }

  park(mayReturn: boolean): ReturnType<Device['park']> {
    return this.device.park(this.#reportFlash, mayReturn);
  }

  async reset(): Promise<void> {
    const from = this.context.timeline.record(this.device.name, { type: 'reset' });
    await this.recorder.duringReset(() => this.device.start());
    await this.#awaitBoot(from);
  }

  async powerCycle(powerOff: NonNullable<Device['powerOff']>): Promise<void> {
    const { timeline } = this.context;
    const { name, console } = this.device;
    this.recorder.stopped();
    this.#consoleMayDrop = true;
    timeline.record(name, { type: 'power', on: false });
    await powerOff.set(true);
    await timeline.watch(POWER_OFF_MS);
    timeline.record(name, { type: 'power', on: true });
    await this.recorder.duringReset(() => powerOff.set(false));
    await timeline.wait(() => this.recorder.boot ?? (this.#consoleOpen ? undefined : 'dropped'), BOOT_TIMEOUT_MS);
    this.#consoleMayDrop = false;
    if (!this.#consoleOpen) {
      // The debugger lost power too, and the first boot went unheard while its port was away.
      await console.close();
      await this.openConsole();
      await this.reset();
    } else if (this.recorder.boot) {
      await this.#awaitReady(this.recorder.boot);
    } else {
      throw new RackError('switching the power off and on did not restart the kit', {
        remedy: 'Check the "power" line in boards.json. Some USB hubs cut only the data lines.',
      });
    }
  }

  lines(since?: Mark): EventOf<'line'>[] {
    return this.context.timeline.follow(this.device.name, 'line', since)();
  }

  /** At most `count` lines, the last of them before `until`. */
  lastLines(count: number, until = Infinity): EventOf<'line'>[] {
    const lines: EventOf<'line'>[] = [];
    for (const event of this.context.timeline.backwards()) {
      if (event.type === 'line' && event.kit === this.device.name && event.seq < until && lines.push(event) === count)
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
    const causes = KNOWN_CAUSES.filter(([sign]) => lines.some((line) => !line.disregarded && sign.test(line.text)));
    return [
      ...causes.map(([, cause]) => `Likely cause: ${cause}\n`),
      `Last lines of ${this.title}:`,
      formatEvents(lines.slice(-LAST_LINES)),
    ].join('\n');
  }

  failure(problem: string, details: ErrorDetails = {}): FirmwareError {
    return new FirmwareError(problem, { place: this.place, evidence: this.evidence(), ...details });
  }

  readonly #reportFlash: Report = (text, kind) => {
    this.context.timeline.record(this.device.name, { type: 'flash', text });
    this.context.runner.report(`${this.context.station}, ${this.title}: ${text}`, kind);
  };

  async #awaitBoot(from: Mark): Promise<void> {
    const boot = await this.context.timeline.wait(() => this.recorder.boot, BOOT_TIMEOUT_MS);
    if (boot) return this.#awaitReady(boot);
    const waited = `within ${BOOT_TIMEOUT_MS / 1000} s of a reset`;
    if (this.lines(from).length > 0) {
      throw this.failure(`printed no boot banner ${waited}`, {
        remedy: 'Build with CONFIG_BOOT_BANNER=y, or give station.kit() a `banner` pattern for the first line.',
      });
    }
    throw new RackError(`the console stayed silent ${waited}`, {
      place: this.place,
      remedy:
        "Check that this port is the application's console, that the kit is on, and that the image is for this board.",
    });
  }

  async #awaitReady(boot: Mark): Promise<void> {
    const { readyLine } = this;
    if (!readyLine) return;
    const read = this.context.timeline.follow(this.device.name, 'line', boot);
    const ready = await this.context.timeline.wait(
      () => read().find(({ text }) => text.search(readyLine) >= 0),
      BOOT_TIMEOUT_MS,
    );
    if (!ready) throw this.failure(`booted, but printed no line like ${readyLine} within ${BOOT_TIMEOUT_MS / 1000} s`);
  }

  #crashError(problem: string, at: Mark): FirmwareError {
    const around = [...this.lastLines(LAST_LINES / 2, at.seq), ...this.lines(at).slice(0, LONGEST_DUMP)];
    const dump = formatEvents(around.filter((line) => !line.unfinished || line.seq === at.seq));
    return this.failure(problem, { evidence: `Console of ${this.title}:\n${dump}${this.#lastWords}` });
  }
}
