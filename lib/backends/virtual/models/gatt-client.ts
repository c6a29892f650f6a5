import { CCC, CccBit, Gatt, REPORT_REFERENCE, ReportType } from '../../../ble/gatt.js';
import { HID, Hid } from '../../../ble/hid-uuids.js';
import { plainUuid } from '../../../ble/uuid.js';
import type { Connection } from '../../../stack/connection.js';
import { unlessRefused } from '../../../stack/errors.js';
import type { DescribedCharacteristic as Characteristic } from '../../../stack/gatt/client.js';

/** A peer's HID service, as the central's model uses it. */
export interface HidService {
  information: Characteristic | undefined;
  protocolMode: Characteristic | undefined;
  bootKeyboardInput: Characteristic | undefined;
  bootKeyboardOutput: Characteristic | undefined;
  bootMouseInput: Characteristic | undefined;
  reports: Characteristic[];
}

/** As the SDK's discovery manager does it. */
export async function discover({ client }: Connection, uuid: string): Promise<Characteristic[] | undefined> {
  const service = await client.findService(uuid);
  if (!service) return undefined;
  const found = [];
  for (const one of await client.characteristics(service))
    found.push({ ...one, descriptors: await client.descriptors(one) });
  return found;
}

export async function discoverHidService(connection: Connection): Promise<HidService | undefined> {
  const characteristics = await discover(connection, plainUuid(HID));
  if (!characteristics) return undefined;
  const all = (short: number) => characteristics.filter(({ uuid }) => uuid === plainUuid(short));
  return {
    information: all(Hid.Information)[0],
    protocolMode: all(Hid.Mode)[0],
    bootKeyboardInput: all(Hid.BootKeyboardIn)[0],
    bootKeyboardOutput: all(Hid.BootKeyboardOut)[0],
    bootMouseInput: all(Hid.BootMouseIn)[0],
    reports: all(Hid.Report),
  };
}

export async function readInputReports(
  { client }: Connection,
  { reports }: HidService,
): Promise<{ id: number; characteristic: Characteristic }[]> {
  const inputs = [];
  for (const characteristic of reports) {
    const descriptor = characteristic.descriptors.find(({ uuid }) => uuid === Gatt.ReportReference);
    const value = descriptor && (await client.read(descriptor.handle).catch(unlessRefused));
    const reference = value && REPORT_REFERENCE.parse(value);
    if (reference?.type === ReportType.input) inputs.push({ id: reference.id, characteristic });
  }
  return inputs;
}

/** False for a characteristic that cannot notify. Nothing waits for the peer's answer. */
export function subscribe(
  { att, client, link }: Connection,
  { handle, properties, descriptors }: Characteristic,
  onValue: (value: Buffer) => void,
): boolean {
  const ccc = descriptors.find(({ uuid }) => uuid === Gatt.Ccc);
  if (!ccc || !properties.includes('notify')) return false;
  att.on('value', (from, value) => from === handle && onValue(value));
  link.inBackground('a subscription', client.write(ccc.handle, CCC.build({ bits: CccBit.notifications })));
  return true;
}
