// The attributes that GATT defines, and their values (Core Specification, 3.G.3 and 3.G.7).
import { u8, u16, uuid } from './fields.js';
import { wantedParameters } from './hci-commands.js';
import { Layout } from './layout.js';

export const Gatt = {
  GenericAccess: '1800',
  GenericAttribute: '1801',
  PrimaryService: '2800',
  SecondaryService: '2801',
  Include: '2802',
  Characteristic: '2803',
  Ccc: '2902',
  ExternalReportReference: '2907',
  ReportReference: '2908',
  DeviceName: '2a00',
  Appearance: '2a01',
  PreferredParameters: '2a04',
  ServiceChanged: '2a05',
  DatabaseHash: '2b2a',
  ServerSupportedFeatures: '2b3a',
} as const;

export const SERVICE_DECLARATION = new Layout({ uuid });
export const CHARACTERISTIC_DECLARATION = new Layout({ properties: u8, handle: u16, uuid });
export const CCC = new Layout({ bits: u16 });
export const SERVICE_CHANGED = new Layout({ first: u16, last: u16 });
export const PREFERRED_PARAMETERS = new Layout(wantedParameters);
export const REPORT_REFERENCE = new Layout({ id: u8, type: u8 });
export const HID_INFORMATION = new Layout({ minor: u8, major: u8, country: u8, flags: u8 });
export const PNP_ID = new Layout({ source: u8, vendor: u16, product: u16, version: u16 });

export const CccBit = { notifications: 1, indications: 2 } as const;
export type Delivery = keyof typeof CccBit;
export const ReportType = { input: 1, output: 2, feature: 3 } as const;

/** In the order of their bits. */
const PROPERTIES = [
  'broadcast',
  'read',
  'writeWithoutResponse',
  'write',
  'notify',
  'indicate',
  'authenticatedSignedWrites',
  'extendedProperties',
] as const;

export type Property = (typeof PROPERTIES)[number];

export const propertiesOf = (bits: number): Property[] => PROPERTIES.filter((_, bit) => bits & (1 << bit));
export const propertyBits = (properties: readonly Property[]): number =>
  properties.reduce((bits, property) => bits | (1 << PROPERTIES.indexOf(property)), 0);

/** How a characteristic with these properties can send its value, notifications first. */
export const deliveriesOf = (properties: readonly Property[]): (keyof typeof CccBit)[] =>
  (['notifications', 'indications'] as const).filter((one) =>
    properties.includes(one === 'notifications' ? 'notify' : 'indicate'),
  );
