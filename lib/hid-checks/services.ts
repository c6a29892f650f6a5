import { HID_INFORMATION, type Property, type ReportType } from '../ble/gatt.js';
import { Hid, HID } from '../ble/hid-uuids.js';
import { bitsIn, type Field, parseReportMap } from '../ble/report-map.js';
import { plainUuid } from '../ble/uuid.js';
import type { Attribute } from '../host/gatt-client.js';
import type { HostLink } from '../host/link.js';
import { messageOf } from '../support/errors.js';
import { can, hidAttributes, nameOf, reportAttributes } from './attributes.js';
import { type Check, HIDS, HOGP } from './check.js';
import type { MaybeProblem, Trial } from './trial.js';

const [BATTERY, DEVICE_INFORMATION] = [0x180f, 0x180a];
const [BATTERY_LEVEL, PNP_ID] = [0x2a19, 0x2a50];
const LAST_COUNTRY = 35;
const LONGEST_VALUE = 512;
const BATTERY_WATCH_MS = 2500;

const WRITES: Property[] = ['read', 'write', 'writeWithoutResponse'];
const PROPERTIES: [uuid: number, wanted: Property[]][] = [
  [Hid.Map, ['read']],
  [Hid.Information, ['read']],
  [Hid.ControlPoint, ['writeWithoutResponse']],
  [Hid.Mode, ['read', 'writeWithoutResponse']],
  [Hid.BootKeyboardIn, ['read', 'notify']],
  [Hid.BootMouseIn, ['read', 'notify']],
  [Hid.BootKeyboardOut, WRITES],
];
const OF_REPORTS: Record<keyof typeof ReportType, Property[]> = {
  input: ['read', 'notify'],
  output: WRITES,
  feature: ['read', 'write'],
};

const lacking = (attribute: Attribute, name: string, wanted: Property[]) => [
  ...wanted.map((property) => !can(attribute, property) && `${name} lacks the property ${property}`),
  can(attribute, 'notify') &&
    !attribute.descriptors.some(({ uuid }) => uuid === '2902') &&
    `${name} has no descriptor to subscribe with`,
];

/** Pairs without opening the HID service, since opening it fails on many of the defects that these checks report. */
async function paired(trial: Trial): Promise<HostLink> {
  const link = await trial.connect();
  await trial.pair(link);
  return link;
}

