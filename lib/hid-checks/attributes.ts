import { AttError } from '../ble/att.js';
import { Gatt, type Property, REPORT_REFERENCE } from '../ble/gatt.js';
import { HID, Hid } from '../ble/hid-uuids.js';
import type { Field } from '../ble/report-map.js';
import { plainUuid } from '../ble/uuid.js';
import { HostFailure } from '../host/failure.js';
import type { Attribute } from '../host/gatt-client.js';
import { HostLink } from '../host/link.js';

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

export const can = ({ properties }: Attribute, property: Property): boolean => properties.includes(property);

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
    const reference = attribute.descriptors.find(({ uuid }) => uuid === Gatt.ReportReference);
    const value = reference && (await gatt.read(reference));
    const { id = 0, type = 0 } = (value && REPORT_REFERENCE.parse(value)) ?? {};
    reports.push({ attribute, id, kind: KINDS[type] });
  }
  return reports;
}

/** The ATT error that a request was answered with. Any other failure is thrown. */
export function attCodeOf(error: unknown): number {
  const code = error instanceof HostFailure ? error.reasons.attError : undefined;
  if (code === undefined) throw error;
  return code;
}

const ABOUT_ACCESS: number[] = [
  AttError.READ_NOT_PERMITTED,
  AttError.WRITE_NOT_PERMITTED,
  AttError.REQUEST_NOT_SUPPORTED,
  AttError.INSUFFICIENT_AUTHENTICATION,
  AttError.INSUFFICIENT_AUTHORIZATION,
  AttError.INSUFFICIENT_ENCRYPTION_KEY_SIZE,
  AttError.INSUFFICIENT_ENCRYPTION,
];

export const isAboutAccess = (code: number): boolean => ABOUT_ACCESS.includes(code);

export const isRefused = async (request: Promise<unknown>): Promise<boolean> =>
  (await request.then(() => 0, attCodeOf)) !== 0;
