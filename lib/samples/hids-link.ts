import { describeErrno } from '../ble/codes.js';
import { Status } from '../ble/hci-values.js';
import { isNonFatalFirmwareError } from '../support/errors.js';
import { follows, type Mark } from '../timeline/events.js';
import { debugKeyError } from './debug-key-peer.js';
import { foreignPeerError } from './foreign-peer.js';
import type { Logged } from './hids-log.js';
import { type HidsPeripheral, type HidsSample, LINK_TIMEOUT } from './hids-sample.js';

const ADVERTISING_TRIES = 3;
const SUBSCRIPTION_PROBES = 10;
/** Both kits print their line at the same connection event, so this only has to cover the two consoles. */
const PEER_LINE_MS = 2000;
const CATCH_UP_MS = 300;
const CATCH_UP_STEP_MS = 10;
/** Two writes with their responses at the samples' 50 ms connection interval, and as long again. */
const SUBSCRIPTION_MS = 400;
/** A mouse has twice the subscriptions, and no report that would leave its pointer alone. */
const MOUSE_FACTOR = 2;

const LEFT_SHIFT = 0x02;

/** The reports that our probe caused: Shift alone, and the empty report after it. Assertions still see any others. */
function probeReports(reports: Logged<'report'>[]): Logged<'report'>[] {
  const holds = (report: Logged<'report'> | undefined, modifiers: number) =>
    report?.bytes.length === report?.size &&
    report?.bytes.every((byte, index) => byte === (index === 0 ? modifiers : 0));
  const down = reports.findIndex((report) => holds(report, LEFT_SHIFT));
  // Where the press was refused, the release comes alone.
  return reports.filter((report, index) => index === down || (index === down + 1 && holds(report, 0)));
}

/** The procedures that involve both kits. A mouse can take the keyboard's place. */
export class HidsLink {
  readonly #central: HidsSample;
  readonly #keyboard: HidsPeripheral;

  constructor(central: HidsSample, keyboard: HidsPeripheral) {
    this.#central = central;
    this.#keyboard = keyboard;
    central.peer = keyboard;
    keyboard.peer = central;
  }

  /** Connects, and returns the mark at which the link began. */
  async connect(): Promise<Mark> {
    const [central, keyboard] = [this.#central, this.#keyboard];
    await central.waitFor(
      'scanning to start',
      () => central.log.last('scanning') ?? central.log.throwOnFailure(central.lastBoot, 'the central did not start'),
    );
    await keyboard.started();
    for (let tries = 0; !this.#centralEnd(); tries++) {
      if (tries === ADVERTISING_TRIES)
        throw keyboard.failure('advertising stopped each time before the central connected', { code: 'not-connected' });
      if (keyboard.waitsForButton && (await this.#centralCatchesUp())) break;
      if (keyboard.waitsForButton) await keyboard.advertise();
      await central.waitFor(
        `a connection to the advertising ${keyboard.probeButton ? 'keyboard' : 'mouse'}`,
        () => this.#centralEnd() ?? keyboard.waitsForButton,
        LINK_TIMEOUT,
      );
    }
    const reported = this.#centralEnd() ?? central.mark();
    const bothEnds = () => {
      const [atCentral, atKeyboard] = [this.#centralEnd(), this.#keyboardEnd()];
      return atCentral && atKeyboard && { seq: Math.min(atCentral.seq, atKeyboard.seq) };
    };
    // A controller rightly ignores a peer whose last link it still has.
    const wasIgnored = () => central.log.last('disconnected', reported)?.reason === Status.NotEstablished;
    const what = 'the connection that the central reported';
    try {
      await keyboard.waitFor(what, () => bothEnds() ?? wasIgnored(), { timeout: PEER_LINE_MS });
      return await keyboard.waitFor(what, bothEnds, LINK_TIMEOUT);
    } catch (error) {
      throw foreignPeerError([central, keyboard]) ?? error;
    }
  }

  async pair(confirmFirst: 'central' | 'keyboard'): Promise<void> {
    const [central, keyboard] = [this.#central, this.#keyboard];
    const called = central.mark();
    const link = await this.connect();
    // Ignore failures from before the call: after a rejection the firmware asks again by itself.
    const from = link.seq > called.seq ? link : called;
    const prompt = (kit: HidsSample) =>
      this.#await(kit, 'a passkey to confirm', from, () => {
        const open = kit.log.openPrompt;
        if (open && open.seq >= link.seq) return open;
        if (!kit.log.last('security-changed', link)) return undefined;
        throw kit.failure('the link was secured without comparing passkeys', {
          code: 'not-secured',
          remedy: 'For kits that are already bonded, use reconnectTo().',
        });
      });

    const [shown, peerShown] = [(await prompt(central)).passkey, (await prompt(keyboard)).passkey];
    if (shown !== peerShown) {
      throw central.failure(
        `the passkeys differ: ${String(central)} shows ${shown}, ${String(keyboard)} shows ${peerShown}`,
        { code: 'wrong-passkey' },
      );
    }
    const confirmed = central.mark();
    for (const kit of confirmFirst === 'central' ? [central, keyboard] : [keyboard, central])
      await kit.confirmPasskey();
    for (const kit of [central, keyboard]) {
      await this.#await(kit, 'pairing to complete', from, () => kit.log.last('paired', confirmed));
    }
    await this.#awaitKeysFlowing(confirmed);
  }

  async reconnect(): Promise<void> {
    const link = await this.connect();
    for (const kit of [this.#central, this.#keyboard]) {
      await this.#await(kit, 'the bonded link to be secured', link, () => {
        if (kit.log.last('passkey', link))
          throw kit.failure('asked for a passkey, so a bond was lost or never stored', { code: 'not-secured' });
        return kit.log.last('security-changed', link);
      });
    }
    await this.#awaitKeysFlowing(link);
  }

  /** After a reset of the keyboard the central keeps a dead link until it times out. That one does not count. */
  #centralEnd(): Logged<'connected'> | undefined {
    const latest = this.#central.log.last(['connected', 'disconnected']);
    const { log, lastReset } = this.#keyboard;
    const wasReset = log.all().some((event) => event.seq < lastReset.seq);
    const alive = latest?.type === 'connected' && (!wasReset || follows(latest, lastReset));
    return alive ? (latest as Logged<'connected'>) : undefined;
  }

  /** The keyboard's line about a new link may come first, and its button must not be pressed again for that link. */
  async #centralCatchesUp(): Promise<boolean> {
    for (
      let waited = 0;
      waited < CATCH_UP_MS && this.#keyboardEnd() && !this.#centralEnd();
      waited += CATCH_UP_STEP_MS
    ) {
      await this.#central.watch(CATCH_UP_STEP_MS);
    }
    return this.#centralEnd() !== undefined;
  }

