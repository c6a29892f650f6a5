import type { Kit } from '../kit/kit.js';
import type { Led } from '../kit/led.js';
import { HIDS_KEYBOARD_LINES } from './hids-keyboard-lines.js';
import { HidsPeripheral } from './hids-sample.js';

const SHIFT_BUTTON = 2;
const ADVERTISE_BUTTON = 4;

/**
 * A page object for `peripheral_hids_keyboard`. Button 1 types the next key of "hello" and Enter; button 2 is Shift.
 */
export class HidsKeyboard extends HidsPeripheral {
  /** @internal */
  readonly probeButton = SHIFT_BUTTON;

  constructor(kit: Kit) {
    super(kit, HIDS_KEYBOARD_LINES);
  }

  /** Blinks while the keyboard advertises. */
  get advertisingLed(): Led {
    return this.led(1);
  }

  get connectionLed(): Led {
    return this.led(2);
  }

  get capsLockLed(): Led {
    return this.led(3);
  }

  /**
   * Returns once the keyboard advertises. For a build with NFC pairing, it presses the button that starts advertising.
   */
  advertise(): Promise<void> {
    return this.step('advertise', async () => {
      await this.started();
      const from = this.mark();
      if (this.waitsForButton) await this.button(ADVERTISE_BUTTON).press();
      await this.waitFor('advertising to start', () => {
        const started = this.#advertising || this.log.last('advertising', from);
        return started || this.log.throwOnFailure(from, 'advertising did not start');
      });
    });
  }

  /** @internal Its last boot line tells which build this is. */
  async started(): Promise<void> {
    await this.waitFor(
      'the keyboard to advertise or to set up NFC',
      () =>
        this.log.last(['advertising', 'nfc-ready']) ??
        this.log.throwOnFailure(this.lastBoot, 'the keyboard did not start'),
    );
  }

  /** @internal */
  get waitsForButton(): boolean {
    return this.log.last('nfc-ready') !== undefined && !this.#advertising;
  }

  get #advertising(): boolean {
    return this.log.last(['advertising', 'advertising-stopped', 'connected'])?.type === 'advertising';
  }
}
