import { Kit } from '../kit/kit.js';
import type { HidsEvent } from './hids-lines.js';
import { HidsLog } from './hids-log.js';
import type { LineRule } from './line-table.js';

const ACCEPT_BUTTON = 1;
const REJECT_BUTTON = 2;

/** Covers a supervision timeout of 4 s, a new connection and a discovery. */
export const LINK_TIMEOUT = { timeout: 15_000 };

/** The pairing prompt, which the HIDS samples share. */
export abstract class HidsSample extends Kit {
  /** @internal */
  readonly log: HidsLog;
  /** @internal The other end, once a verb has joined the two. */
  peer: HidsSample | undefined;

  /** @internal */
  protected constructor(kit: Kit, lines: readonly LineRule<HidsEvent>[]) {
    super(kit);
    this.log = new HidsLog(kit, lines);
  }

  /** The identity address that the kit printed at boot. A kit with privacy uses other addresses on the air. */
  get address(): string {
    const identity = this.log.last('identity');
    if (!identity)
      throw this.failure('printed no identity address at its boot', {
        code: 'cannot-observe',
        remedy: 'Build with CONFIG_LOG=y.',
      });
    return identity.address;
  }

  /** Waits until the kit asks to confirm a passkey, and gives its six digits. */
  async passkey(): Promise<string> {
    const from = this.mark();
    const prompt = await this.waitFor(
      'a passkey to confirm',
      () => this.log.openPrompt ?? this.log.throwOnFailure(from, 'no passkey came'),
      LINK_TIMEOUT,
    );
    return prompt.passkey;
  }

  /** Waits for the prompt and accepts it, without comparing the passkey. */
  confirmPasskey(): Promise<void> {
    return this.step('confirm the passkey', () => this.#answer(ACCEPT_BUTTON));
  }

  /** Waits for the prompt and rejects it. */
  rejectPasskey(): Promise<void> {
    return this.step('reject the passkey', async () => {
      const { peer } = this;
      await this.passkey();
      const from = this.mark();
      // A peripheral that has already answered prints no `Pairing failed`.
      const lastLine = peer instanceof HidsPeripheral && !peer.log.openPrompt ? 'security-failed' : 'pairing-failed';
      await this.#answer(REJECT_BUTTON);
      await peer?.waitFor('the rejection to arrive', () => peer.log.last(lastLine, from));
    });
  }

  async #answer(button: number): Promise<void> {
    await this.passkey();
    const from = this.mark();
    await this.button(button).press();
    const { accepted } = await this.waitFor('the button to answer the prompt', () => this.log.last('answered', from));
    if (accepted !== (button === ACCEPT_BUTTON)) {
      throw this.failure(`button ${button} ${accepted ? 'accepted' : 'rejected'} the passkey`, {
        code: 'logged-failure',
        remedy: 'If the firmware is right, two button wires are swapped: run `hilwright doctor`.',
      });
    }
  }
}

/** What the central's procedures need of the other end. */
export abstract class HidsPeripheral extends HidsSample {
  /** @internal A button whose press and release each send a report that changes nothing. */
  abstract readonly probeButton: number | undefined;
  /** @internal */
  abstract readonly waitsForButton: boolean;
  /** @internal Returns at the last line of the boot. */
  abstract started(): Promise<void>;
  abstract advertise(): Promise<void>;
}
