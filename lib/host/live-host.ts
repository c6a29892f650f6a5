import type { TestContext } from '../kit/live-kit.js';
import { CommandRefusal, ControllerLack } from '../stack/errors.js';
import { type ErrorDetails, located, type Place, RackError } from '../support/errors.js';
import { formatEvents } from '../timeline/format.js';
import { KeyMasker } from '../ble/key-masker.js';
import { HostFailure, describePeerFailure, type Reasons } from './failure.js';

/** The host's lane on the timeline, in the field that otherwise holds a kit's name. */
export const hostName = (number: number): string => (number === 1 ? 'host' : `host ${number}`);
export const LINUX = 'linux';

export interface Deadline {
  /** The time limit, in milliseconds of the station's clock. */
  timeout?: number;
}

const DEFAULT_TIMEOUT_MS = 10_000;
/** Longer than an attempt to connect, during which a controller does little else. */
const RADIO_TIMEOUT_MS = 60_000;
const LAST_EVENTS = 12;

/** One host during one test: its timeline records, steps and deadlines. */
export class LiveHost {
  /** Its lane on the timeline, such as "host 2". */
  readonly title: string;
  readonly context: TestContext;
  readonly place: Place;
  readonly #maskers: Record<'sent' | 'received', KeyMasker> | undefined;

  constructor(context: TestContext, port: string | undefined, { captureKeys = false, title = hostName(1) } = {}) {
    this.title = title;
    this.context = context;
    this.place = { station: context.station, port };
    this.#maskers = captureKeys ? undefined : { sent: new KeyMasker(), received: new KeyMasker() };
  }

  /** Records a packet with its keys masked, so that no reader of the timeline can leak one. */
  packet(direction: 'sent' | 'received', packet: Uint8Array): void {
    const data = this.#maskers?.[direction].mask(packet) ?? Buffer.from(packet);
    this.context.timeline.record(this.title, { type: 'hci', direction, data });
  }

  /** Records a note, which also wakes all waits. So note every change of state that a test could wait for. */
  note(text: string, facts?: { advertises: string }): void {
    this.context.timeline.record(this.title, { type: 'radio', text, ...facts });
  }

  fail(error: unknown): void {
    this.context.timeline.fail(() => located(error, this.place));
  }

  skip(missing: string, remedy = 'use the "hci" driver'): never {
    return this.context.runner.skip(
      `needs ${missing}, which the host radio of station ${this.context.station} lacks: ${remedy}`,
    );
  }

  act<T>(title: string, body: () => Promise<T>): Promise<T> {
    const { runner, windows, timeline } = this.context;
    return windows.act(() =>
      runner.step(`${this.title}: ${title}`, async () => {
        timeline.throwIfFailed();
        return body();
      }),
    );
  }

  async waitFor<T>(
    what: string,
    probe: () => T | undefined | false,
    { timeout = DEFAULT_TIMEOUT_MS }: Deadline = {},
  ): Promise<T> {
    const answer = await this.context.timeline.wait(() => {
      const value = probe();
      return value === false ? undefined : value;
    }, timeout);
    if (answer === undefined)
      throw this.failure(`timed out after ${timeout} ms waiting for ${what}`, { code: 'no-answer' });
    return answer;
  }

  /** Gives a promise a deadline. A crash, a rack fault or an error from `check` ends the wait too. */
  async settle<T>(what: string, work: Promise<T>, options: Deadline & { check?: () => void } = {}): Promise<T> {
    let settled = false;
    const finish = (how: string) => () => {
      settled = true;
      this.note(`${what}: ${how}`);
    };
    work.then(finish('done'), finish('failed'));
    await this.waitFor(what, () => settled || (options.check?.(), false), options);
    return work;
  }

  /** Like `settle`, for work that involves only the radio and no kit. */
  async ofRadio<T>(what: string, work: Promise<T>): Promise<T> {
    return this.settle(what, work, { timeout: RADIO_TIMEOUT_MS }).catch((error: unknown) => {
      throw error instanceof HostFailure ? this.#radioFault(error.observation) : this.explained(what, error);
    });
  }

  /** Converts a stack error into a failure of the party that caused it. Other errors are returned unchanged. */
  explained(what: string, error: unknown): unknown {
    if (error instanceof ControllerLack) this.skip(error.lack, 'use a controller that has it');
    if (error instanceof CommandRefusal) return this.#radioFault(`${what} failed: ${error.message}`);
    const part = describePeerFailure(what, error);
    return part ? this.failure(...part) : error;
  }

  /** A test that expects the peer to refuse something must not pass by catching this. */
  #radioFault(problem: string): RackError {
    const details = { code: 'host-radio', place: this.place, evidence: this.evidence() } as const;
    return this.context.timeline.failNow(new RackError(`${this.title}: ${problem}`, details));
  }

  /** The host receives every packet, so its record has no gaps. */
  gapSince(): undefined {}

  evidence(): string {
    const notes = this.context.timeline.follow(this.title, 'radio')().slice(-LAST_EVENTS);
    return `Last events of the host:\n${formatEvents(notes)}`;
  }

  failure(problem: string, details: ErrorDetails & { reasons?: Reasons } = {}): HostFailure {
    return new HostFailure(this.title, problem, { place: this.place, evidence: this.evidence(), ...details });
  }
}
