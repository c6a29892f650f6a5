import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import { within } from '../../support/async.js';
import { ConfigError } from '../../support/errors.js';
import type { BabblesimOptions } from './options.js';
import type { Slot } from './phy.js';
import { SimulatedClock } from './simulated-clock.js';
import { Spares } from './spares.js';
import { unlessStalled } from './stall.js';

export const STEP_US = 10_000;
/** After a wait, the test has this long to begin its next before time follows the wall clock again. */
const THINKING_MS = 200;

/** A running executable, as the simulation's step loop sees it. */
export interface Participant {
  /** Allows it to run to this time of the phy. */
  allow(untilUs: number): void;
  /** At a step's end: it has printed nothing, changed no pin and not ended, so there is nothing to collect. */
  isQuiet(): boolean;
  /** After it has left the phy, resolves when its process has exited too. */
  leaving(): Promise<void> | undefined;
  /** Reports its output of this step, and its exit if it has exited. */
  collect(): void;
  processorMs(): number;
}

export type Launcher = (slot: Slot) => Participant;

interface Joining {
  launch: Launcher;
  resolve(): void;
  reject(error: unknown): void;
}

/**
 * Steps the phy by occupying one of its slots. A slot cannot be reused, so every boot takes a spare slot, which we
 * occupy until then. Steps follow the wall clock, except that in lock-step they run at full speed while anything waits.
 */
export class Simulation {
  readonly clock = new SimulatedClock();
  readonly participants = new Set<Participant>();
  /** Called at the end of each step, before the participants' output is collected. */
  onStep: (() => void) | undefined;
  #options: BabblesimOptions;
  readonly #pacer: Slot;
  readonly #slots: Slot[];
  readonly #spares: Spares<Slot>;
  readonly #joining: Joining[] = [];
  readonly #running: Promise<void>;
  readonly #handedOver: { slot: Slot; joining: Joining }[] = [];
  readonly #holds = new Set<Promise<unknown>>();
  #bootsLeft: number;
  #nowUs = 0;
  #ended: unknown;
  #resume = () => {};
  #wakeEarly = () => {};

  constructor(slots: Slot[], options: BabblesimOptions, onFault: (error: unknown) => void) {
    const [pacer, ...spares] = (this.#slots = slots);
    this.#options = options;
    this.#pacer = pacer as Slot;
    this.#spares = new Spares(spares);
    this.#bootsLeft = spares.length;
    this.#pacer.onAnswer(() => this.#resume());
    this.clock.onDemand = () => this.#wakeEarly();
    this.#running = this.#run().catch((error: unknown) => {
      if (!this.#ended) onFault(error);
      this.end(error);
    });
  }

