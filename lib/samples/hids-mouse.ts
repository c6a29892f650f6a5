import type { Kit } from '../kit/kit.js';
import { HIDS_MOUSE_LINES } from './hids-mouse-lines.js';
import { HidsPeripheral } from './hids-sample.js';

/** In the order of their buttons. */
const DIRECTIONS = ['left', 'up', 'right', 'down'] as const;

/** A page object for the `peripheral_hids_mouse` sample. */
export class HidsMouse extends HidsPeripheral {
  /** @internal */
  readonly probeButton = undefined;
  /** @internal */
  readonly waitsForButton = false;

  constructor(kit: Kit) {
    super(kit, HIDS_MOUSE_LINES);
  }

  /** Moves the pointer by five units. */
  async move(direction: 'left' | 'up' | 'right' | 'down'): Promise<void> {
    if (!DIRECTIONS.includes(direction)) {
      throw new TypeError(`The mouse moves ${DIRECTIONS.join(', ')}, not ${JSON.stringify(direction)}`);
    }
    await this.step(`move ${direction}`, () => this.button(DIRECTIONS.indexOf(direction) + 1).press());
  }

  /** Returns once the mouse has begun to advertise, which it does by itself. */
  advertise(): Promise<void> {
    return this.step('advertise', () => this.started());
  }

  /** @internal */
  async started(): Promise<void> {
    await this.waitFor(
      'the mouse to advertise',
      () => this.log.last('advertising') ?? this.log.throwOnFailure(this.lastBoot, 'the mouse did not start'),
    );
  }
}
