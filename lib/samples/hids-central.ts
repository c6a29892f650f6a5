import { decodeBootMouse } from '../ble/hid-decoder.js';
import { decodeKeyboardReport, type KeyboardState, typedText } from '../ble/hid-keyboard.js';
import type { HidReport, ProtocolMode } from '../ble/hid-report.js';
import type { Kit } from '../kit/kit.js';
import type { Mark } from '../timeline/events.js';
import { CENTRAL_HIDS_LINES } from './central-hids-lines.js';
import { HidsLink } from './hids-link.js';
import { type HidsPeripheral, HidsSample } from './hids-sample.js';

const CAPS_LOCK_BUTTON = 1;
const PROTOCOL_MODE_BUTTON = 2;
const CAPS_LOCK_WITH_RESPONSE_BUTTON = 3;

/** `central_hids`. */
export class HidsCentral extends HidsSample {
  constructor(kit: Kit) {
    super(kit, CENTRAL_HIDS_LINES);
  }

  /** Returns when both kits report the link. The central then asks for security by itself. */
  connectTo(keyboard: HidsPeripheral): Promise<void> {
    return this.step(`connect to ${String(keyboard)}`, async () => {
      await new HidsLink(this, keyboard).connect();
    });
  }

  /** Connects, compares the two passkeys, confirms on both kits, and returns when keys can flow. */
  pairWith(
    keyboard: HidsPeripheral,
    { confirmFirst = 'central' }: { confirmFirst?: 'central' | 'keyboard' } = {},
  ): Promise<void> {
    return this.step(`pair with ${String(keyboard)}`, () => new HidsLink(this, keyboard).pair(confirmFirst));
  }

  /** For bonded kits: returns when keys can flow again, and fails if either kit asks for a passkey. */
  reconnectTo(keyboard: HidsPeripheral): Promise<void> {
    return this.step(`reconnect to ${String(keyboard)}`, () => new HidsLink(this, keyboard).reconnect());
  }

  /** Does nothing if the link is in that mode already. */
  async setProtocolMode(mode: ProtocolMode): Promise<void> {
    if (!['boot', 'report'].includes(mode))
      throw new TypeError(`The protocol mode is 'boot' or 'report', not ${JSON.stringify(mode)}`);
    await this.step(`set the protocol mode to ${mode}`, async () => {
      const link = this.log.linkCount > 0 ? this.log.last('connected') : undefined;
      if (link && (this.log.last('protocol-mode', link)?.mode ?? 'report') === mode) return;
      const from = this.mark();
      await this.button(PROTOCOL_MODE_BUTTON).press();
      // The central's line means only that the write was queued, so the keyboard has to confirm it too.
      for (const kit of this.peer ? [this, this.peer] : [this]) {
        await kit.waitFor(`${mode} mode`, () => {
          this.log.throwOnFailure(from, 'the protocol mode did not change');
          return kit.log.last('protocol-mode', from)?.mode === mode;
        });
      }
    });
  }

  /** Without a response this is the first button, and needs boot mode. With one it is the third, and reads the value back. */
  toggleCapsLock({ withResponse = false }: { withResponse?: boolean } = {}): Promise<void> {
    return this.step(`toggle caps lock${withResponse ? ' with response' : ''}`, async () => {
      const from = this.mark();
      await this.button(withResponse ? CAPS_LOCK_WITH_RESPONSE_BUTTON : CAPS_LOCK_BUTTON).press();
      await this.waitFor('caps lock to be sent', () => {
        this.log.throwOnFailure(from, 'caps lock was not sent');
        return this.log.last('caps-lock-done', from);
      });
    });
  }

  /** The notifications that the central has logged in this test, decoded. */
  reports({ since }: { since?: Mark } = {}): HidReport[] {
    const reports: HidReport[] = [];
    let held: KeyboardState | undefined;
    for (const event of this.log.all()) {
      if (event.type === 'connected') held = undefined;
      if (event.type !== 'report') continue;
      const { seq, source, id, size, bytes } = event;
      const whole = bytes.length === size;
      const state = whole && source !== 'mouse boot' ? decodeKeyboardReport(bytes) : undefined;
      const text = state ? typedText(held, state) : whole ? '' : '{cut-off report}';
      held = state ?? held;
      if (seq < (since?.seq ?? 0)) continue;
      reports.push({
        seq,
        bytes,
        ...(source === 'report' ? { protocol: 'report', id } : { protocol: 'boot' }),
        ...state,
        ...(whole && source === 'mouse boot' ? decodeBootMouse(bytes) : {}),
        text,
      });
    }
    return reports;
  }
}
