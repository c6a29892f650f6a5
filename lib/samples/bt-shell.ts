import { type BleAddress, checkedAddress } from '../ble/address.js';
import {
  type AdvertisingFields,
  decodeAdvertisingData,
  encodeAdvertisingData,
  encodeElement,
} from '../ble/advertising-data.js';
import { describeHciError } from '../ble/codes.js';
import type { LeFeature } from '../ble/hci-answers.js';
import { liveKitOf } from '../kit/kit.js';
import type { LiveKit } from '../kit/live-kit.js';
import { controllerLacks, skipWithout } from '../kit/outside-controller.js';
import { ZephyrShell } from '../kit/shell/shell.js';
import { checkKeys } from '../support/options.js';
import { BT_SHELL_LINES, type ShellEvent, type ShellScanReport } from './bt-shell-lines.js';
import { eventsIn } from './line-table.js';

type Of<Type extends ShellEvent['type']> = ShellEvent & { type: Type };

/** The key (16 bytes) and the IV (8 bytes) for encrypted advertising data, in hex. */
interface KeyMaterial {
  key: string;
  iv: string;
}

interface ScanOptions {
  active?: boolean;
  /** Only devices on the filter accept list. */
  acceptList?: boolean;
  /** The shell's name and address filters match any part, in any case. */
  name?: string;
  address?: string;
  rssi?: number;
  /**
   * Stop at the first report that this function accepts, and fail if none comes. Without it the scan lasts the whole
   * timeout.
   */
  until?: (report: ShellScanReport) => boolean;
  timeout?: number;
}

const LINK = { timeout: 10_000 };
const SCAN_MS = 1500;

const words = (...parts: (string | false | undefined)[]) => parts.filter(Boolean).join(' ');
const quote = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;
const addressWords = ({ address, addressType }: BleAddress) => `${checkedAddress(address)} ${addressType}`;
const parse = <Type extends ShellEvent['type']>(lines: string[], type: Type) =>
  lines.flatMap((text) => eventsIn(text, BT_SHELL_LINES)).filter((event): event is Of<Type> => event.type === type);
/** The shell takes one element an argument. */
const elements = (fields: AdvertisingFields = {}) =>
  decodeAdvertisingData(encodeAdvertisingData(fields)).elements.map((one) => encodeElement(one).toString('hex'));

/**
 * A page object for Zephyr's `tests/bluetooth/shell`. Each method waits for the command's outcome, not just for the
 * prompt.
 */
export class BtShell extends ZephyrShell {
  /** Starts Bluetooth, and names the device. */
  init(options: { name?: string } = {}): Promise<void> {
    const { name } = checkKeys('init', options, ['name']);
    return this.step('start Bluetooth', async () => {
      await this.#cause('bt init', 'ready', 'the settings to be loaded');
      if (name !== undefined) await this.run(`bt name ${quote(name)}`);
    });
  }

  async identities(): Promise<BleAddress[]> {
    return parse((await this.run('bt id-show')).lines, 'identity').map(({ peer }) => peer);
  }

  async createIdentity(): Promise<BleAddress> {
    return (await this.#cause('bt id-create', 'identity', 'the new identity')).peer;
  }

  async selectIdentity(index: number): Promise<BleAddress> {
    return (await this.#cause(`bt id-select ${index}`, 'identity', 'the selected identity')).peer;
  }

  /** Skips the test if the kit has an external controller that lacks the feature. Call it after `init`. */
  skipWithout(feature: LeFeature): void {
    skipWithout(liveKitOf(this) as LiveKit, feature);
  }

  /** Starts legacy advertising. With `identity` it uses the identity address instead of a private one. */
  async advertise(options: { connectable?: boolean; identity?: boolean; acceptList?: boolean } = {}): Promise<void> {
    checkKeys('advertise', options, ['connectable', 'identity', 'acceptList']);
    const { connectable = true, identity, acceptList } = options;
    await this.run(words('bt advertise', connectable ? 'on' : 'nconn', identity && 'identity', acceptList && 'fal'));
  }

  /**
   * Starts directed advertising at a low duty cycle. A bonded central with privacy answers only with `privateAddress`.
   */
  async advertiseTo(central: BleAddress, options: { privateAddress?: boolean } = {}): Promise<void> {
    const { privateAddress = false } = checkKeys('advertiseTo', options, ['privateAddress']);
    if (privateAddress) this.skipWithout('address resolution');
    await this.run(`bt directed-adv ${addressWords(central)} low ${privateAddress ? 'dir-rpa' : 'identity'}`);
  }

  /** Ends what `advertise` or `advertiseTo` began. */
  async stopAdvertising(): Promise<void> {
    await this.run('bt advertise off');
  }

  /** Starts an extended advertising set, from the identity address. `encrypted` goes into Encrypted Data elements. */
  async advertiseExtended(options: {
    data: AdvertisingFields;
    connectable?: boolean;
    encrypted?: KeyMaterial & { data: AdvertisingFields };
  }): Promise<void> {
    checkKeys('advertiseExtended', options, ['data', 'connectable', 'encrypted']);
    checkKeys('encrypted', options.encrypted ?? {}, ['key', 'iv', 'data']);
    this.skipWithout('extended advertising');
    const { data, connectable = false, encrypted } = options;
    const setData = encrypted
      ? [
          `bt encrypted-ad set-keys ${encrypted.key} ${encrypted.iv}`,
          ...elements(data).map((element) => `bt encrypted-ad add-ad ${element}`),
          ...elements(encrypted.data).map((element) => `bt encrypted-ad add-ead ${element}`),
          'bt encrypted-ad commit-ad',
        ]
      : [words('bt adv-data', ...elements(data))];
    await this.#runAll('advertise an extended set', [
      `bt adv-create ${connectable ? 'conn' : 'nconn'}-nscan ext-adv identity`,
      ...setData,
      'bt adv-start',
    ]);
  }

