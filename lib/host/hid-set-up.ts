// The requests with which each kind of host sets up a HID service, in that host's order.
import { asksForSecurity } from '../ble/att.js';
import { problemWithParameters, requestFromAir } from '../ble/connection-parameters.js';
import { Gatt, PREFERRED_PARAMETERS, REPORT_REFERENCE, ReportType } from '../ble/gatt.js';
import { HID, Hid } from '../ble/hid-uuids.js';
import { hasCode } from '../support/errors.js';
import { HostFailure } from './failure.js';
import type { Attribute, GattClient } from './gatt-client.js';
import { type Habits, raised } from './habits.js';
import type { HidDescription } from './peer-memory.js';

const [DEVICE_INFORMATION, PNP_ID] = [0x180a, 0x2a50];
const [BOOT_MODE, REPORT_MODE] = [0, 1];

const isInput = (reference: Buffer | undefined) =>
  reference && REPORT_REFERENCE.parseStart(reference).type === ReportType.input;

/** For optional reads, whose refusal a host ignores. */
const unlessRefused = (error: unknown): undefined => {
  if (!hasCode(error, 'att-refused')) throw error;
};

async function readIfAllowed(
  gatt: GattClient,
  uuid: number | string,
  service: number | string,
): Promise<Buffer | undefined> {
  const [attribute] = await gatt.all(uuid, service);
  return attribute && gatt.read(attribute).catch(unlessRefused);
}

async function readReference(gatt: GattClient, report: Attribute): Promise<Buffer> {
  const reference = report.descriptors.find(({ uuid }) => uuid === Gatt.ReportReference);
  if (reference) return gatt.read(reference);
  throw gatt.live.failure(`a report of ${gatt.name} has no Report Reference descriptor`, { code: 'missing-attribute' });
}

const inputsAmong = (reports: Attribute[], references: HidDescription['references']) =>
  reports.filter(({ handle }) => isInput(references.get(handle)));

const inHandleOrder = (...attributes: Attribute[]) => attributes.sort((a, b) => a.handle - b.handle);

async function readExternalReference(gatt: GattClient, map: Attribute): Promise<void> {
  const external = map.descriptors.find(({ uuid }) => uuid === Gatt.ExternalReportReference);
  if (external) await gatt.read(external).catch(unlessRefused);
}

/** `subscribeTo` is for a host that subscribes as it goes, and `known` for one that sets a device up again. */
type Reading = (
  gatt: GattClient,
  subscribeTo: (inputs: Attribute[]) => Promise<void>,
  known?: HidDescription,
) => Promise<HidDescription>;

const READINGS: Record<Habits['hidSetUp'], Reading> = {
  async hilwright(gatt) {
    const [reportMap, references] = [await gatt.read(await gatt.sole(Hid.Map, HID)), new Map<number, Buffer>()];
    for (const report of await gatt.all(Hid.Report, HID))
      references.set(report.handle, await readReference(gatt, report));
    return { reportMap, references };
  },

  async android(gatt) {
    await readIfAllowed(gatt, PNP_ID, DEVICE_INFORMATION);
    const [map, reports] = [await gatt.sole(Hid.Map, HID), await gatt.all(Hid.Report, HID)];
    const description = { reportMap: Buffer.alloc(0) as Buffer, references: new Map<number, Buffer>() };
    for (const one of inHandleOrder(map, ...reports, ...(await gatt.all(Hid.Information, HID)))) {
      if (reports.includes(one)) description.references.set(one.handle, await readReference(gatt, one));
      else if (one !== map) await gatt.read(one).catch(unlessRefused);
      else {
        description.reportMap = await gatt.read(map);
        await readExternalReference(gatt, map);
      }
    }
    await heedPreferredParameters(gatt);
    return description;
  },

  async bluez(gatt, subscribeTo, known) {
    if (!known) await heedPreferredParameters(gatt);
    const [map, reports] = [await gatt.sole(Hid.Map, HID), await gatt.all(Hid.Report, HID)];
    const [modes, information] = [await gatt.all(Hid.Mode, HID), await gatt.all(Hid.Information, HID)];
    const references = new Map<number, Buffer>();
    for (const one of inHandleOrder(map, ...reports, ...modes, ...information)) {
      if (one === map) await readExternalReference(gatt, map);
      else if (reports.includes(one)) {
        if (!known) await gatt.read(one).catch(unlessRefused);
        references.set(one.handle, await readReference(gatt, one));
      } else if ((await gatt.read(one).catch(unlessRefused))?.[0] === BOOT_MODE && modes.includes(one))
        await gatt.write(one, Buffer.of(REPORT_MODE), true);
    }
    await subscribeTo(inputsAmong(reports, references));
    return known ?? { references, reportMap: await gatt.read(map) };
  },
};

