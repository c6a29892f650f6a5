import { isAddressOf } from '../stack/smp/bonds.js';
import { HID } from '../ble/hid-uuids.js';
import type { BleAddress } from '../ble/address.js';
import { plainUuid } from '../ble/uuid.js';
import type { Host } from '../host/host.js';
import type { HostLink } from '../host/link.js';
import { describeHeard, type FoundDevice, type Scan } from '../host/scanning.js';
import type { Line } from '../kit/console.js';
import { type Kit, liveKitOf } from '../kit/kit.js';
import type { LiveKit } from '../kit/live-kit.js';
import type { Station } from '../rack/station.js';
import { ADDRESS, pattern } from '../samples/line-table.js';
import { hasCode } from '../support/errors.js';
import type { HidDevice } from './device.js';
import { watchForOthers } from './empty-air.js';
import { linkDropsOnReset, devicesHeardWhileStopped, SURVEY_MS } from './experiments.js';

const FIND_MS = 10_000;
const BRIEF_LISTEN_MS = 500;
const MOST_EXPERIMENTS = 8;
const IDENTITY = pattern`Identity(?:\[\d\])?: ${ADDRESS}`;

const isPrivate = ({ address, addressType }: BleAddress) => addressType === 'random' && !/^[C-F]/.test(address);

/**
 * Finds a kit on the air. A matching name or service only makes a device a candidate, which must then be proven to be
 * the kit.
 */
export class Finder {
  readonly #kit: Kit;
  readonly #live: LiveKit;
  readonly #device: HidDevice;
  readonly #isAlone: () => boolean;
  readonly #newLines: () => Line[];
  /** For each address, the position of the latest console line that printed it as the kit's own. */
  readonly #identityLines = new Map<string, number>();
  readonly #addresses = new Set<string>();
  readonly #identityKeys: ((address: string) => boolean)[] = [];
  readonly #strangers = new Map<string, FoundDevice>();
  /** The addresses for which an experiment was inconclusive. */
  readonly #untold = new Set<string>();
  /** False once the kit has been found, as a reset would then destroy the state under test. */
  #mayReset = true;
  #hasLastingAddress = false;
  #wasHeld = false;
  /** The kit as an experiment found it, if it was using a private address. */
  #inPrivate: FoundDevice | undefined;

  /** `centrals` are the test's other kits that never advertise. */
  constructor(kit: Kit, device: HidDevice, station: Station, centrals: Kit[] = []) {
    this.#kit = kit;
    this.#live = liveKitOf(kit) as LiveKit;
    this.#device = device;
    this.#newLines = kit.console.follow();
    const names = [kit, ...centrals].map(({ name }) => name);
    this.#isAlone = watchForOthers(station.backend, this.#live.context.timeline, names);
  }