  async stopExtendedAdvertising(): Promise<void> {
    await this.run('bt adv-stop');
  }

  /** Makes later scans print each element, and decrypt with these keys. Assert the result with `toLog`. */
  decryptScans({ key, iv }: KeyMaterial): Promise<void> {
    return this.#runAll('decrypt scans', [
      `bt encrypted-ad set-keys ${key} ${iv}`,
      'bt encrypted-ad decrypt-scan on',
      'bt scan-verbose-output on',
    ]);
  }

  async scan(options: ScanOptions = {}): Promise<ShellScanReport[]> {
    checkKeys('scan', options, ['active', 'acceptList', 'name', 'address', 'rssi', 'until', 'timeout']);
    const { active = true, acceptList, name, address, rssi, until, timeout } = options;
    return this.step('scan', async () => {
      await this.run('bt scan-filter-clear all');
      if (name !== undefined) await this.run(`bt scan-filter-set name ${quote(name)}`);
      if (address !== undefined) await this.run(`bt scan-filter-set addr ${address}`);
      if (rssi !== undefined) await this.run(`bt scan-filter-set rssi ${rssi}`);
      const output = this.watchOutput();
      const reports = () => parse(output(), 'device').map(({ report }) => report);
      await this.run(words('bt scan', active ? 'on' : 'passive', acceptList && 'fal'));
      if (until) await this.waitFor('the awaited scan report', () => reports().some(until), { timeout });
      else await this.watch(timeout ?? SCAN_MS);
      await this.run('bt scan off');
      return reports();
    });
  }

  async addToAcceptList(peer: BleAddress): Promise<void> {
    await this.run(`bt fal-add ${addressWords(peer)}`);
  }

  async clearAcceptList(): Promise<void> {
    await this.run('bt fal-clear');
  }

  /** Connects to an address, a name, or any device on the filter accept list. Returns the peer's address. */
  async connect(target: BleAddress | { name: string } | 'accept-list'): Promise<BleAddress> {
    // On such a controller Zephyr does not mark scan responses as connectable, so `connect-name` misses a name in one.
    if (
      typeof target === 'object' &&
      !('address' in target) &&
      controllerLacks(liveKitOf(this) as LiveKit, 'extended advertising')
    ) {
      const isNamed = ({ name }: ShellScanReport) => name === target.name;
      const heard = await this.scan({ name: target.name, until: isNamed, ...LINK });
      return this.connect(heard.find(isNamed) as ShellScanReport);
    }
    const command =
      target === 'accept-list'
        ? 'bt fal-connect on'
        : 'address' in target
          ? `bt connect ${addressWords(target)}`
          : `bt connect-name ${quote(target.name)}`;
    return (await this.#cause(command, 'connected', 'a connection')).peer;
  }

  async disconnect(): Promise<void> {
    await this.#cause('bt disconnect', 'disconnected', 'the link to end');
  }

  /** Raises security by Just Works or with an existing bond, and returns the level reached. */
  async raiseSecurity(level: 2 | 3 | 4): Promise<number> {
    return (await this.#cause(`bt security ${level}`, 'security-changed', 'the link to be secured')).level;
  }

  /** Gives the device display and yes/no capabilities for pairing. Call it before connecting. */
  async enablePasskeys(): Promise<void> {
    await this.run('bt auth all');
  }

  /** Pairs the connected kits at level 4: compares their passkeys, and confirms on both. */
  pairWith(peer: BtShell): Promise<void> {
    return this.step(`pair with ${String(peer)}`, async () => {
      const ends = [this, peer].map((shell) => ({ shell, output: shell.watchOutput() }));
      await this.run('bt security 4');
      const shown: string[] = [];
      for (const { shell, output } of ends)
        shown.push((await shell.#outcome(output, 'passkey', 'a passkey to confirm')).passkey);
      if (shown[0] !== shown[1])
        throw this.failure(`the passkeys differ: ${shown.join(' and ')}`, { code: 'wrong-passkey' });
      for (const { shell } of ends) await shell.run('bt auth-passkey-confirm');
      for (const { shell, output } of ends) await shell.#outcome(output, 'paired', 'pairing to complete');
    });
  }

  async bonds(): Promise<BleAddress[]> {
    return parse((await this.run('bt bonds')).lines, 'bond').map(({ peer }) => peer);
  }

  /** Deletes all bonds, which also disconnects those peers. */
  async clearBonds(): Promise<void> {
    await this.run('bt clear all');
  }

  #runAll(title: string, commands: string[]): Promise<void> {
    return this.step(title, async () => {
      for (const command of commands) await this.run(command);
    });
  }

  #cause<Type extends ShellEvent['type']>(command: string, type: Type, what: string): Promise<Of<Type>> {
    return this.step(`${command}, and wait for ${what}`, async () => {
      const output = this.watchOutput();
      await this.run(command);
      return this.#outcome(output, type, what);
    });
  }

  #outcome<Type extends ShellEvent['type']>(output: () => string[], type: Type, what: string): Promise<Of<Type>> {
    const probe = () => {
      for (const event of output().flatMap((text) => eventsIn(text, BT_SHELL_LINES))) {
        if (event.type === type) return event as Of<Type>;
        if (event.type === 'security-failed')
          throw this.failure(`while waiting for ${what}, security failed: ${event.problem}`, {
            code: 'logged-failure',
          });
        if ('reason' in event)
          throw this.failure(
            `while waiting for ${what}: ${event.type.replace('-', ' ')} with reason ${describeHciError(event.reason)}`,
            { code: 'logged-failure' },
          );
      }
      return undefined;
    };
    return this.waitFor(what, probe, LINK);
  }
}
