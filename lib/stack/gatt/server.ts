import { Att, AttError, type AttPdu, type AttRequest, LONGEST_VALUE, roomIn } from '../../ble/att.js';
import { CCC, CccBit, deliveriesOf, Gatt, SERVICE_CHANGED } from '../../ble/gatt.js';
import { plainUuid } from '../../ble/uuid.js';
import type { AttBearer } from '../att.js';
import { AttRefusal } from '../errors.js';
import type { Link } from '../link.js';
import type { Security } from '../smp/security.js';
import type { Database, Entry, LocalCharacteristic, Permission, Requester } from './database.js';

const MOST_PREPARED = 64;
/** A list gives the size of its entries in one byte, which counts the handle too. */
const LONGEST_LISTED = 253;

type Range = { first: number; last: number };

/** A CCC bit is ignored if the characteristic lacks the matching property. */
const subscribesTo = ({ properties }: LocalCharacteristic, bits = 0) =>
  deliveriesOf(properties).some((one) => bits & CccBit[one]);

/** Serves a stack's database on one link, and keeps that peer's subscriptions. */
export class GattServer {
  readonly #database: Database;
  readonly #att: AttBearer;
  readonly #security: Security;
  readonly #requester: Requester;
  /** By the handle of the CCC. A bond keeps them from link to link. */
  readonly #subscriptions: Map<number, number>;
  #prepared: AttPdu<'PrepareWriteRequest'>[] = [];
  /** The attribute that a refusal is about. */
  #handle = 0;