export const SERVICES: Check[] = [
  {
    id: 'services',
    title: 'it has the HID, battery and device information services',
    source: `${HOGP}, 3 and 3.3; Device Information Service 1.1, 3.9`,
    async run(trial) {
      const { gatt } = await paired(trial);
      const served = (await gatt.services()).map(({ uuid }) => uuid);
      const [pnp] = await gatt.all(PNP_ID, DEVICE_INFORMATION);
      const id = pnp && (await gatt.read(pnp));
      trial.conclude([
        ...Object.entries({ HID, battery: BATTERY, 'device information': DEVICE_INFORMATION }).map(
          ([name, uuid]) => !served.includes(plainUuid(uuid)) && `it has no ${name} service`,
        ),
        !id && 'it has no PnP ID, by which hosts choose a driver',
        id && id.length !== 7 && `its PnP ID has ${id.length} bytes, not 7`,
        id &&
          id[0] !== 1 &&
          id[0] !== 2 &&
          'its PnP ID names neither the Bluetooth SIG nor the USB forum as the source of its vendor',
      ]);
    },
  },
  {
    id: 'characteristics',
    title: 'its HID service has the characteristics and properties that are required',
    source: `${HIDS}, table 2.1 and 2.4 to 2.11`,
    async run(trial) {
      const link = await paired(trial);
      const all = await hidAttributes(link);
      const those = (uuid: number) => all.filter((one) => one.uuid === plainUuid(uuid));
      const has = (uuid: number) => those(uuid).length > 0;
      trial.conclude([
        ...[Hid.Map, Hid.Information, Hid.ControlPoint].map((uuid) => !has(uuid) && `it lacks ${nameOf(uuid)}`),
        has(Hid.BootKeyboardIn) !== has(Hid.BootKeyboardOut) && 'it has only one of the two boot keyboard reports',
        (has(Hid.BootKeyboardIn) || has(Hid.BootMouseIn)) &&
          !has(Hid.Mode) &&
          'it has a boot report, but no Protocol Mode',
        ...PROPERTIES.flatMap(([uuid, wanted]) => those(uuid).flatMap((one) => lacking(one, nameOf(uuid), wanted))),
        ...(await reportAttributes(link)).flatMap(({ attribute, kind, id }) =>
          kind ? lacking(attribute, `${kind} report ${id}`, OF_REPORTS[kind]) : [],
        ),
      ]);
    },
  },
  {
    id: 'hid-information',
    title: 'its HID Information is well formed',
    source: `${HIDS}, 2.10`,
    async run(trial) {
      const value = await (await paired(trial)).read(Hid.Information, { service: HID, index: 0 });
      trial.conclude([value.length !== 4 && `HID Information has ${value.length} bytes, not 4`]);
      const { minor = 0, major = 1, country = 0, flags = 0 } = HID_INFORMATION.parseStart(value);
      trial.conclude([
        (major !== 1 || minor > 0x11) &&
          `it claims version ${major.toString(16)}.${minor.toString(16).padStart(2, '0')} of the USB HID specification, which does not exist`,
        country > LAST_COUNTRY && `its country code, ${country}, is a reserved one`,
        // Later versions of the service use two more bits.
        flags > 0x0f && 'its flags have reserved bits set',
      ]);
    },
  },
  {
    id: 'report-references',
    title: 'its reports and its report map name each other',
    source: `${HIDS}, 2.5.3.2 and 2.6`,
    async run(trial) {
      const link = await paired(trial);
      const map = await link.gatt.one(Hid.Map, HID, 0);
      const bytes = await link.gatt.read(map);
      let fields: Field[];
      try {
        fields = parseReportMap(bytes);
      } catch (error) {
        throw trial.deviation(`its report map is malformed: ${messageOf(error)}`);
      }
      const offered = (await reportAttributes(link)).map(({ kind, id }) => kind && `${kind} report ${id}`);
      const mapped = fields.map(({ kind, id }) => `${kind} report ${id}`);
      const refersElsewhere = map.descriptors.some(({ uuid }) => uuid === '2907');
      trial.conclude([
        ...offered.map((name) => !name && 'a report has no valid Report Reference'),
        ...offered.map((name, index) => name && offered.indexOf(name) < index && `it offers ${name} twice`),
        ...offered.map((name) => name && !mapped.includes(name) && `it offers ${name}, which its report map lacks`),
        ...mapped.map(
          (name) =>
            !refersElsewhere && !offered.includes(name) && `its report map describes ${name}, which it does not offer`,
        ),
        ...fields.map(
          ({ kind, id }) =>
            bitsIn(fields, kind, id) > LONGEST_VALUE * 8 &&
            `${kind} report ${id} is longer than the ${LONGEST_VALUE} bytes that an attribute holds`,
        ),
        ...fields.map(
          ({ kind, id, minimum, maximum, usages }) =>
            usages.length > 0 && maximum < minimum && `${kind} report ${id} has a Logical Maximum below its minimum`,
        ),
      ]);
    },
  },
  {
    id: 'report-values',
    title: 'each report reads as long as its report map says',
    source: `${HIDS}, 2.5.1`,
    async run(trial) {
      const { link, hid } = await trial.join();
      const findings: MaybeProblem[] = [];
      for (const { attribute, kind, id } of await reportAttributes(link)) {
        if (!kind || !can(attribute, 'read')) continue;
        const [{ length }, size] = [await link.gatt.read(attribute), Math.ceil(bitsIn(hid.fields, kind, id) / 8)];
        findings.push(
          length !== size && `${kind} report ${id} reads as ${length} bytes, and its report map gives ${size}`,
        );
      }
      trial.conclude(findings);
    },
  },
  {
    id: 'battery',
    title: 'its battery level is a percentage',
    source: 'Battery Service 1.0, 3.1',
    async run(trial) {
      const link = await paired(trial);
      // A failed discovery must not be reported as a missing battery service.
      await trial.expecting('once paired', () => link.gatt.services());
      const attribute = await trial.apart(
        trial.expecting('once paired', () => link.gatt.one(BATTERY_LEVEL, BATTERY, 0)),
      );
      if (!attribute) return;
      const values = [await link.gatt.read(attribute)];
      if (can(attribute, 'notify')) {
        const notified = await link.subscribe(BATTERY_LEVEL, { service: BATTERY, index: 0 });
        await trial.kit.watch(BATTERY_WATCH_MS);
        values.push(...notified.values());
      }
      trial.conclude(
        values.map((value) =>
          value.length !== 1
            ? `its battery level has ${value.length} bytes, not 1`
            : value.readUInt8(0) > 100 && `its battery level is ${value[0]}%`,
        ),
      );
    },
  },
];