  /** Runs now any experiment that a later `find` would need. The kit must have just booted, with no bonds. */
  async identify(host: Host): Promise<void> {
    this.#mayReset = true;
    try {
      if (!this.#isAlone()) await this.find(host);
    } catch (error) {
      if (!hasCode(error, 'not-heard')) throw error;
    } finally {
      this.#mayReset = false;
    }
  }

  /** Sets the address of a kit that is already in use, and has been identified in another way. */
  knowAs(address: string): void {
    this.#addresses.add(address);
    this.#hasLastingAddress ||= !isPrivate({ address, addressType: 'random' });
    this.#mayReset = false;
  }

  /** Keeps the identity key from a pairing, so that any host can recognise the kit even after the bond is gone. */
  pairedAs({ state }: HostLink): void {
    const bond = state.radio.connection?.security.bond;
    if (bond?.irk) this.#identityKeys.push((address) => isAddressOf(bond, address));
  }

  async listen(host: Host, ms: number): Promise<FoundDevice | undefined> {
    return (await host.search((one) => this.#isOurs(one), false, ms)).found[0];
  }

  async find(host: Host): Promise<FoundDevice> {
    /** The devices that were heard during a full search that did not find the kit. */
    let missed: FoundDevice[] | undefined;
    for (let experiments = 0; ; experiments++) {
      const { found, heard } = await this.#search(host, missed !== undefined);
      const [first] = found;
      const ours =
        found.find((one) => this.#isOurs(one)) ?? (first && this.#inPrivate && (await this.#successor(host, first)));
      if (ours) return this.#met(ours);

      const suspects = heard.filter((one) => this.#isSuspect(one));
      const isKnown = !this.#mayReset && (this.#hasLastingAddress || this.#inPrivate);
      if (suspects.length === 0 || isKnown) throw this.#notHeard(host, heard);
      const suspect = first ?? suspects.find(({ address }) => !this.#untold.has(address));
      if (!suspect || !this.#mayReset || experiments === MOST_EXPERIMENTS) throw this.#cannotTell(suspects);
      if (!first) missed ??= heard;
      await this.#experiment(host, suspect);
      // Do not reset a kit that was silent, as that would give it a second chance.
      if (missed && !missed.some((one) => this.#isSuspect(one) || this.#isOurs(one)))
        throw this.#notHeard(host, missed);
    }
  }

  /** Scans until it hears the kit, or a candidate that is worth an experiment. */
  async #search(host: Host, wasMissed: boolean): Promise<Scan> {
    const isLikely = (one: FoundDevice) =>
      this.#inPrivate
        ? this.#mayBeSuccessor(one)
        : this.#mayReset && (isPrivate(one) || wasMissed || this.#printed().length === 0);
    const isWanted = (one: FoundDevice) =>
      this.#isOurs(one) || (this.#isSuspect(one) && !this.#untold.has(one.address) && isLikely(one));
    const { advertiseButton } = this.#device;
    if (advertiseButton && (await host.search(isWanted, false, BRIEF_LISTEN_MS)).found.length === 0)
      await this.#kit.button(advertiseButton).press();
    return host.search(isWanted, true, FIND_MS);
  }

  async #experiment(host: Host, suspect: FoundDevice): Promise<void> {
    const heard = this.#wasHeld ? undefined : await devicesHeardWhileStopped(this.#kit, host);
    this.#wasHeld ||= heard !== undefined;
    if (heard) return this.#areStrangers(heard);
    const beside = isPrivate(suspect) && !this.#wasHeld ? await this.#survey(host) : [];
    const isOurs = await linkDropsOnReset(this.#kit, host, suspect);
    if (isOurs === undefined) return void this.#untold.add(suspect.address);
    if (!isOurs) return this.#areStrangers([suspect]);
    this.#addresses.add(suspect.address);
    this.#areStrangers(beside.filter((one) => !this.#isOurs(one)));
    if (isPrivate(suspect)) this.#inPrivate = suspect;
  }

  /**
   * Finds the kit's new private address by elimination, until a pairing gives its key. The old address must be gone,
   * exactly one new device of that name must have appeared, and every other device that could have changed to it must
   * still be there.
   */
  async #successor(host: Host, first: FoundDevice): Promise<FoundDevice> {
    const heard = await this.#survey(host);
    const ours = heard.find((one) => this.#isOurs(one));
    if (ours) return ours;
    const others = heard.filter(
      (one) => one.address !== first.address && this.#isSuspect(one) && this.#mayBeSuccessor(one),
    );
    if (others.length > 0) throw this.#cannotTell([first, ...others]);
    // A stranger's name may have been in a scan response that was lost.
    const rivals = [...this.#strangers.values()].filter((one) =>
      this.#mayBeSuccessor({ ...one, name: one.name ?? first.name }),
    );
    for (const rival of rivals) {
      const isRival = ({ address }: FoundDevice) => address === rival.address;
      if (!heard.some(isRival) && (await host.search(isRival, true, FIND_MS)).found.length === 0)
        throw this.#cannotTell([first]);
    }
    return first;
  }

  async #survey(host: Host): Promise<FoundDevice[]> {
    return (await host.search(() => false, false, SURVEY_MS)).heard;
  }

  #met(ours: FoundDevice): FoundDevice {
    this.#addresses.add(ours.address);
    this.#hasLastingAddress ||= !isPrivate(ours);
    this.#mayReset = false;
    return ours;
  }

  #areStrangers(devices: FoundDevice[]): void {
    for (const one of devices) this.#strangers.set(one.address, one);
  }

  /** The addresses printed in this boot only, as an earlier image may have had an address that another kit has now. */
  #printed(): string[] {
    for (const { text, seq } of this.#newLines()) {
      const address = IDENTITY.exec(text)?.[1]?.toUpperCase();
      if (address) this.#identityLines.set(address, seq);
    }
    return [...this.#identityLines].flatMap(([address, seq]) => (seq >= this.#kit.lastBoot.seq ? address : []));
  }

  #isOurs(one: FoundDevice): boolean {
    const { address } = one;
    if (this.#strangers.has(address)) return false;
    if (this.#addresses.has(address) || this.#identityKeys.some((resolves) => resolves(address))) return true;
    return this.#printed().includes(address) || (this.#resembles(one) && this.#isAlone());
  }

  #resembles({ name, uuids }: FoundDevice): boolean {
    return this.#device.name === undefined ? uuids.includes(plainUuid(HID)) : name === this.#device.name;
  }

  #isSuspect(one: FoundDevice): boolean {
    return this.#resembles(one) && !this.#strangers.has(one.address) && !this.#isOurs(one);
  }

  #mayBeSuccessor(one: FoundDevice): boolean {
    return isPrivate(one) && this.#resembles(one) && one.name === this.#inPrivate?.name;
  }

  #notHeard(host: Host, heard: FoundDevice[]): Error {
    const remedy = ['If it advertises only on request, describe its advertiseButton.', host.remedyForSilence];
    const others = heard.some(({ address }) => this.#strangers.has(address)) ? ', and none is this kit' : '';
    return this.#live.failure(
      `it was not heard advertising within ${FIND_MS / 1000} s. The host heard ${describeHeard(heard)}${others}`,
      { code: 'not-heard', remedy: remedy.filter(Boolean).join(' ') },
    );
  }

  #cannotTell(suspects: FoundDevice[]): unknown {
    const problem = `cannot tell whether the device on the air is this kit. The host heard ${describeHeard(suspects)}`;
    const remedy =
      'Switch off the other HID devices in radio range, shield the station, or have the firmware print the address that it ' +
      'advertises with, as "Identity: C0:11:22:33:44:55".';
    return this.#live.context.timeline.failNow(this.#live.undecided(problem, { code: 'unidentified', remedy }));
  }
}
