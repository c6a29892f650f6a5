import { AsyncResource } from 'node:async_hooks';
import type { Bytes } from '../ble/advertising-data.js';
import { type Agreement, Io } from '../ble/smp.js';
import type { PairingUser } from '../stack/smp/user.js';
import { checkKeys } from '../support/options.js';
import { checkedFlag } from './link-options.js';
import type { LiveHost } from './live-host.js';

/** What the host's user does. With none of the first four it is Just Works. */
export interface PairingMethod {
  /** Numeric comparison: says whether the peer shows the same digits. */
  compare?: (passkey: string) => boolean | Promise<boolean>;
  /** Passkey entry on the host: gives the digits that the peer shows, or undefined to cancel. */
  enter?: () => string | undefined | Promise<string | undefined>;
  /** Passkey entry on the peer: is shown the digits to type there. */
  show?: (passkey: string) => void | Promise<void>;
  /**
   * The peer's `random` and `confirm`, or `{}` where only the peer has the host's. Legacy pairing takes the `key` that
   * both sides have. Each is 16 bytes, with the low byte first.
   */
  outOfBand?: { random?: Bytes; confirm?: Bytes; key?: Bytes };
  /** Offers no Secure Connections, as a host from before Bluetooth 4.2. */
  legacy?: boolean;
}

export const PAIRING_KEYS = ['compare', 'enter', 'show', 'outOfBand', 'legacy'] as const;

/** A kit that shows a passkey, and can be made to accept it. */
export interface PasskeyDisplay {
  passkey(): Promise<string>;
  confirmPasskey(): Promise<void>;
}

/** Confirms on the kit, if it shows the passkey that `who` has. */
export async function comparePasskeys(live: LiveHost, who: string, own: string, kit: PasskeyDisplay): Promise<true> {
  const shown = await kit.passkey();
  if (shown !== own)
    throw live.failure(`the passkeys differ: ${who} has ${own}, the kit shows ${shown}`, { code: 'wrong-passkey' });
  await kit.confirmPasskey();
  return true;
}

function outOfBandOf({ outOfBand, legacy }: PairingMethod): PairingUser['outOfBand'] {
  if (!outOfBand) return undefined;
  checkKeys(legacy ? 'outOfBand of legacy pairing' : 'outOfBand', outOfBand, legacy ? ['key'] : ['random', 'confirm']);
  const sixteen = (name: keyof typeof outOfBand) => {
    const bytes = outOfBand[name];
    if (bytes?.length === 16 && typeof bytes !== 'string') return Buffer.from(bytes);
    throw new TypeError(`outOfBand.${name} is 16 bytes`);
  };
  if (legacy) return { key: sixteen('key') };
  return (outOfBand.random ?? outOfBand.confirm) && { random: sixteen('random'), confirm: sixteen('confirm') };
}

export interface HostUser extends PairingUser {
  /** A pairing goes on without waiting for `show`, so this tells how that ended. */
  finished(): Promise<void>;
}

/** A pairing succeeds only by the method that the test asked for: a fall back to Just Works is a failure. */
export function userFor(method: PairingMethod, live?: LiveHost): HostUser {
  const { compare, enter, show, outOfBand, legacy } = method;
  if ([compare, enter, show, outOfBand].filter(Boolean).length > 1)
    throw new TypeError('pair takes one of compare, enter, show and outOfBand');
  for (const [name, answer] of Object.entries({ compare, enter, show }))
    if (answer !== undefined && typeof answer !== 'function')
      throw new TypeError(`${name} is a function, not ${JSON.stringify(answer)}`);
  if (checkedFlag('legacy', legacy) && compare) throw new TypeError('Legacy pairing has no numeric comparison');
  const wanted = compare ? 'numeric comparison' : outOfBand ? 'out-of-band data' : (enter ?? show) && 'passkey entry';
  function objectTo({ method: agreed, legacy: isLegacy }: Agreement): string | undefined {
    if (!wanted || agreed === wanted) return undefined;
    const hint = agreed === 'passkey entry' && compare ? '. To show it a passkey, use { show }' : '';
    const how = compare ? 'comparing passkeys' : outOfBand ? 'out-of-band data' : 'a passkey';
    return `the peer would pair without ${how}, by ${isLegacy ? 'legacy ' : ''}${agreed}${hint}`;
  }
  // The stack asks from its own context, and what the test does then belongs in the step that pairs.
  const noted = <Given extends unknown[], Answer>(question: string, ask: (...given: Given) => Answer) =>
    AsyncResource.bind((...given: Given) => {
      const answer = ask(...given);
      // A wait looks again only after an event, and may be for what the test's function has just done.
      live?.note(question);
      return answer;
    });
  let shown: void | Promise<void>;
  return {
    finished: async () => shown,
    io: compare ? Io.DisplayYesNo : enter ? Io.Keyboard : show ? Io.Display : Io.None,
    wantsMitm: wanted !== undefined,
    legacy,
    outOfBand: outOfBandOf(method),
    objectTo,
    compare: compare && noted('asks its user to compare passkeys', compare),
    enter: enter && noted('asks its user for a passkey', enter),
    show: show && noted('shows its user a passkey', (passkey: string) => (shown = show(passkey))),
  };
}
