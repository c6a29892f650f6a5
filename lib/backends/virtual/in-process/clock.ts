import { type Clock, realClock } from '../../../timeline/clock.js';

/** After a wait, the test has this long to begin its next before time follows the wall clock. */
const THINKING_MS = 200;
const WALL_STEP_MS = 10;
/** Files, programs and connections, whose work takes real time and may end in an action on a kit. */
const OUTSIDE_WORK = /^(FSReq|CloseReq|ProcessWrap|TCPSocketWrap|ConnectWrap|GetAddrInfo)/;
const OUTSIDE_STEP_MS = 1;

interface Timer {
  due: number;
  callback: () => void;
  background: boolean;
  cancelReal?: () => void;
}

/**
 * While anything waits, it jumps from each timer to the next, with a turn of the event loop between them. Otherwise it
 * follows the wall clock, so that a test which polls by itself still sees its kits run.
 */
export class SkippingClock implements Clock {
  /** For the simulated chips and their air, whose timers never end and so must not hurry time on. */
  readonly inBackground: Clock = {
    now: () => this.now(),
    after: (ms, callback) => this.after(ms, callback, { background: true }),
  };

  readonly #timers = new Set<Timer>();
  #now = 0;
  #waits = 0;
  #holds = 0;
  #isTurnDue = false;
  #idleMs = THINKING_MS;
  #idleTimer: NodeJS.Timeout | undefined;
  /** Once it keeps real time: the real clock's reading at our zero. */
  #realOrigin: number | undefined;

  now(): number {
    return this.#realOrigin === undefined ? this.#now : realClock.now() - this.#realOrigin;
  }

  after(ms: number, callback: () => void, { background } = { background: false }): () => void {
    if (this.#realOrigin !== undefined) return realClock.after(ms, callback, { background });
    if (ms === Infinity) return () => {};
    const timer: Timer = { due: this.#now + Math.max(0, ms), callback, background };
    this.#timers.add(timer);
    if (!background) {
      this.#waits++;
      this.#idleMs = THINKING_MS;
      this.#takeTurn();
    }
    return () => this.#drop(timer);
  }

  /** Time stands still during work that takes a busy machine longer. */
  during<T>(work: Promise<T>): Promise<T> {
    this.#holds++;
    return work.finally(() => {
      this.#holds--;
      this.#takeTurn();
    });
  }

  /** From now on it is the real clock, and so are the timers that are pending. */
  keepRealTime(): void {
    if (this.#realOrigin !== undefined) return;
    this.#realOrigin = realClock.now() - this.#now;
    clearTimeout(this.#idleTimer);
    for (const timer of this.#timers) timer.cancelReal = realClock.after(timer.due - this.#now, timer.callback, timer);
    this.#timers.clear();
  }

  #drop(timer: Timer): void {
    timer.cancelReal?.();
    if (this.#timers.delete(timer) && !timer.background) this.#waits--;
  }

  #takeTurn(): void {
    if (this.#isTurnDue) return;
    this.#isTurnDue = true;
    clearTimeout(this.#idleTimer);
    setImmediate(() => {
      this.#isTurnDue = false;
      if (this.#holds > 0 || this.#realOrigin !== undefined) return;
      if (this.#waits > 0) this.#callNext();
      else this.#idleTimer = setTimeout(() => this.#followWall(), this.#idleMs).unref();
    });
  }

  #followWall(): void {
    this.after(WALL_STEP_MS, () => {});
    this.#idleMs = WALL_STEP_MS;
  }

  #callNext(): void {
    let next: Timer | undefined;
    for (const timer of this.#timers) if (!next || timer.due < next.due) next = timer;
    if (!next) return;
    if (next.due > this.#now && process.getActiveResourcesInfo().some((kind) => OUTSIDE_WORK.test(kind))) {
      this.#now = Math.min(next.due, this.#now + OUTSIDE_STEP_MS);
      this.#idleTimer = setTimeout(() => this.#takeTurn(), OUTSIDE_STEP_MS);
      return;
    }
    this.#drop(next);
    this.#now = next.due;
    this.#takeTurn();
    next.callback();
  }
}
