import { EventEmitter } from 'node:events';
import type { BleAddress } from '../../ble/address.js';
import { u16 } from '../../ble/fields.js';
import { CHARACTERISTIC_DECLARATION, Gatt, type Property, propertyBits, SERVICE_DECLARATION } from '../../ble/gatt.js';
import { plainUuid, type Uuid } from '../../ble/uuid.js';

export type Permission = 'open' | 'encrypted' | 'not-permitted';

/** The connection on which a request came. */
export interface Requester {
  readonly identity: BleAddress;
}

/** Its functions refuse a request by throwing an `AttRefusal`. */
export interface LocalAttribute {
  uuid: Uuid;
  value?: Buffer;
  readPerm?: Permission;
  writePerm?: Permission;
  maxLength?: number;
  onRead?(requester: Requester): Buffer;
  onWrite?(requester: Requester, value: Buffer): void;
}

export interface LocalCharacteristic extends LocalAttribute {
  properties: Property[];
  /** A characteristic that can notify or indicate gets a CCC before these descriptors. */
  descriptors?: LocalAttribute[];
  subscribePerm?: Permission;
  /** Also called when a bonded peer connects, for each subscription that it has. */
  onSubscriptionChange?(requester: Requester, isSubscribed: boolean): void;
}

export interface LocalService {
  uuid: Uuid;
  characteristics: LocalCharacteristic[];
  /** By default it follows the service before it. */
  startHandle?: number;
}

/** An attribute with its handle. */
export interface Entry {
  handle: number;
  uuid: string;
  attribute: LocalAttribute;
  readPerm: Permission;
  writePerm: Permission;
  /** For a service's declaration: the end of the service. */
  last?: number;
  /** For a CCC: the characteristic that it configures. */
  configures?: LocalCharacteristic;
}

const allowedIf = (isAllowed: boolean, permission: Permission = 'open') => (isAllowed ? permission : 'not-permitted');

/** The attributes that a stack serves, in the order of their handles. It begins with the two that every device has. */
export class Database extends EventEmitter<{ change: [first: number, last: number] }> {
  readonly entries: Entry[] = [];
  name = 'hilwright';
  appearance = 0;
  readonly serviceChanged: LocalCharacteristic = { uuid: Gatt.ServiceChanged, properties: ['indicate'] };

  constructor() {
    super();
    this.setMaxListeners(0);
    this.add(
      { uuid: Gatt.GenericAttribute, characteristics: [this.serviceChanged] },
      {
        uuid: Gatt.GenericAccess,
        characteristics: [
          { uuid: Gatt.DeviceName, properties: ['read'], onRead: () => Buffer.from(this.name) },
          { uuid: Gatt.Appearance, properties: ['read'], onRead: () => u16.write(this.appearance) },
        ],
      },
    );
  }

  add(...services: LocalService[]): void {
    const first = this.#nextHandle;
    for (const { uuid, characteristics, startHandle } of services) {
      const value = SERVICE_DECLARATION.build({ uuid: plainUuid(uuid) });
      const declaration = this.#place(
        { uuid: Gatt.PrimaryService, value },
        { handle: startHandle ?? this.#nextHandle },
      );
      for (const characteristic of characteristics) this.#addCharacteristic(characteristic);
      declaration.last = this.#nextHandle - 1;
    }
    if (services.length > 0) this.emit('change', first, this.#nextHandle - 1);
  }

  get #nextHandle(): number {
    return (this.entries.at(-1)?.handle ?? 0) + 1;
  }

  #addCharacteristic(characteristic: LocalCharacteristic): void {
    const { properties, readPerm, writePerm, subscribePerm = 'open', descriptors = [] } = characteristic;
    const has = (...wanted: Property[]) => wanted.some((one) => properties.includes(one));
    const declared = {
      properties: propertyBits(properties),
      handle: this.#nextHandle + 1,
      uuid: plainUuid(characteristic.uuid),
    };
    this.#place({ uuid: Gatt.Characteristic, value: CHARACTERISTIC_DECLARATION.build(declared) });
    this.#place(characteristic, {
      readPerm: allowedIf(has('read'), readPerm),
      writePerm: allowedIf(has('write', 'writeWithoutResponse'), writePerm),
    });
    if (has('notify', 'indicate'))
      this.#place({ uuid: Gatt.Ccc, writePerm: subscribePerm }, { configures: characteristic });
    for (const descriptor of descriptors) this.#place(descriptor);
  }

  #place(attribute: LocalAttribute, rest: Partial<Entry> = {}): Entry {
    const { uuid, readPerm = 'open', writePerm = 'not-permitted' } = attribute;
    const entry = { handle: this.#nextHandle, uuid: plainUuid(uuid), attribute, readPerm, writePerm, ...rest };
    this.entries.push(entry);
    return entry;
  }
}