async function heedPreferredParameters(gatt: GattClient): Promise<void> {
  const { link } = gatt;
  if (link.habits.preferredParameters === 'ignored') return;
  const value = await readIfAllowed(gatt, Gatt.PreferredParameters, Gatt.GenericAccess);
  const wanted = value && PREFERRED_PARAMETERS.parse(value);
  const request = wanted && raised(requestFromAir(wanted), link.habits);
  if (!request || problemWithParameters(request)) return;
  link.memory.preferredParameters = request;
  const connection = link.radio.connection;
  if (link.habits.preferredParameters === 'applied')
    connection?.link.inBackground('its preferred parameters', connection.parameters.update(request));
}

/**
 * The reports that the host subscribes to. The default host includes the boot inputs, so that a test sees all that is
 * sent.
 */
async function inputsOf(gatt: GattClient, { references }: HidDescription): Promise<Attribute[]> {
  const inputs = inputsAmong(await gatt.all(Hid.Report, HID), references);
  return gatt.link.habits.hidSetUp === 'hilwright' ? [...inputs, ...(await bootInputsOf(gatt))] : inputs;
}

export const bootInputsOf = async (gatt: GattClient): Promise<Attribute[]> => [
  ...(await gatt.all(Hid.BootKeyboardIn, HID)),
  ...(await gatt.all(Hid.BootMouseIn, HID)),
];

export interface SetUp<T> {
  subscribe: boolean;
  /** Pairs, or encrypts with the bond. */
  secure(): Promise<void>;
  /** Throws if the description is unusable. */
  use(description: HidDescription): Promise<T & { isKeyboard: boolean }>;
}

async function setUpOnce<T>(gatt: GattClient, options: SetUp<T>): Promise<T> {
  const { habits, memory } = gatt.link;
  const reports = await gatt.all(Hid.Report, HID);
  const fits = ({ references }: HidDescription) => reports.every(({ handle }) => references.has(handle));
  const known = habits.cachesReportMap && memory.hid && fits(memory.hid) ? memory.hid : undefined;
  const [read, isBlueZ] = [READINGS[habits.hidSetUp], habits.hidSetUp === 'bluez'];
  let hasSubscribed = false;
  const subscribeTo = async (inputs: Attribute[]) => {
    if (!options.subscribe || hasSubscribed) return;
    hasSubscribed = true;
    if (isBlueZ) for (const input of inputs) await gatt.read(gatt.cccOf(input));
    for (const input of inputs) await gatt.subscribe(input);
  };
  const description = known ?? (memory.hid = await read(gatt, subscribeTo));
  const client = await options.use(description);
  const again = habits.subscribesAgain === 'always' || (habits.subscribesAgain !== 'never' && !client.isKeyboard);
  if (again && known && isBlueZ) await read(gatt, subscribeTo, known);
  if (again || !memory.hasSubscribedToInputs) await subscribeTo(await inputsOf(gatt, description));
  memory.hasSubscribedToInputs ||= options.subscribe;
  return client;
}

export async function setUpHid<T>(gatt: GattClient, options: SetUp<T>): Promise<T> {
  const { habits, radio } = gatt.link;
  const security = radio.connection?.security;
  // BlueZ encrypts with a bond before it checks its cache.
  if (habits.hidSetUp === 'bluez' && security?.canEncrypt && !security.isEncrypted) await options.secure();
  await gatt.services();
  // A host with a full cache reads nothing, and so is never refused. Real hosts encrypt every link to a bonded device.
  const isDue =
    habits.secures === 'first' ||
    ((habits.secures === 'when refused' || habits.cachesReportMap) && security?.canEncrypt);
  if (isDue && !security?.isEncrypted) await options.secure();
  try {
    return await setUpOnce(gatt, options);
  } catch (error) {
    const isRefused = error instanceof HostFailure && asksForSecurity(error.reasons.attError);
    if (!isRefused || habits.secures !== 'when refused' || security?.isEncrypted) throw error;
    await options.secure();
    return setUpOnce(gatt, options);
  }
}
