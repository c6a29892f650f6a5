// The habits of each kind of host. docs/any-host.md has the same table in words.
import type { ParameterRequest } from '../ble/connection-parameters.js';
import { checkKeys } from '../support/options.js';
import { suggest } from '../support/text.js';
import { checkedFlag } from './link-options.js';

export type HostKind = 'android' | 'linux' | 'apple' | 'windows';

export interface HostOptions {
  /** Imitate the known habits of this system. */
  like?: HostKind;
  /** Use resolvable private addresses. */
  privacy?: boolean;
  /** Cache a bonded peer's attributes between links, until the peer indicates Service Changed. */
  cache?: boolean;
}

export interface Habits {
  firstParameters: ParameterRequest;
  exchangesMtu: boolean;
  privacy: boolean;
  addressLifetimeMs?: readonly [number, number];
  cachesDatabase: boolean;
  readsDatabaseHash: 'never' | 'if discovery found one' | 'from Bluetooth 5.1';
  /**
   * On each link the host subscribes to Service Changed and, without a database hash, compares the services with its
   * cache.
   */
  checksItsCache: boolean;
  /** When `hid()` pairs, or encrypts with a bond. */
  secures: 'never' | 'first' | 'when refused';
  /** Whose order of requests `hid()` follows. */
  hidSetUp: 'hilwright' | 'android' | 'bluez';
  cachesReportMap: boolean;
  subscribesAgain: 'always' | 'never' | 'unless it is a keyboard';
  preferredParameters: 'ignored' | 'applied' | 'used for the next link';
  /** The host raises a shorter interval to this, if it comes by L2CAP or as a preferred parameter. */
  leastIntervalMs: number;
  refusesParametersDuringDiscovery: boolean;
  writesLeds: 'with response' | 'with response if allowed' | 'without response if allowed' | 'without response';
}

const parameters = (minIntervalMs: number, maxIntervalMs: number, supervisionTimeoutMs: number) => ({
  minIntervalMs,
  maxIntervalMs,
  latency: 0,
  supervisionTimeoutMs,
});

const OWN: Habits = {
  firstParameters: parameters(30, 30, 5000),
  exchangesMtu: true,
  privacy: false,
  cachesDatabase: false,
  readsDatabaseHash: 'never',
  checksItsCache: false,
  secures: 'never',
  hidSetUp: 'hilwright',
  cachesReportMap: false,
  subscribesAgain: 'always',
  preferredParameters: 'ignored',
  leastIntervalMs: 0,
  refusesParametersDuringDiscovery: false,
  writesLeds: 'with response',
};

/** A habit that is left out is unknown, and keeps hilwright's default. */
const KNOWN: Record<HostKind, Partial<Habits>> = {
  // From the source of Android 14.
  android: {
    firstParameters: parameters(30, 50, 5000),
    exchangesMtu: false,
    privacy: true,
    addressLifetimeMs: [7 * 60_000, 15 * 60_000],
    cachesDatabase: true,
    readsDatabaseHash: 'from Bluetooth 5.1',
    secures: 'first',
    hidSetUp: 'android',
    cachesReportMap: true,
    subscribesAgain: 'never',
    preferredParameters: 'applied',
    leastIntervalMs: 11.25,
    refusesParametersDuringDiscovery: true,
    writesLeds: 'without response if allowed',
  },
  // From the source of BlueZ 5.87. e2e/kernel/habits.test.ts compares it with BlueZ 5.66.
  linux: {
    firstParameters: parameters(30, 50, 420), // The defaults of Linux 6.1
    cachesDatabase: true,
    readsDatabaseHash: 'if discovery found one',
    checksItsCache: true,
    secures: 'first',
    hidSetUp: 'bluez',
    cachesReportMap: true,
    subscribesAgain: 'unless it is a keyboard',
    preferredParameters: 'used for the next link',
    writesLeds: 'with response if allowed',
  },
  // These two are from single field reports.
  apple: {
    firstParameters: parameters(30, 30, 720), // petzval/btferret#73
    privacy: true, // chipweinberger/flutter_blue_plus#615
    secures: 'when refused', // Apple's Accessory Design Guidelines
    cachesReportMap: true, // ZMK's manual
  },
  windows: {
    firstParameters: parameters(15, 15, 2000), // zephyrproject-rtos/zephyr#12362
    cachesReportMap: true, // ZMK's manual
    subscribesAgain: 'never', // embassy-rs/trouble#341
    writesLeds: 'without response', // ESP-IDF's esp_hid
  },
};

export function habitsOf(options: HostOptions = {}): Habits {
  const { like, privacy, cache } = checkKeys('A host', options, ['like', 'privacy', 'cache']);
  if (like !== undefined && !Object.hasOwn(KNOWN, like))
    throw new TypeError(`No host is like ${JSON.stringify(like)}. ${suggest(String(like), Object.keys(KNOWN))}`);
  for (const [name, value] of Object.entries({ privacy, cache })) checkedFlag(name, value);
  const habits = { ...OWN, ...(like && KNOWN[like]) };
  return {
    ...habits,
    privacy: privacy ?? habits.privacy,
    cachesDatabase: cache ?? habits.cachesDatabase,
    cachesReportMap: cache ?? habits.cachesReportMap,
  };
}

/** The request, with no interval below the least that this host uses. */
export const raised = (request: ParameterRequest, { leastIntervalMs }: Habits): ParameterRequest => ({
  ...request,
  minIntervalMs: Math.max(request.minIntervalMs, leastIntervalMs),
  maxIntervalMs: Math.max(request.maxIntervalMs, leastIntervalMs),
});
