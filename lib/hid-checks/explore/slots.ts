import type { Timeline } from '../../timeline/timeline.js';

/** A link whose host has vanished, which the device keeps until it times out. */
interface StaleLink {
  owner: string;
  untilMs: number;
  wasSubscribed: boolean;
}

/** For the last packet, and for the firmware to act on the timeout. */
const MARGIN_MS = 500;

/** Tracks the stale links that still occupy the device's connection slots, which limit what a step may expect. */
export class ConnectionSlots {
  /** The latest connection took the last of several slots. */
  wasFull = false;
  readonly #timeline: Timeline;
  readonly #count: number;
  #staleLinks: StaleLink[] = [];

  constructor(timeline: Timeline, count: number) {
    this.#timeline = timeline;
    this.#count = count;
  }

  get staleLinks(): StaleLink[] {
    return this.#staleLinks.filter(({ untilMs }) => untilMs > this.#timeline.now());
  }

  /** Whether a stale link has timed out since that time. */
  staleLinkTimedOutSince(ms: number): boolean {
    return this.#staleLinks.some(({ untilMs }) => ms < untilMs && untilMs <= this.#timeline.now());
  }

  vanished(owner: string, timeoutMs: number, wasSubscribed: boolean): void {
    this.#staleLinks.push({ owner, wasSubscribed, untilMs: this.#timeline.now() + timeoutMs + MARGIN_MS });
  }

  connected(liveLinks: number): void {
    this.wasFull = this.#count > 1 && liveLinks + this.staleLinks.length >= this.#count;
  }

  deviceRestarted(): void {
    [this.#staleLinks, this.wasFull] = [[], false];
  }

  async awaitRoom(liveLinks: number): Promise<void> {
    const soonest = this.staleLinks.toSorted((a, b) => a.untilMs - b.untilMs);
    await this.awaitTimeouts(soonest.slice(0, Math.max(0, liveLinks + soonest.length + 1 - this.#count)));
  }

  async awaitTimeouts(staleLinks = this.staleLinks): Promise<void> {
    const leftMs = Math.max(0, ...staleLinks.map(({ untilMs }) => untilMs - this.#timeline.now()));
    if (leftMs > 0) await this.#timeline.watch(leftMs);
  }
}
