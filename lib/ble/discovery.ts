// Learns a device's attributes by watching the requests and responses on a link.
import type { AttStart } from './att.js';
import { AttributeTable, type Discovered } from './attribute-table.js';
import { CHARACTERISTIC_DECLARATION, Gatt, SERVICE_DECLARATION } from './gatt.js';

/** `host` is the side that recorded these HCI packets. */
export type Side = 'host' | 'peer';

export const otherSide = (side: Side): Side => (side === 'host' ? 'peer' : 'host');

const DISCOVERIES = ['FindInformationRequest', 'FindByTypeValueRequest', 'ReadByGroupTypeRequest'];

/** Whether the request discovers attributes, as opposed to reading a characteristic's value. */
export const isDiscovery = (request: AttStart): boolean =>
  request.name === 'ReadByTypeRequest'
    ? request.type === undefined || request.type === Gatt.Include || request.type === Gatt.Characteristic
    : DISCOVERIES.includes(request.name);

function servicesIn(entries: { first: number; last: number; value?: Buffer }[] = [], asked?: Buffer): Discovered[] {
  return entries.flatMap(({ first, last, value = asked }) => {
    const service = value && SERVICE_DECLARATION.parse(value);
    return service ? { handle: first, last, uuid: service.uuid } : [];
  });
}

export function discoveredIn(request: AttStart, answer: AttStart): Discovered[] {
  if (answer.name === 'FindInformationResponse') return answer.entries ?? [];
  if (answer.name === 'ReadByGroupTypeResponse') return servicesIn(answer.entries);
  if (answer.name === 'FindByTypeValueResponse' && request.name === 'FindByTypeValueRequest')
    return servicesIn(answer.entries, request.value);
  if (answer.name !== 'ReadByTypeResponse' || request.name !== 'ReadByTypeRequest') return [];
  const { type } = request;
  return (answer.entries ?? []).flatMap(({ handle, value }) =>
    type === Gatt.Characteristic ? (CHARACTERISTIC_DECLARATION.parse(value) ?? []) : type ? { handle, uuid: type } : [],
  );
}

/** One side of one link, as the server of its attributes. */
export class SeenServer {
  /** Shared by all links to this device, for as long as their discoveries agree. */
  table: AttributeTable;
  #ofThisLink = new AttributeTable();
  #address: string | undefined;
  readonly #devices: Map<string, AttributeTable>;

  constructor(devices: Map<string, AttributeTable>, address: string | undefined) {
    this.#devices = devices;
    this.table = devices.get(address ?? '') ?? this.#ofThisLink;
    if (address) this.knowAs(address);
  }

  /** Registers the device's identity address, which a later link may use. */
  knowAs(address: string): void {
    this.#devices.set((this.#address = address), this.table);
  }

  learn(found: Discovered[]): void {
    // The device has changed its attributes, as after an update. Its earlier links keep their names.
    if (this.table.contradicts(found)) {
      if (this.#ofThisLink.contradicts(found)) this.#ofThisLink = new AttributeTable();
      this.table = this.#ofThisLink;
      if (this.#address) this.knowAs(this.#address);
    }
    for (const table of [this.table, this.#ofThisLink]) table.learn(found);
  }

  /** Stores a value that was read in full. */
  remember(handle: number, value: Buffer): void {
    for (const table of [this.table, this.#ofThisLink]) table.values.set(handle, value);
  }
}

/** The devices that one host has connected to. Their tables outlast a link, as a bonded phone's cache does. */
export class SeenDevices {
  readonly #tables = new Map<string, AttributeTable>();

  /** The two servers of a new link. The peer's address is unknown if the capture starts during the link. */
  serversOn(address: string | undefined): Record<Side, SeenServer> {
    return { host: new SeenServer(this.#tables, 'host'), peer: new SeenServer(this.#tables, address) };
  }
}