  /** Resolves once the executable that `launch` starts has taken a step with the others. */
  join(launch: Launcher): Promise<void> {
    if (this.#ended) return Promise.reject(this.#ended);
    if (this.#joining.length >= this.#bootsLeft) {
      const problem = `this test has used all ${this.#options.boots} boots of its simulation`;
      return Promise.reject(
        new ConfigError(problem, { code: 'out-of-boots', remedy: 'Raise "boots" for the station in boards.json.' }),
      );
    }
    return new Promise((resolve, reject) => {
      this.#joining.push({ launch, resolve, reject });
      this.#wakeEarly();
    });
  }

  /** Calls off a `join` whose executable has not been started yet. */
  withdraw(launch: Launcher): void {
    const index = this.#joining.findIndex((joining) => joining.launch === launch);
    if (index >= 0) this.#joining.splice(index, 1)[0]?.resolve();
  }

  /** Stops simulated time during work whose duration depends on the machine, so that a seed gives one timeline. */
  during<T>(work: Promise<T>): Promise<T> {
    const held: Promise<unknown> = work.catch(() => {}).then(() => this.#holds.delete(held));
    this.#holds.add(held);
    this.#wakeEarly();
    return work;
  }

  get hasEnded(): boolean {
    return Boolean(this.#ended);
  }

  keepRealTime(): void {
    this.#options = { ...this.#options, pace: 'real-time' };
    this.#wakeEarly();
  }

  end(reason: unknown = new Error('The simulation has ended.')): void {
    this.#ended ??= reason;
    this.clock.stop();
    this.#resume();
    this.#wakeEarly();
    for (const joining of this.#joining.splice(0)) joining.reject(this.#ended);
    for (const { joining } of this.#handedOver) joining.reject(this.#ended);
  }

  async close(): Promise<void> {
    this.end();
    await this.#running;
    for (const slot of this.#slots) slot.close();
    this.#letGo();
  }

  /** Closes our ends of the slots that were handed over. Their executables have opened their own, or have died. */
  #letGo(): void {
    for (const { slot, joining } of this.#handedOver.splice(0)) {
      slot.close();
      joining.resolve();
    }
  }

  async #run(): Promise<void> {
    for (let due = performance.now(); ;) {
      const wasWanted = await this.#pause(due - performance.now());
      await this.#outlastHolds();
      if (this.#ended) return;
      await this.#runUntilEventful(wasWanted);
      // Lets the test react to this step before the next.
      await nextTurn();
      // Time that was lost to a busy machine is not made up in a burst.
      due = wasWanted ? performance.now() + THINKING_MS : Math.max(due + STEP_US / 1000, performance.now());
    }
  }

  async #outlastHolds(): Promise<void> {
    while (this.#holds.size > 0) {
      await Promise.all(this.#holds);
      await nextTurn();
    }
  }

  /** Resolves true if something waits for the next step, and false if the step is due by the wall clock. */
  async #pause(ms: number): Promise<boolean> {
    if (this.#keepsRealTime) return ms > 0 && delay(ms, false);
    for (let left = ms; !this.#isWanted; left = THINKING_MS) {
      const woken = new Promise<true>((resolve) => (this.#wakeEarly = () => resolve(true)));
      if (this.#options.pace === 'on-demand' || this.participants.size === 0) await woken.then(() => nextTurn());
      else if (!(await within(left, woken)) && this.#holds.size === 0) return false;
      await this.#outlastHolds();
    }
    return !this.#keepsRealTime;
  }

  get #isWanted(): boolean {
    return this.hasEnded || this.clock.inDemand || this.#joining.length > 0 || this.#keepsRealTime;
  }

  get #keepsRealTime(): boolean {
    return this.#options.pace === 'real-time';
  }

  /** Takes one step. If something waits, it takes more until one has anything to tell, as no test could act between those. */
  async #runUntilEventful(isWanted: boolean): Promise<void> {
    const stepping = async () => {
      await this.#step();
      while (isWanted && this.#wasUneventful) {
        this.clock.advanceTo((this.#nowUs += STEP_US) / 1000);
        await this.#step();
      }
      // An exit is reported in the step in which it happened, however late Node notices it.
      if (!this.#ended) await Promise.all([...this.participants].flatMap((participant) => participant.leaving() ?? []));
    };
    await unlessStalled(stepping(), {
      progress: () => this.#nowUs,
      processorMs: () => [...this.participants].reduce((sum, participant) => sum + participant.processorMs(), 0),
    });
    await this.#outlastHolds();
    if (this.#ended) return;

    this.#letGo();
    this.clock.advanceTo((this.#nowUs += STEP_US) / 1000, () => {
      this.onStep?.();
      for (const participant of this.participants) participant.collect();
    });
  }

  get #wasUneventful(): boolean {
    if (this.#ended || this.onStep || this.#keepsRealTime || this.#holds.size + this.#handedOver.length > 0)
      return false;
    if (!this.clock.inDemand || this.clock.isDueBy((this.#nowUs + STEP_US) / 1000)) return false;
    for (const participant of this.participants) if (!participant.isQuiet()) return false;
    return true;
  }

  async #step(): Promise<void> {
    const until = this.#nowUs + STEP_US;
    const leaving = this.#spares.take(this.#joining.length, this.#nowUs, until);
    for (const participant of this.participants) participant.allow(until);
    const answered = new Promise<void>((resolve) => (this.#resume = resolve));
    this.#pacer.wait(until);
    for (const spare of leaving) await this.#handOver(spare, until);
    if (!this.#ended) await answered;
  }

  async #handOver(slot: Slot, until: number): Promise<void> {
    while (!this.#ended && !slot.drain()) await delay(1);
    if (this.#ended) return;
    const joining = this.#joining.shift();
    if (!joining) return this.#spares.putBack(slot, this.#nowUs);
    this.#bootsLeft--;
    this.#handedOver.push({ slot, joining });
    const participant = joining.launch(slot);
    this.participants.add(participant);
    participant.allow(until);
  }
}
