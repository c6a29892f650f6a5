import type { KitRequest } from '../rack/provision.js';
import { checkKeys } from '../support/options.js';
import { suggest } from '../support/text.js';

/** A reason, or a reason that holds only for findings with these words. */
export type AcceptedReason = string | { reason: string; only: RegExp };

/** All that hilwright is told about a keyboard's or a mouse's firmware. */
export interface HidDevice {
  /** A name under "firmware" in boards.json. */
  firmware: string;
  /** Each sends a report when pressed and, unless that is a movement, when released. */
  inputButtons?: number[];
  /** The console line that shows a passkey, with the digits as its group. */
  passkey?: RegExp;
  /** With these it is a comparison. Without them the host enters the passkey. */
  confirmButton?: number;
  rejectButton?: number;
  capsLockLed?: number;
  /** How many it serves at once. */
  hosts?: number;
  /** The line that ends its boot. */
  ready?: RegExp;
  /** Pressed when it is wanted on the air and is not. */
  advertiseButton?: number;
  /** An earlier release, whose bonds must survive an upgrade to this one. */
  previousFirmware?: string;
  /** What it advertises as, if it lists no HID service, or to leave other HID devices out of the search. */
  name?: string;
  /** As for `station.kit()`. */
  banner?: RegExp;
  crashLine?: RegExp;
  bootloaderBanners?: number;
  /** Guidelines that fail a check instead of warning. */
  limits?: { appleParameters?: boolean; advertisingIntervalMs?: number; latencyMs?: number };
  /** Deviations that are accepted, by check. They pass, and the report and `qualify` give the reason. */
  waive?: Record<string, AcceptedReason>;
  /** Defects that are to be mended, by check. They are expected failures, which no release qualifies with. */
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
