// What an onlooker learns of attributes from the requests and answers on a link.
import type { AttStart } from './att.js';
import { AttributeTable, type Discovered } from './attribute-table.js';
import { CHARACTERISTIC_DECLARATION, Gatt, SERVICE_DECLARATION } from './gatt.js';

/** `host` is the one whose HCI packets these are. */
export type Side = 'host' | 'peer';

export const otherSide = (side: Side): Side => (side === 'host' ? 'peer' : 'host');

const DISCOVERIES = ['FindInformationRequest', 'FindByTypeValueRequest', 'ReadByGroupTypeRequest'];

/** It asks what attributes there are, and for no characteristic's value. */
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
  /** What all the links to this device show, for as long as they agree. */
  table: AttributeTable;
  #ofThisLink = new AttributeTable();
  #address: string | undefined;
  readonly #devices: Map<string, AttributeTable>;

  constructor(devices: Map<string, AttributeTable>, address: string | undefined) {
    this.#devices = devices;
    this.table = devices.get(address ?? '') ?? this.#ofThisLink;
    if (address) this.knowAs(address);
  }

  /** A later link may go to the identity address that a device has given. */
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

  /** A whole value that was read. */
  remember(handle: number, value: Buffer): void {
    for (const table of [this.table, this.#ofThisLink]) table.values.set(handle, value);
  }
}

/** The devices that one host has had links to. Their tables outlive a link, as a bonded phone's cache does. */
export class SeenDevices {
  readonly #tables = new Map<string, AttributeTable>();

  /** For a new link. The peer's address is unknown where the packets begin during the link. */
  serversOn(address: string | undefined): Record<Side, SeenServer> {
    return { host: new SeenServer(this.#tables, 'host'), peer: new SeenServer(this.#tables, address) };
  }
}
