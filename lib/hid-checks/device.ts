import type { KitRequest } from '../rack/provision.js';
import { checkKeys } from '../support/options.js';
import { suggest } from '../support/text.js';

/** Why a check's findings are accepted. With `only`, the reason covers just the findings that match it. */
type AcceptedReason = string | { reason: string; only: RegExp };

/** The description of a keyboard's or a mouse's firmware. */
export interface HidDevice {
  /** A name under "firmware" in boards.json. */
  firmware: string;
  /** The buttons that send a report when pressed and, except for a movement, when released. */
  inputButtons?: number[];
  /** The console line that shows a passkey, with the digits as its capture group. */
  passkey?: RegExp;
  /** The buttons that confirm and reject a numeric comparison. Without them the host enters the passkey. */
  confirmButton?: number;
  rejectButton?: number;
  capsLockLed?: number;
  /** How many hosts the device serves at once. */
  hosts?: number;
  /** The console line that shows that the boot is complete. */
  ready?: RegExp;
  /** The button that starts advertising. It is pressed when the device should advertise and does not. */
  advertiseButton?: number;
  /** An earlier release, whose bonds must survive an upgrade to this one. */
  previousFirmware?: string;
  /**
   * The advertised name. Give it if the device advertises no HID service, or to exclude other HID devices from the
   * search.
   */
  name?: string;
  /** As for `station.kit()`. */
  banner?: RegExp;
  crashLine?: RegExp;
  bootloaderBanners?: number;
  /** Guidelines to enforce: breaking one fails its check, instead of giving a warning. */
  limits?: { appleParameters?: boolean; advertisingIntervalMs?: number; latencyMs?: number };
  /** Accepted deviations, by check id. The check passes, and the report and `qualify` show the reason. */
  waive?: Record<string, AcceptedReason>;
  /** Defects still to be fixed, by check id. The check is an expected failure, and the release does not qualify. */
  knownDefects?: Record<string, AcceptedReason>;
}

const isCount = (value: unknown) => Number.isInteger(value) && Number(value) >= 1;
const isText = (value: unknown) => typeof value === 'string' && value.trim() !== '';
const isObject = (value: unknown) => typeof value === 'object' && value !== null && !Array.isArray(value);
const COUNT = ['a whole number from 1', isCount] as const;
const TEXT = ['a name', isText] as const;
const PATTERN = ['a RegExp', (value: unknown) => value instanceof RegExp] as const;
const isExcuse = (excuse: AcceptedReason) =>
  isText(excuse) || (typeof excuse === 'object' && isText(excuse.reason) && excuse.only instanceof RegExp);
const EXCUSES = [
  'a reason for each check, or { reason, only: RegExp }',
  (value: unknown) => isObject(value) && Object.values(value as object).every(isExcuse),
] as const;

const FORMS: Record<keyof HidDevice, readonly [string, (value: unknown) => boolean]> = {
  firmware: TEXT,
  inputButtons: [
    'a list of buttons, counting from 1',
    (value) => Array.isArray(value) && value.length > 0 && value.every(isCount),
  ],
  passkey: [
    'a RegExp with the digits as a group',
    (value) => value instanceof RegExp && (new RegExp(`${value.source}|`).exec('')?.length ?? 0) > 1,
  ],
  confirmButton: COUNT,
  rejectButton: COUNT,
  capsLockLed: COUNT,
  hosts: COUNT,
  ready: PATTERN,
  advertiseButton: COUNT,
  previousFirmware: TEXT,
  name: TEXT,
  banner: PATTERN,
  crashLine: PATTERN,
  bootloaderBanners: ['a whole number', Number.isInteger],
  limits: [
    'an object of limits above 0',
    (value) =>
      isObject(value) && Object.values(value as object).every((limit) => typeof limit === 'boolean' || limit > 0),
  ],
  waive: EXCUSES,
  knownDefects: EXCUSES,
};

export function checkDescription(device: HidDevice, checkIds: readonly string[]): void {
  if (!isObject(device) || !('firmware' in device))
    throw new TypeError(
      "A HID device needs its firmware's name in boards.json: defineHidDevice({ firmware: 'my_keyboard' })",
    );
  checkKeys('A HID device', device, Object.keys(FORMS));
  for (const [name, [form, hasForm]] of Object.entries(FORMS)) {
    const value = device[name as keyof HidDevice];
    if ((value !== undefined || name === 'firmware') && !hasForm(value))
      throw new TypeError(`A HID device's ${name} is ${form}`);
  }
  checkKeys('limits', device.limits ?? {}, ['appleParameters', 'advertisingIntervalMs', 'latencyMs']);
  for (const [id, excuse] of [device.waive, device.knownDefects].flatMap((excuses) => Object.entries(excuses ?? {})))
    if (typeof excuse === 'object') checkKeys(`The excuse for ${id}`, excuse, ['reason', 'only']);
  if (device.confirmButton && !device.passkey)
    throw new TypeError('confirmButton needs passkey, the line that shows what is confirmed');
  if (device.rejectButton && !device.confirmButton) throw new TypeError('rejectButton needs confirmButton');
  const unknown = Object.keys({ ...device.waive, ...device.knownDefects }).find((id) => !checkIds.includes(id));
  if (unknown) throw new TypeError(`There is no check "${unknown}". ${suggest(unknown, checkIds)}`);
}

/** The reason, if it covers this finding. */
export function reasonFor(excuse: AcceptedReason | undefined, finding: string): string | undefined {
  if (typeof excuse !== 'object') return excuse;
  return finding.search(excuse.only) >= 0 ? excuse.reason : undefined;
}

/** The kit that a device needs. */
export function requestFor(device: HidDevice, firmware = device.firmware): KitRequest {
  const {
    inputButtons = [],
    confirmButton,
    rejectButton,
    advertiseButton,
    capsLockLed,
    ready,
    banner,
    crashLine,
    bootloaderBanners,
  } = device;
  const buttons = [...inputButtons, confirmButton, rejectButton, advertiseButton].filter(
    (button) => button !== undefined,
  );
  const lines = Object.entries({ ready, banner, crashLine, bootloaderBanners }).filter(
    ([, value]) => value !== undefined,
  );
  return { firmware, buttons, leds: capsLockLed ? [capsLockLed] : [], ...Object.fromEntries(lines) };
}
