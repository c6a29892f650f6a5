import { checkKeys } from '../support/options.js';
import type { KitNeed } from './allocation.js';
import type { KitRequest } from './provision.js';

const OPTIONS = Object.keys({
  firmware: true,
  kit: true,
  buttons: true,
  leds: true,
  banner: true,
  ready: true,
  crashLine: true,
  bootloaderBanners: true,
} satisfies Record<keyof KitRequest, true>);

/** Validates a test's request for a kit. A sample's own traits are added later, and are not valid options. */
export function checkRequest(subject: string, request: KitRequest | undefined): void {
  if (typeof request === 'object') checkKeys(subject, request, OPTIONS);
  if (typeof request?.firmware !== 'string')
    throw new TypeError(`${subject} needs the firmware's name in boards.json: { firmware: 'my_app' }`);
}

/** Returns the kits of the `needs` option. An entry may be the same object that the test passes to `station.kit()`. */
export function kitsNeeded(needs: { kits: KitNeed[] }): KitNeed[] {
  const { kits } = checkKeys('needs', needs, ['kits']);
  if (!Array.isArray(kits)) throw new TypeError("needs.kits is a list: needs: { kits: [{ firmware: 'my_app' }] }");
  kits.forEach((kit, index) => checkRequest(`needs.kits[${index}]`, kit));
  return kits;
}
