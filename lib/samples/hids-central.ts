import { decodeBootMouse } from '../ble/hid-decoder.js';
import { decodeKeyboardReport, isRollOver, type KeyboardState, typedText } from '../ble/hid-keyboard.js';
import type { HidReport, ProtocolMode } from '../ble/hid-report.js';
import { proveReportsSeen } from '../kit/assertions/absence.js';
import { type Kit, liveKitOf } from '../kit/kit.js';
import { LiveKit } from '../kit/live-kit.js';
import { checkKeys } from '../support/options.js';
import { follows, type Mark } from '../timeline/events.js';
import { START } from '../timeline/timeline.js';
import { CENTRAL_HIDS_LINES, CENTRAL_TRAITS } from './central-hids-lines.js';
import type { Refusal } from './hids-lines.js';
import { HidsLink } from './hids-link.js';
import { type HidsPeripheral, HidsSample } from './hids-sample.js';
import { NEWEST_SDK } from './roles.js';

const CAPS_LOCK_BUTTON = 1;
const PROTOCOL_MODE_BUTTON = 2;
const CAPS_LOCK_WITH_RESPONSE_BUTTON = 3;

interface CapsLockWrite {
  /** The LED report: 0x02 is caps lock on, and 0 is off. */
  value: number;
  withResponse: boolean;
  /** What the keyboard answered to the read that follows a write with response. */
  readBack?: number;
}

/** A page object for the `central_hids` sample. */
export class HidsCentral extends HidsSample {
  constructor(kit: Kit) {
    super(kit, CENTRAL_HIDS_LINES);
    (liveKitOf(kit) as LiveKit).sample = { newestSdk: NEWEST_SDK, ...CENTRAL_TRAITS };
  }

  /**
   * Connects to the keyboard, and returns when both kits log the link. The central then requests security by itself.
   */
  connectTo(keyboard: HidsPeripheral): Promise<void> {
    return this.step(`connect to ${String(keyboard)}`, async () => {
      await new HidsLink(this, keyboard).connect();
    });
  }

  /** Connects, compares the two passkeys, confirms on both kits, and returns when keys can flow. */
  pairWith(keyboard: HidsPeripheral, options: { confirmFirst?: 'central' | 'keyboard' } = {}): Promise<void> {
    const { confirmFirst = 'central' } = checkKeys('pairWith', options, ['confirmFirst']);
    return this.step(`pair with ${String(keyboard)}`, () => new HidsLink(this, keyboard).pair(confirmFirst));
  }

  /** Reconnects bonded kits, and returns when keys can flow again. Fails if either kit asks for a passkey. */
  reconnectTo(keyboard: HidsPeripheral): Promise<void> {
    return this.step(`reconnect to ${String(keyboard)}`, () => new HidsLink(this, keyboard).reconnect());
  }

  /**
   * Switches the protocol mode, and waits for both kits to log it. Does nothing if the link is already in that mode.
   */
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

  /**
   * Toggles caps lock. By default it presses button 1, which needs boot mode. `withResponse` presses button 3, which
   * also reads the value back.
   */
  toggleCapsLock(options: { withResponse?: boolean } = {}): Promise<void> {
    const { withResponse = false } = checkKeys('toggleCapsLock', options, ['withResponse']);
    return this.step(`toggle caps lock${withResponse ? ' with response' : ''}`, async () => {
      const from = this.mark();
      await this.button(withResponse ? CAPS_LOCK_WITH_RESPONSE_BUTTON : CAPS_LOCK_BUTTON).press();
      await this.waitFor('caps lock to be sent', () => {
        this.log.throwOnFailure(from, 'caps lock was not sent');
        return this.log.last('caps-lock', from) && this.log.last('caps-lock-done', from);
      });
    });
  }

  /** The caps lock values that the central has written in this test, however its SDK version logs them. */
  capsLockWrites(options: { since?: Mark } = {}): CapsLockWrite[] {
    const { since } = checkKeys('capsLockWrites', options, ['since']);
    const writes: CapsLockWrite[] = [];
    for (const event of this.log.all().filter((one) => follows(one, since))) {
      const last = writes.at(-1);
      if (event.type === 'caps-lock') writes.push({ value: event.value, withResponse: event.withResponse });
      if (event.type === 'caps-lock-done' && last && event.readBack !== undefined) last.readBack = event.readBack;
    }
    return writes;
  }

  /** Presses a button that the central should refuse, and returns the reason that it logs. */
  refusalOf(button: number): Promise<Refusal> {
    return this.step(`press button ${button}, to be refused`, async () => {
      const from = this.mark();
      await this.button(button).press();
      // Another error may follow it in the same read.
      const refusals = () => this.log.since(from).flatMap((event) => (event.type === 'error' && event.refusal) || []);
      return this.waitFor('a refusal', () => refusals()[0]);
    });
  }

  /** @internal */
  hears(kit: string): boolean {
    return this.peer ? kit === this.peer.name : kit !== this.name;
  }

  /** @internal */
  cannotDecode(field: string): string | undefined {
    const usedBootMode = this.log
      .all()
      .some(
        (event) =>
          (event.type === 'protocol-mode' && event.mode === 'boot') ||
          (event.type === 'report' && event.source !== 'report'),
      );
    const lacking = usedBootMode ? ['wheel', 'pan'] : ['wheel', 'pan', 'x', 'y', 'buttons'];
    return lacking.includes(field)
      ? "it does not print the report map, so only a boot report's buttons, x and y are known. Match the bytes, or use the host"
      : undefined;
  }

  /**
   * The notifications that the central has logged in this test, decoded. If it has omitted some, the test is undecided.
   */
  reports(options: { since?: Mark } = {}): HidReport[] {
    const { since = START } = checkKeys('reports', options, ['since']);
    proveReportsSeen(liveKitOf(this) as LiveKit, since);
    return this.reportsSeen({ since });
  }

  /** @internal */
  reportsSeen({ since, until }: { since?: Mark; until?: Mark } = {}): HidReport[] {
    const reports: HidReport[] = [];
    const mayLag = liveKitOf(this)?.recorder.logClock.mayLag;
    let held: KeyboardState | undefined;
    for (const event of this.log.all()) {
      if (event.type === 'connected' || event.type === 'reports-resumed') held = undefined;
      if (event.type !== 'report') continue;
      const { seq, source, id, size, bytes } = event;
      const whole = bytes.length === size;
      const state = whole && source !== 'mouse boot' ? decodeKeyboardReport(bytes) : undefined;
      const text = state ? typedText(held, state) : whole ? '' : '{cut-off report}';
      if (state && !isRollOver(state)) held = state;
      // Without a time stamp, a line of a deferred log may be from before `until`.
      const isLater = until && follows(event, until) && (event.loggedBy !== undefined || !mayLag);
      if (!follows(event, since) || isLater) continue;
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
