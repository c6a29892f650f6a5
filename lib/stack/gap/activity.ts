import { Queue } from '../../support/async.js';

/** Scanning or advertising: the wanted state of the controller, and the commands that bring it there. */
export class Activity<Settings> {
  readonly #start: (settings: Settings) => Promise<unknown>;
  readonly #stop: () => Promise<unknown>;
  readonly #changes = new Queue();
  #wanted: Settings | undefined;
  #running: Settings | undefined;
  #pauses = 0;

  constructor(start: (settings: Settings) => Promise<unknown>, stop: () => Promise<unknown>) {
    this.#start = start;
    this.#stop = stop;
  }

  /** Starts the activity with these settings, or stops it for undefined. */
  want(settings: Settings | undefined): Promise<void> {
    this.#wanted = settings;
    return this.#apply();
  }

  /** The controller has stopped by itself. */
  ended(): void {
    if (this.#wanted === this.#running) this.#wanted = undefined;
    this.#running = undefined;
  }

  /** Pauses the activity during work that the controller would otherwise refuse. */
  async pausedFor<T>(work: () => Promise<T>): Promise<T> {
    this.#pauses++;
    try {
      await this.#apply();
      return await work();
    } finally {
      this.#pauses--;
      await this.#apply();
    }
  }

  #apply(): Promise<void> {
    return this.#changes.run(async () => {
      const target = () => (this.#pauses > 0 ? undefined : this.#wanted);
      if (this.#running && this.#running !== target()) await this.#stop();
      if (this.#running === target()) return;
      const settings = (this.#running = target());
      if (!settings) return;
      await this.#start(settings).catch((error: unknown) => {
        this.ended();
        throw error;
      });
    });
  }
}
