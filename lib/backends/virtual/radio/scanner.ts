import { type BleAddress, isResolvable } from '../../../ble/address.js';
import { ReportProperty } from '../../../ble/advertising-reports.js';
import type { WantedParameters } from '../../../ble/hci-commands.js';
import { PHY_BITS, ScanPolicy } from '../../../ble/hci-values.js';
import { isSame, keyOf } from './addresses.js';
import type { Advertiser } from './advertiser.js';
import type { Device } from './device.js';
import { extendedReports, type Heard, legacyReport } from './reports.js';

const SHARED_PROPERTIES = ['Connectable', 'Scannable', 'Directed', 'Legacy'] as const;

export interface Initiating {
  /** Undefined means any peer on the accept list. */
  peer?: BleAddress;
  ownType: number;
  phys: number;
  wanted: WantedParameters;
}

/** As in Zephyr's controller, one scanner either reports advertisers or connects to one. */
export class Scanner {
  /** `phys` are those that it listens on, and `activePhys` those that it asks for scan responses on. */
  parameters = { ownType: 0, filter: 0, phys: PHY_BITS['1M'], activePhys: 0 };
  /** `heard` is present if duplicates are filtered. */
  scanning: { heard?: Set<string> } | undefined;
  initiating: Initiating | undefined;
  readonly #device: Device;

  constructor(device: Device) {
    this.#device = device;
  }

  get isBusy(): boolean {
    return Boolean(this.scanning ?? this.initiating);
  }

  get usesAcceptList(): boolean {
    if (this.initiating) return !this.initiating.peer;
    return this.scanning !== undefined && (this.parameters.filter & ScanPolicy.AcceptListOnly) !== 0;
  }

  /** Whether it answers this advertiser with a connection that the advertiser admits. */
  connectsTo(advertiser: Advertiser): boolean {
    if (!this.initiating || !advertiser.is('Connectable')) return false;
    const { peer, ownType, phys } = this.initiating;
    return (
      this.#receives(advertiser, phys) &&
      (peer ? isSame(peer, advertiser.address) : this.#device.lists(advertiser.address)) &&
      advertiser.admits(this.#device.address(ownType), 'ListedCentrals')
    );
  }

  hear(advertiser: Advertiser): void {
    const { ownType, phys, activePhys } = this.parameters;
    if (!this.scanning || !this.#receives(advertiser, phys)) return;
    const [from, own] = [advertiser.address, this.#device.address(ownType)];
    if (this.usesAcceptList && !this.#device.lists(from)) return;
    const target = advertiser.is('Directed') ? advertiser.parameters.target : undefined;
    const isUnresolved = target !== undefined && !isSame(target, own);
    if (isUnresolved && !this.#reportsTarget(target)) return;

    const properties = SHARED_PROPERTIES.reduce((all, one) => all | (advertiser.is(one) ? ReportProperty[one] : 0), 0);
    const data = target && advertiser.is('Legacy') ? Buffer.alloc(0) : advertiser.data;
    const heard = { from, properties, data, target, isUnresolved, extended: advertiser.parameters.extended };
    this.#report(heard);
    if (
      advertiser.is('Scannable') &&
      this.#receives(advertiser, activePhys) &&
      advertiser.admits(own, 'ListedScanners')
    )
      this.#report({ ...heard, properties: properties | ReportProperty.ScanResponse, data: advertiser.scanResponse });
  }

  #receives({ parameters: { extended } }: Advertiser, phys: number): boolean {
    if (extended && this.#device.commandSet !== 'extended') return false;
    return (phys & PHY_BITS[extended?.primaryPhy ?? '1M']) !== 0;
  }

  #reportsTarget({ address, addressType }: BleAddress): boolean {
    return (
      this.#device.features.includes('extended scan filters') &&
      (this.parameters.filter & ScanPolicy.PrivateTargets) !== 0 &&
      addressType === 'random' &&
      isResolvable(address)
    );
  }

  #report(heard: Heard): void {
    const key = `${heard.properties} ${keyOf(heard.from)}`;
    if (this.scanning?.heard?.has(key)) return;
    this.scanning?.heard?.add(key);
    const events = this.#device.commandSet === 'extended' ? extendedReports(heard) : [legacyReport(heard)];
    for (const event of events) this.#device.tell(event);
  }
}
