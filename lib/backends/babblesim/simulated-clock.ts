import { type Clock, realClock } from '../../timeline/clock.js';

interface Timer {
  due: number;
  callback: () => void;
  background: boolean;
  cancelFallback?: () => void;
}

/** Time that passes only as the simulation steps. */
export class SimulatedClock implements Clock {
  /** Called when something starts to wait, so that the simulation can run at full speed. */
  onDemand = () => {};
  readonly #timers = new Set<Timer>();
  #now = 0;
  #stopped = false;

  now(): number {
    return this.#now;
  }

  after(ms: number, callback: () => void, { background } = { background: false }): () => void {
    if (this.#stopped) return realClock.after(ms, callback, { background });
    if (ms === Infinity) return () => {};
    const timer: Timer = { due: this.#now + ms, callback, background };
    this.#timers.add(timer);
    if (!background) this.onDemand();
    return () => {
      this.#timers.delete(timer);
      timer.cancelFallback?.();
    };
  }

  /** Whether anything is waiting for time to pass. */
  get inDemand(): boolean {
    for (const { background } of this.#timers) if (!background) return true;
    return false;
  }

  isDueBy(time: number): boolean {
    for (const { due } of this.#timers) if (due <= time) return true;
    return false;
  }

  /** Events up to `now` are recorded before any timer fires. */
  advanceTo(now: number, record?: () => void): void {
    this.#now = now;
    record?.();
    if (!this.isDueBy(now)) return;
    for (const timer of [...this.#timers].filter(({ due }) => due <= now).sort((a, b) => a.due - b.due)) {
      if (this.#timers.delete(timer)) timer.callback();
    }
  }

  /** Moves the remaining timers to real time when the simulation ends, or they would never fire. */
  stop(): void {
    this.#stopped = true;
    for (const timer of this.#timers)
      timer.cancelFallback = realClock.after(timer.due - this.#now, timer.callback, timer);
    this.#timers.clear();
  }
}
