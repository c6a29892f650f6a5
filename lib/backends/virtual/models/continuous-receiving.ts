import type { Mcu } from './mcu.js';

const BATCH = 10;
const QUICK_BATCH_MS = 1000;
const QUIET_MS = 500;

/** The central of SDK 3.4 counts reports in tens, and after ten in quick succession prints none until they pause. */
export class ContinuousReceiving {
  readonly #mcu: Mcu;
  #batch: number[] = [];
  #on = false;
  #reports = 0;

  constructor(mcu: Mcu) {
    this.#mcu = mcu;
  }

  /** Counts a report, and returns whether the central omits it from its log. */
  hides(): boolean {
    const own = ++this.#reports;
    if (!this.#on && this.#batch.push(this.#mcu.clock.now()) === BATCH) {
      this.#on = this.#mcu.clock.now() - (this.#batch[0] ?? 0) < QUICK_BATCH_MS;
      this.#batch = [];
      if (this.#on)
        this.#mcu.print('Continuous report receiving enabled due to short time interval between notifications.\n');
    }
    if (this.#on) void this.#mcu.sleep(QUIET_MS).then(() => own === this.#reports && this.#leave());
    return this.#on;
  }

  linkEnded(): void {
    this.#reports++;
    this.#on = false;
    this.#batch = [];
  }

  #leave(): void {
    this.#on = false;
    this.#mcu.print('\nContinuous report receiving disabled due to prolonged inactivity\n');
  }
}
