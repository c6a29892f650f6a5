import type { Field } from '../ble/report-map.js';
import { plainUuid } from '../ble/uuid.js';
import { HostFailure } from '../host/failure.js';
import type { Attribute } from '../host/gatt-client.js';
import { HostLink } from '../host/link.js';

export const HID = 0x1812;

/** The characteristics of the HID service. */
export const Hid = {
  Information: 0x2a4a,
  Map: 0x2a4b,
  ControlPoint: 0x2a4c,
  Report: 0x2a4d,
  Mode: 0x2a4e,
  BootKeyboardIn: 0x2a22,
  BootKeyboardOut: 0x2a32,
  BootMouseIn: 0x2a33,
};

const NAMES: Record<string, string> = {
  '2a4a': 'HID Information',
  '2a4b': 'the Report Map',
  '2a4c': 'the HID Control Point',
  '2a4d': 'a Report',
  '2a4e': 'Protocol Mode',
  '2a22': 'the Boot Keyboard Input Report',
  '2a32': 'the Boot Keyboard Output Report',
  '2a33': 'the Boot Mouse Input Report',
};

export const nameOf = (uuid: string | number): string => NAMES[plainUuid(uuid)] ?? `characteristic ${plainUuid(uuid)}`;

export const can = ({ remote }: Attribute, property: string): boolean => remote.properties.includes(property);

export const hidAttributes = async ({ gatt }: HostLink): Promise<Attribute[]> =>
  (await gatt.services()).filter(({ uuid }) => uuid === plainUuid(HID)).flatMap(({ attributes }) => attributes);

const KINDS = [undefined, 'input', 'output', 'feature'] as const;

export interface ReportAttribute {
  attribute: Attribute;
  id: number;
  /** Undefined where its Report Reference is missing, or names no kind. */
  kind: Field['kind'] | undefined;
}

export async function reportAttributes({ gatt }: HostLink): Promise<ReportAttribute[]> {
  const reports: ReportAttribute[] = [];
  for (const attribute of await gatt.all(Hid.Report, HID)) {
    const reference = attribute.descriptors.find(({ uuid }) => uuid === '2908');
    const value = reference && (await gatt.request('the read of a report reference', () => reference.readValueAsync()));
    reports.push({ attribute, id: value?.[0] ?? 0, kind: value?.length === 2 ? KINDS[value.readUInt8(1)] : undefined });
  }
  return reports;
}

/** The ATT error that a request was answered with. Any other failure is thrown. */
export function attCodeOf(error: unknown): number {
  const code = error instanceof HostFailure ? error.reasons.attError : undefined;
  if (code === undefined) throw error;
  return code;
}

/** Not permitted or not supported, or the lack of authentication, authorisation, key size or encryption. */
export const isAboutAccess = (code: number): boolean => [0x02, 0x03, 0x05, 0x06, 0x08, 0x0c, 0x0f].includes(code);

export const isRefused = async (request: Promise<unknown>): Promise<boolean> =>
  (await request.then(() => 0, attCodeOf)) !== 0;
