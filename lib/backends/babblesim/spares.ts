/** A spare can be handed over only as one of its waits ends, so this is the longest that a reset takes. */
const TURN_US = 50_000;
/** How many boots can begin in the same step. Further ones wait for the next spare slots. */
const PER_TURN = 4;

interface Waiter {
  readonly until: number;
  wait(until: number): void;
}

/**
 * The slots that no executable has used yet. The phy will not go past a slot whose wait has ended until that slot waits
 * again. So spares take turns: only a few of them are due at a time, however many there are.
 */
export class Spares<Slot extends Waiter> {
  /** The earliest first. */
  readonly #queue: Slot[] = [];

  constructor(slots: Slot[]) {
    for (const slot of slots) this.putBack(slot, 0);
  }

  /** Takes out up to `wanted` of those that are due in this step, and lets the others wait again. */
  take(wanted: number, fromUs: number, untilUs: number): Slot[] {
    const taken: Slot[] = [];
    while ((this.#queue[0]?.until ?? Infinity) < untilUs) {
      const slot = this.#queue.shift() as Slot;
      if (taken.length < wanted) taken.push(slot);
      else this.putBack(slot, fromUs);
    }
    return taken;
  }

  putBack(slot: Slot, nowUs: number): void {
    const lastTurn = this.#queue.at(-1)?.until ?? 0;
    const isFull = this.#queue.at(-PER_TURN)?.until === lastTurn;
    // One microsecond into a step, so that it is not due before the step has begun.
    slot.wait(Math.max(isFull ? lastTurn + TURN_US : lastTurn, nowUs + TURN_US + 1));
    this.#queue.push(slot);
  }
}