  constructor(database: Database, link: Link, att: AttBearer, security: Security, requester: Requester) {
    [this.#database, this.#att, this.#security, this.#requester] = [database, att, security, requester];
    this.#subscriptions = security.bond?.subscriptions ?? new Map<number, number>();
    security.prependListener('paired', (bond) => bond && (bond.subscriptions = this.#subscriptions));
    att.on('request', (request) => this.#take(request));
    const tell = (first: number, last: number) =>
      link.inBackground(
        'Service Changed',
        this.indicate(database.serviceChanged, SERVICE_CHANGED.build({ first, last })),
      );
    database.on('change', tell);
    link.on('end', () => database.off('change', tell));
  }

  /** Tells the characteristics what a bonded peer subscribed to on an earlier link. */
  restoreSubscriptions(): void {
    for (const { handle, configures } of this.#database.entries)
      if (configures && subscribesTo(configures, this.#subscriptions.get(handle)))
        configures.onSubscriptionChange?.(this.#requester, true);
  }

  /** False if the peer has not subscribed, may not read the value, or has no room for it. */
  notify(characteristic: LocalCharacteristic, value: Buffer): boolean {
    const handle = this.#handleToSend(characteristic, CccBit.notifications, value);
    if (handle) void this.#att.send({ name: 'Notification', handle, value });
    return handle !== undefined;
  }

  /** Like `notify`, but resolves once the peer has confirmed. */
  async indicate(characteristic: LocalCharacteristic, value: Buffer): Promise<boolean> {
    const handle = this.#handleToSend(characteristic, CccBit.indications, value);
    if (handle) await this.#att.indicate(handle, value);
    return handle !== undefined;
  }

  #handleToSend(characteristic: LocalCharacteristic, bit: number, value: Buffer): number | undefined {
    const ccc = this.#database.entries.find(({ configures }) => configures === characteristic);
    const isAllowed = characteristic.readPerm !== 'encrypted' || this.#security.isEncrypted;
    const isWanted = ccc && (this.#subscriptions.get(ccc.handle) ?? 0) & bit;
    return isWanted && isAllowed && value.length <= roomIn('Notification', this.#att.mtu) ? ccc.handle - 1 : undefined;
  }

  #take(request: AttRequest | AttPdu<'WriteCommand'>): void {
    this.#handle = 'first' in request ? request.first : 0;
    try {
      if (request.name === 'WriteCommand') this.#write(this.#at(request.handle), request.value);
      else void this.#att.send(this.#answer(request));
    } catch (error) {
      if (!(error instanceof AttRefusal)) throw error;
      if (request.name !== 'WriteCommand') this.#att.refuse(Att.codeOf(request.name), this.#handle, error.code);
    }
  }

  #answer(request: AttRequest): AttPdu {
    const room = roomIn('ReadResponse', this.#att.mtu);
    switch (request.name) {
      case 'FindInformationRequest':
        return this.#list(
          this.#within(request),
          ({ handle, uuid }) => ({ handle, uuid }),
          (entries) => ({ name: 'FindInformationResponse', entries }),
        );
      case 'FindByTypeValueRequest':
        return this.#list(
          this.#within(request, plainUuid(request.type)).filter(
            ({ attribute, readPerm }) => readPerm === 'open' && attribute.value?.equals(request.value),
          ),
          ({ handle, last = handle }) => ({ first: handle, last }),
          (entries) => ({ name: 'FindByTypeValueResponse', entries }),
        );
      case 'ReadByTypeRequest': {
        const most = Math.min(LONGEST_LISTED, roomIn('Notification', this.#att.mtu) - 1);
        return this.#list(
          this.#within(request, request.type),
          (entry) => ({ handle: entry.handle, value: this.#read(entry).subarray(0, most) }),
          (entries) => ({ name: 'ReadByTypeResponse', entries }),
        );
      }
      case 'ReadByGroupTypeRequest':
        if (request.type !== Gatt.PrimaryService && request.type !== Gatt.SecondaryService)
          throw new AttRefusal(AttError.UNSUPPORTED_GROUP_TYPE);
        return this.#list(
          this.#within(request, request.type),
          (entry) => ({ first: entry.handle, last: entry.last ?? entry.handle, value: this.#read(entry) }),
          (entries) => ({ name: 'ReadByGroupTypeResponse', entries }),
        );
      case 'ReadRequest':
        return { name: 'ReadResponse', value: this.#read(this.#at(request.handle)).subarray(0, room) };
      case 'ReadBlobRequest': {
        const value = this.#read(this.#at(request.handle));
        if (request.offset > value.length) throw new AttRefusal(AttError.INVALID_OFFSET);
        return { name: 'ReadBlobResponse', value: value.subarray(request.offset, request.offset + room) };
      }
      case 'ReadMultipleRequest': {
        const values = Buffer.concat(request.handles.map((handle) => this.#read(this.#at(handle))));
        return { name: 'ReadMultipleResponse', values: values.subarray(0, room) };
      }
      case 'WriteRequest':
        this.#write(this.#at(request.handle), request.value);
        return { name: 'WriteResponse' };
      case 'PrepareWriteRequest':
        this.#check(this.#at(request.handle).writePerm, AttError.WRITE_NOT_PERMITTED);
        if (this.#prepared.length === MOST_PREPARED) throw new AttRefusal(AttError.PREPARE_QUEUE_FULL);
        this.#prepared.push(request);
        return { ...request, name: 'PrepareWriteResponse' };
      case 'ExecuteWriteRequest':
        this.#execute(request.commit !== 0);
        return { name: 'ExecuteWriteResponse' };
      default:
        throw new AttRefusal(AttError.REQUEST_NOT_SUPPORTED);
    }
  }

  /** The leading entries that are readable, have the same size, and fit the MTU. */
  #list<T>(found: Entry[], entryOf: (entry: Entry) => T, responseOf: (entries: T[]) => AttPdu): AttPdu {
    const [first, ...others] = found;
    if (!first) throw new AttRefusal(AttError.ATTRIBUTE_NOT_FOUND);
    const entries = [entryOf(first)];
    const sizeOf = (some: T[]) => Att.build(responseOf(some)).length;
    const size = sizeOf(entries);
    try {
      for (const other of others) {
        const entry = entryOf(other);
        if (sizeOf([entry]) !== size || sizeOf([...entries, entry]) > this.#att.mtu) break;
        entries.push(entry);
      }
    } catch (error) {
      if (!(error instanceof AttRefusal)) throw error;
    }
    return responseOf(entries);
  }

  #within({ first, last }: Range, type?: string): Entry[] {
    if (first === 0 || first > last) throw new AttRefusal(AttError.INVALID_HANDLE);
    return this.#database.entries.filter(
      ({ handle, uuid }) => handle >= first && handle <= last && uuid === (type ?? uuid),
    );
  }

  #at(handle: number): Entry {
    this.#handle = handle;
    const entry = this.#database.entries.find((one) => one.handle === handle);
    if (!entry) throw new AttRefusal(AttError.INVALID_HANDLE);
    return entry;
  }

  #check(permission: Permission, notPermitted: number): void {
    if (permission === 'not-permitted') throw new AttRefusal(notPermitted);
    if (permission === 'open' || this.#security.isEncrypted) return;
    throw new AttRefusal(this.#security.bond ? AttError.INSUFFICIENT_ENCRYPTION : AttError.INSUFFICIENT_AUTHENTICATION);
  }

  #read({ handle, attribute, readPerm, configures }: Entry): Buffer {
    this.#handle = handle;
    this.#check(readPerm, AttError.READ_NOT_PERMITTED);
    if (configures) return CCC.build({ bits: this.#subscriptions.get(handle) ?? 0 });
    return attribute.onRead?.(this.#requester) ?? attribute.value ?? Buffer.alloc(0);
  }

  #write({ handle, attribute, writePerm, configures }: Entry, value: Buffer): void {
    this.#check(writePerm, AttError.WRITE_NOT_PERMITTED);
    const ccc = configures && CCC.parse(value);
    if (configures ? !ccc : value.length > (attribute.maxLength ?? LONGEST_VALUE))
      throw new AttRefusal(AttError.INVALID_ATTRIBUTE_VALUE_LENGTH);
    if (ccc) {
      this.#subscriptions.set(handle, ccc.bits);
      configures.onSubscriptionChange?.(this.#requester, subscribesTo(configures, ccc.bits));
    } else if (attribute.onWrite) attribute.onWrite(this.#requester, value);
    else attribute.value = Buffer.from(value);
  }

  #execute(commit: boolean): void {
    const values = new Map<number, Buffer>();
    const parts = commit ? this.#prepared : [];
    this.#prepared = [];
    for (const { handle, offset, value } of parts) {
      const before = values.get((this.#handle = handle)) ?? Buffer.alloc(0);
      if (offset !== before.length) throw new AttRefusal(AttError.INVALID_OFFSET);
      values.set(handle, Buffer.concat([before, value]));
    }
    for (const [handle, value] of values) this.#write(this.#at(handle), value);
  }
}
