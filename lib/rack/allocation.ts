import type { KitOffer } from '../backends/backend.js';

/**
 * A kit that a test needs. `buttons` and `leds` guide the choice of kit. A test is skipped only when it uses a missing
 * one.
 */
export interface KitNeed {
  /** A name under "firmware" in boards.json. */
  firmware: string;
  /** Use only the kit with this name in boards.json. */
  kit?: string;
  buttons?: number[];
  leds?: number[];
}

/** Among a test's needs, this one stands for the `host` fixture. It takes no kit. */
export const HOST_RADIO: KitNeed = { firmware: 'the host radio' };

interface Assignment {
  /** One for each need, in order. */
  kits: KitOffer[];
  /** How many of the wanted buttons and LEDs are not wired. */
  unwired: number;
}

const ALL_FOUR = [1, 2, 3, 4];

function unwired(kit: KitOffer, need: KitNeed): number {
  const unstated = need.buttons === undefined && need.leds === undefined ? ALL_FOUR : [];
  const missing = (wanted: number[], wired: boolean[]) => wanted.filter((n) => !wired[n - 1]).length;
  return missing(need.buttons ?? unstated, kit.buttons) + missing(need.leds ?? unstated, kit.leds);
}

function* arrangements(kits: KitOffer[], needs: KitNeed[]): Generator<KitOffer[]> {
  const [need, ...others] = needs;
  if (!need) return yield [];
  for (const kit of kits.filter((offer) => offer.name === (need.kit ?? offer.name) && !offer.lacks(need.firmware))) {
    const remaining = kits.filter((offer) => offer !== kit);
    for (const rest of arrangements(remaining, others)) {
      yield [kit, ...rest];
      if (kit.interchangeable) return;
    }
  }
}

/**
 * Assigns a kit to each need. It prefers the best wiring, then a kit that holds the image, then leaving well-wired kits
 * free.
 */
export function assign(
  kits: KitOffer[],
  needs: KitNeed[],
  holds: Record<string, string | null> = {},
): Assignment | undefined {
  let best: (Assignment & { cost: number }) | undefined;
  for (const chosen of arrangements(kits, needs)) {
    const total = (measure: (kit: KitOffer, need: KitNeed) => number) =>
      chosen.reduce((sum, kit, index) => sum + measure(kit, needs[index] as KitNeed), 0);
    const missing = total(unwired);
    const reflashes = total((kit, need) => Number(holds[kit.name] !== need.firmware));
    const wires = total((kit) => [...kit.buttons, ...kit.leds].filter(Boolean).length);
    const cost = missing * 1e6 + reflashes * 1e3 + wires;
    if (!best || cost < best.cost) best = { kits: chosen, unwired: missing, cost };
  }
  return best;
}

/** Names what keeps `assign` from finding an answer. */
export function whatIsMissing(kits: KitOffer[], needs: KitNeed[]): string {
  const unservable = needs.find(({ firmware }) => kits.length > 0 && kits.every((kit) => kit.lacks(firmware)));
  if (unservable) return [...new Set(kits.map((kit) => kit.lacks(unservable.firmware)))].join(' or ');
  return `a free kit for ${needs.length > 1 ? 'each of ' : ''}${needs.map(({ firmware, kit }) => (kit ? `${firmware} on ${kit}` : firmware)).join(', ')}`;
}
