import { seededBytes } from '../../support/random.js';
import type { HidDevice } from '../device.js';
import type { PairingAbort } from './host-peer.js';
import type { PeerName } from './peer.js';
import type { HidUser } from './user.js';

type Verb = Exclude<keyof HidUser, 'scene' | 'admit'>;
/** One call of a `HidUser` method, with its arguments. */
export type Step = { [V in Verb]: [V, ...Parameters<HidUser[V]>] }[Verb];

export const perform = (user: HidUser, [verb, ...given]: Step): Promise<void> =>
  (user[verb] as (...values: unknown[]) => Promise<void>)(...given);

/**
 * Waits that outlast a connection event, Zephyr's delay in storing settings, a supervision timeout with the first
 * parameter update, and the SMP timeout.
 */
const WAITS_MS = [100, 1100, 1100, 5500, 5500, 5500, 5500, 31_000];
const LONGEST = 28;
/** A simulation has only so many boots. */
const MOST_BOOTS = 8;

/** Random choices, determined by a seed. */
class SeededRandom {
  readonly #bytes: (length: number) => Buffer;

  constructor(seed: string) {
    this.#bytes = seededBytes(seed);
  }

  below(limit: number): number {
    return this.#bytes(4).readUInt32BE() % limit;
  }

  of<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)] as T;
  }
}

type Choice = [weight: number, make: (random: SeededRandom) => Step];

/** All that can be done to this device with these peers. */
function choicesFor(device: HidDevice, peers: PeerName[]): Choice[] {
  const { inputButtons: buttons, passkey, rejectButton, capsLockLed } = device;
  const hosts = peers.filter((name) => name !== 'central');
  const aborts: PairingAbort[] = ['the host cancels', 'the host leaves', 'the host vanishes'];
  if (rejectButton) aborts.push('the user refuses');
  const pickAbort = (random: SeededRandom) => (random.below(12) === 0 ? 'nobody answers' : random.of(aborts));
  const choices: (Choice | false | undefined | 0)[] = [
    hosts.length > 0 && [5, (random) => ['join', random.of(hosts)]],
    hosts.length > 0 && [3, (random) => ['leave', random.of(hosts)]],
    hosts.length > 0 && [1, (random) => ['lurk', random.of(hosts)]],
    // Without a passkey a device may rightly refuse to replace a bond.
    hosts.length > 0 && passkey && [1, (random) => ['forgetBond', random.of(hosts)]],
    hosts.length > 0 && passkey && [2, (random) => ['spoilPairing', random.of(hosts), pickAbort(random)]],
    [2, (random) => ['vanish', random.of(peers)]],
    [2, (random) => ['setProtocol', random.of(peers), random.of(['boot', 'boot', 'report'] as const)]],
    capsLockLed && [2, (random) => ['setCapsLock', random.of(peers), random.of([true, true, false])]],
    buttons && [5, (random) => ['press', random.of(buttons)]],
    buttons && [2, (random) => ['hold', random.of(buttons)]],
    buttons && [2, () => ['release']],
    [2, (random) => ['wait', random.of(WAITS_MS)]],
    [1, (random) => (random.below(4) === 0 ? ['eraseDevice'] : ['restartDevice'])],
  ];
  return choices.filter((choice) => typeof choice === 'object');
}

const bootsIn = ([verb, peer]: Step) =>
  verb === 'eraseDevice' ? 2 : Number(verb === 'restartDevice' || (verb === 'vanish' && peer === 'central'));

/**
 * Generates the steps of one episode. Some peers and methods are left out entirely, so that the rest combine more often
 * and one defect with two hosts does not end every episode. Half of the episodes continue one of the `promising`
 * sequences, and some repeat a few steps to expose leaks.
 */
export function stepsFor(seed: string, device: HidDevice, peers: PeerName[], promising: readonly Step[][]): Step[] {
  const random = new SeededRandom(seed);
  const present = peers.slice(0, 1 + random.below(peers.length));
  const some = choicesFor(device, present).filter(
    ([weight], index) => index === 0 || weight >= 5 || random.below(3) > 0,
  );
  const bag = some.flatMap(([weight, make]) => Array.from({ length: weight }, () => make));
  const fresh = (count: number) => Array.from({ length: count }, () => random.of(bag)(random));

  const earlier = promising.length > 0 && random.below(2) === 0 ? random.of(promising).slice(0, LONGEST / 2) : [];
  const stretch = random.below(3) === 0 ? fresh(2 + random.below(3)) : [];
  const steps = [
    ...earlier,
    ...fresh(2 + random.below(4)),
    ...stretch,
    ...stretch,
    ...stretch,
    ...fresh(3 + random.below(6)),
  ];
  let boots = 0;
  return [
    ...steps.slice(0, LONGEST).filter((step) => !bootsIn(step) || (boots += bootsIn(step)) <= MOST_BOOTS),
    ['recover'],
  ];
}
