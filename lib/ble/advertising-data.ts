import { checkKeys } from '../support/options.js';
import { decodeEddystone, type Eddystone, EDDYSTONE_SERVICE } from './eddystone.js';
import { type Uuid, uuidFromAir, uuidToAir } from './uuid.js';

export type Bytes = Uint8Array | readonly number[];

/** Advertising data to send. */
export interface AdvertisingFields {
  flags?: number;
  name?: string;
  shortName?: string;
  uuids?: readonly Uuid[];
  appearance?: number;
  txPower?: number;
  /** With the company's identifier in its first two bytes. */
  manufacturerData?: Bytes;
  serviceData?: Record<string, Bytes>;
}

/** Advertising data as received. */
export interface AdvertisingData extends AdvertisingFields {
  uuids: string[];
  manufacturerData?: Buffer;
  serviceData: Record<string, Buffer>;
  eddystone?: Eddystone;
  /** Every AD element, including those of unknown types. */
  elements: { type: number; data: Buffer }[];
  /** True if an element runs past the end of its packet. The elements before it are still decoded. */
  malformed: boolean;
}

const Type = { flags: 0x01, shortName: 0x08, name: 0x09, txPower: 0x0a, appearance: 0x19, manufacturerData: 0xff };
const WIDTHS = [
  { bytes: 2, someUuids: 0x02, allUuids: 0x03, serviceData: 0x16 },
  { bytes: 4, someUuids: 0x04, allUuids: 0x05, serviceData: 0x20 },
  { bytes: 16, someUuids: 0x06, allUuids: 0x07, serviceData: 0x21 },
];

/** Decodes one packet, or an advertisement and its scan response together. */
export function decodeAdvertisingData(...packets: Buffer[]): AdvertisingData {
  const found: AdvertisingData = { uuids: [], serviceData: {}, elements: [], malformed: false };
  for (const packet of packets) {
    // A length of zero ends the data early.
    for (let at = 0; packet[at]; at += 1 + packet.readUInt8(at)) {
      const end = at + 1 + packet.readUInt8(at);
      if (end > packet.length) found.malformed = true;
      else addElement(found, packet.readUInt8(at + 1), packet.subarray(at + 2, end));
    }
  }
  return found;
}

function addElement(found: AdvertisingData, type: number, data: Buffer): void {
  found.elements.push({ type, data });
  if (type === Type.flags && data.length > 0) found.flags = data.readUInt8(0);
  if (type === Type.name) found.name = data.toString();
  if (type === Type.shortName) found.shortName = data.toString();
  if (type === Type.txPower && data.length === 1) found.txPower = data.readInt8(0);
  if (type === Type.appearance && data.length === 2) found.appearance = data.readUInt16LE(0);
  if (type === Type.manufacturerData) found.manufacturerData ??= data;
  for (const { bytes, someUuids, allUuids, serviceData } of WIDTHS) {
    if (type === someUuids || type === allUuids) {
      for (let at = 0; at + bytes <= data.length; at += bytes)
        found.uuids.push(uuidFromAir(data.subarray(at, at + bytes)));
    } else if (type === serviceData && data.length >= bytes) {
      const uuid = uuidFromAir(data.subarray(0, bytes));
      found.serviceData[uuid] = data.subarray(bytes);
      if (uuid === EDDYSTONE_SERVICE) found.eddystone = decodeEddystone(data.subarray(bytes));
    }
  }
}

export const manufacturerDataIn = ({ elements }: AdvertisingData): Buffer[] =>
  elements.filter(({ type }) => type === Type.manufacturerData).map(({ data }) => data);

export const encodeElement = ({ type, data }: { type: number; data: Bytes }): Buffer =>
  Buffer.of(data.length + 1, type, ...data);

/** Bytes pass through unchanged, so that malformed data can be sent too. */
export function encodeAdvertisingData(fields: AdvertisingFields | Bytes): Buffer {
  if (fields instanceof Uint8Array || Array.isArray(fields)) return Buffer.from(fields as Bytes);
  checkKeys('Advertising data', fields, [...Object.keys(Type), 'uuids', 'serviceData']);
  const {
    flags,
    name,
    shortName,
    uuids = [],
    appearance,
    txPower,
    manufacturerData,
    serviceData = {},
  } = fields as AdvertisingFields;
  const elements: Buffer[] = [];
  const add = (type: number, data: Bytes) => elements.push(encodeElement({ type, data }));
  if (appearance !== undefined) add(Type.appearance, [appearance, appearance >> 8]);
  if (flags !== undefined) add(Type.flags, [flags]);
  for (const width of WIDTHS) {
    const listed = uuids.map(uuidToAir).filter(({ length }) => length === width.bytes);
    if (listed.length > 0) add(width.allUuids, Buffer.concat(listed));
    for (const [uuid, data] of Object.entries(serviceData)) {
      if (uuidToAir(uuid).length === width.bytes) add(width.serviceData, [...uuidToAir(uuid), ...data]);
    }
  }
  if (txPower !== undefined) add(Type.txPower, [txPower]);
  if (manufacturerData) add(Type.manufacturerData, manufacturerData);
  if (shortName !== undefined) add(Type.shortName, Buffer.from(shortName));
  if (name !== undefined) add(Type.name, Buffer.from(name));
  return Buffer.concat(elements);
}
