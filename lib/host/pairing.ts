import { AsyncResource } from 'node:async_hooks';
import type { Bytes } from '../ble/advertising-data.js';
import { type Agreement, Io } from '../ble/smp.js';
import type { PairingUser } from '../stack/smp/user.js';
import { checkKeys } from '../support/options.js';
import { checkedFlag } from './link-options.js';
import type { LiveHost } from './live-host.js';

/** How the host takes part in a pairing. Without `compare`, `enter`, `show` or `outOfBand` it uses Just Works. */
export interface PairingMethod {
  /** Numeric comparison: gets the host's passkey, and returns whether the peer shows the same. */
  compare?: (passkey: string) => boolean | Promise<boolean>;
  /** Passkey entry on the host: returns the digits that the peer shows, or undefined to cancel. */
  enter?: () => string | undefined | Promise<string | undefined>;
  /** Passkey entry on the peer: gets the digits that must be typed there. */
  show?: (passkey: string) => void | Promise<void>;
  /**
   * The peer's `random` and `confirm`, or `{}` if only the peer has the host's data. Legacy pairing takes the shared
   * `key`. Each is 16 bytes, little-endian.
   */
  outOfBand?: { random?: Bytes; confirm?: Bytes; key?: Bytes };
  /** Use legacy pairing only, like a host from before Bluetooth 4.2. */
  legacy?: boolean;
}

export const PAIRING_KEYS = ['compare', 'enter', 'show', 'outOfBand', 'legacy'] as const;

/** A kit that shows a passkey and can confirm it. */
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
  /** The pairing does not wait for `show`, so this reports how that call ended. */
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
  // Runs the test's callbacks in the pairing step's async context, since the stack calls them from its own.
  const noted = <Given extends unknown[], Answer>(question: string, ask: (...given: Given) => Answer) =>
    AsyncResource.bind((...given: Given) => {
      const answer = ask(...given);
      // Record an event, as a wait for the callback's effect is checked again only after one.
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
