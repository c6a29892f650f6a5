import { AttError, endsLongRead, LAST_HANDLE, LONGEST_VALUE, roomIn } from '../../ble/att.js';
import { CHARACTERISTIC_DECLARATION, Gatt, propertiesOf, type Property, SERVICE_DECLARATION } from '../../ble/gatt.js';
import type { AttBearer } from '../att.js';
import { AttRefusal, ProtocolError } from '../errors.js';

export interface RemoteService {
  uuid: string;
  first: number;
  last: number;
}

export interface RemoteDescriptor {
  uuid: string;
  handle: number;
}

interface RemoteCharacteristic {
  uuid: string;
  /** The handle of the characteristic's value. */
  handle: number;
  /** The characteristic's last handle. Its descriptors lie between `handle` and this. */
  last: number;
  properties: Property[];
}

export interface DescribedCharacteristic extends RemoteCharacteristic {
  descriptors: RemoteDescriptor[];
}

/** Only stops a read that would never end. Values that are merely too long are reported by the HID checks. */
const MOST_READ = 8 * LONGEST_VALUE;

function wellFormed<T>(what: string, value: T | undefined): T {
  if (value) return value;
  throw new ProtocolError(`a malformed ${what}`);
}

const unless =
  (isRoutine: (code: number) => boolean) =>
  (error: unknown): undefined => {
    if (!(error instanceof AttRefusal && isRoutine(error.code))) throw error;
  };
const unlessNotFound = unless((code) => code === AttError.ATTRIBUTE_NOT_FOUND);

/** GATT's procedures on a peer's attributes (Core Specification, 3.G.4). It caches nothing. */
export class GattClient {
  readonly #att: AttBearer;

  constructor(att: AttBearer) {
    this.#att = att;
  }

  get mtu(): number {
    return this.#att.mtu;
  }

  /** Discovers the primary services. */
  services(): Promise<RemoteService[]> {
    return search({ first: 1, last: LAST_HANDLE }, async (range) => {
      const { entries } = await this.#att.request({
        name: 'ReadByGroupTypeRequest',
        ...range,
        type: Gatt.PrimaryService,
      });
      return entries.map(({ first, last, value }) => ({
        first,
        last,
        uuid: wellFormed('service declaration', SERVICE_DECLARATION.parse(value)).uuid,
      }));
    });
  }

  /** The first primary service with this UUID. */
  async findService(uuid: string): Promise<RemoteService | undefined> {
    const [type, value] = [parseInt(Gatt.PrimaryService, 16), SERVICE_DECLARATION.build({ uuid })];
    const request = { name: 'FindByTypeValueRequest', first: 1, last: LAST_HANDLE, type, value } as const;
    const found = (await this.#att.request(request).catch(unlessNotFound))?.entries[0];
    return found && { uuid, ...found };
  }

  async characteristics(service: RemoteService): Promise<RemoteCharacteristic[]> {
    const declarations = await search(service, async (range) => {
      const { entries } = await this.#att.request({ name: 'ReadByTypeRequest', ...range, type: Gatt.Characteristic });
      return entries.map(({ handle: first, value }) => {
        const declared = wellFormed('characteristic declaration', CHARACTERISTIC_DECLARATION.parse(value));
        return { first, last: declared.handle, ...declared };
      });
    });
    return declarations.map(({ uuid, handle, properties }, index) => ({
      uuid,
      handle,
      last: (declarations[index + 1]?.first ?? service.last + 1) - 1,
      properties: propertiesOf(properties),
    }));
  }

  async descriptors({ handle, last }: RemoteCharacteristic): Promise<RemoteDescriptor[]> {
    const found = await search({ first: handle + 1, last }, async (range) => {
      const { entries } = await this.#att.request({ name: 'FindInformationRequest', ...range });
      return entries.map((entry) => ({ first: entry.handle, last: entry.handle, entry }));
    });
    return found.map(({ entry }) => entry);
  }

  /** The whole value, however long. */
  async read(handle: number): Promise<Buffer> {
    // The peer may raise the MTU during a request, so judge whether a part is full by the MTU from before it.
    let room = roomIn('ReadResponse', this.mtu);
    let part: Buffer | undefined = (await this.#att.request({ name: 'ReadRequest', handle })).value;
    let value = part;
    while (part && part.length >= room) {
      if (value.length > MOST_READ) throw new ProtocolError(`a value of more than ${MOST_READ} bytes`);
      room = roomIn('ReadBlobResponse', this.mtu);
      const request = { name: 'ReadBlobRequest', handle, offset: value.length } as const;
      part = (await this.#att.request(request).catch(unless(endsLongRead)))?.value;
      if (part) value = Buffer.concat([value, part]);
    }
    return value;
  }

  /** The start of the first value with this UUID, with no discovery. */
  async readByUuid(type: string): Promise<Buffer | undefined> {
    const request = { name: 'ReadByTypeRequest', first: 1, last: LAST_HANDLE, type } as const;
    return (await this.#att.request(request).catch(unlessNotFound))?.entries[0]?.value;
  }

  async write(handle: number, value: Buffer): Promise<void> {
    const att = this.#att;
    if (value.length <= roomIn('WriteRequest', this.mtu)) await att.request({ name: 'WriteRequest', handle, value });
    else await this.#writeLong(handle, value);
  }

  /** Resolves when the controller has sent it. */
  writeWithoutResponse(handle: number, value: Buffer): Promise<void> {
    return this.#att.command({ name: 'WriteCommand', handle, value });
  }

  async #writeLong(handle: number, value: Buffer): Promise<void> {
    const att = this.#att;
    try {
      for (let offset = 0, part; offset < value.length; offset += part.length) {
        part = value.subarray(offset, offset + roomIn('PrepareWriteRequest', this.mtu));
        const echo = await att.request({ name: 'PrepareWriteRequest', handle, offset, value: part });
        if (echo.handle !== handle || echo.offset !== offset || !echo.value.equals(part))
          throw new ProtocolError('back another part of a long write than it was given');
      }
    } catch (error) {
      // Cancel the queued parts, or the peer would add them to the next long write.
      await att.request({ name: 'ExecuteWriteRequest', commit: 0 }).catch(() => {});
      throw error;
    }
    await att.request({ name: 'ExecuteWriteRequest', commit: 1 });
  }
}

interface Range {
  first: number;
  last: number;
}

/** Searches the rest of a range until nothing is found. Handles must rise, so a peer cannot keep it going for ever. */
async function search<T extends Range>({ first, last }: Range, ask: (range: Range) => Promise<T[]>): Promise<T[]> {
  const all: T[] = [];
  while (first <= last) {
    const found = await ask({ first, last }).catch(unlessNotFound);
    if (!found) break;
    for (const one of found) {
      if (one.first < first || one.last < one.first || one.last > last)
        throw new ProtocolError('handles that are out of order, or outside the range that was asked for');
      all.push(one);
      first = one.last + 1;
    }
  }
  return all;
}
