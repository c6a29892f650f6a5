/** The one clock of a test. A simulated station supplies its own. */
export interface Clock {
  /** Milliseconds from an arbitrary start; never goes back. */
  now(): number;
  /** Returns a function that cancels the call. A simulation does not run at full speed towards a `background` timer. */
  after(ms: number, callback: () => void, options?: { background: boolean }): () => void;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const realClock: Clock = {
  now: () => performance.now(),
  after(ms, callback, { background } = { background: false }) {
    let immediate: NodeJS.Immediate | undefined;
    // One more turn of the event loop, so that on a busy machine bytes that came in time are read first.
    const timer = setTimeout(() => (immediate = setImmediate(callback)), Math.min(ms, LONGEST_TIMER_MS));
    if (background) timer.unref();
    return () => {
      clearTimeout(timer);
      clearImmediate(immediate);
    };
  },
};

export const sleepOn = (clock: Clock, ms: number): Promise<void> => new Promise((resolve) => clock.after(ms, resolve));
