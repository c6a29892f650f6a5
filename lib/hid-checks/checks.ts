import { ACCESS } from './access.js';
import { ADVERTISING } from './advertising.js';
import type { Check } from './check.js';
import { REPORTS } from './reports.js';
import { SERVICES } from './services.js';
import { checkDescription, type HidDevice } from './device.js';
import { ENDURANCE } from './endurance.js';
import { SEVERAL_HOSTS } from './several-hosts.js';
import { STATE, UPGRADE } from './state.js';

/** The checks, by the tag of their kind. */
export const CHECKS: Record<string, Check[]> = {
  conformance: [...ADVERTISING, ...SERVICES, ...REPORTS],
  access: ACCESS,
  state: [...STATE, ...SEVERAL_HOSTS],
  endurance: ENDURANCE,
  upgrade: UPGRADE,
};

/** Validates and returns a description of a keyboard or a mouse, for `checkHidDevice` and `hilwright explore`. */
export function defineHidDevice(device: HidDevice): HidDevice {
  checkDescription(
    device,
    Object.values(CHECKS).flatMap((checks) => checks.map(({ id }) => id)),
  );
  return device;
}

/** What the description lacks for this check, if anything. */
export function undescribed({ needs = [] }: Check, device: HidDevice): string | undefined {
  const part = needs.find((one) => (one === 'hosts' ? (device.hosts ?? 1) < 2 : device[one] === undefined));
  return part && `the description of ${device.firmware} has no ${part === 'hosts' ? 'hosts of 2 or more' : part}`;
}