  #keyboardEnd(): Logged<'connected'> | undefined {
    const { log } = this.#keyboard;
    return log.linkCount > 0 ? log.last('connected', this.#central.lastReset) : undefined;
  }

  #await<T>(kit: HidsSample, description: string, from: Mark, probe: () => T | undefined): Promise<T> {
    return kit
      .waitFor(
        description,
        () => {
          for (const end of [this.#central, this.#keyboard])
            end.log.throwOnFailure(from, `while waiting for ${description}`);
          return probe();
        },
        LINK_TIMEOUT,
      )
      .catch((error: unknown) => {
        throw (isNonFatalFirmwareError(error) && debugKeyError([this.#central, this.#keyboard])) || error;
      });
  }

  async #awaitKeysFlowing(from: Mark): Promise<void> {
    const { log } = this.#central;
    // Each change of security starts a discovery, which undoes the subscriptions of any earlier one.
    await this.#await(this.#central, 'the central to subscribe', from, () => {
      const discovery = log.last('discovered', log.last('security-changed'));
      return discovery && log.last('subscribed', discovery);
    });
    const { probeButton } = this.#keyboard;
    if (probeButton && this.#keyboard.hasButton(probeButton)) return this.#probeWithShift(probeButton, from);
    await this.#central.watch(SUBSCRIPTION_MS * (probeButton ? 1 : MOUSE_FACTOR));
  }

  /**
   * The central logs a subscription before making it, and nothing confirms it. Tapping Shift tests it without typing
   * anything.
   */
  async #probeWithShift(shift: number, from: Mark): Promise<void> {
    const [central, keyboard] = [this.#central, this.#keyboard];
    let refusal = 0;
    for (let probe = 0; probe < SUBSCRIPTION_PROBES; probe++) {
      const pressed = central.mark();
      await keyboard.step('tap Shift to see that reports flow', () => keyboard.button(shift).press());
      const [reports, refusals] = await this.#await(central, "the reports of the keyboard's Shift", from, () => {
        const reports = central.log.since(pressed).filter((event) => event.type === 'report');
        const refusals = keyboard.log.since(pressed).filter((event) => event.type === 'key-not-sent');
        return reports.length + refusals.length >= 2 ? ([reports, refusals] as const) : undefined;
      });
      for (const event of probeReports(reports)) central.log.forget(event);
      for (const event of refusals) keyboard.log.forget(event);
      if (refusals.length === 0) return;
      refusal = refusals.at(-1)?.reason ?? 0;
    }
    throw keyboard.failure(`the central has subscribed, but key reports fail with error ${describeErrno(refusal)}`, {
      code: 'logged-failure',
    });
  }
}
