// The requests with which each kind of host sets a HID service up, in that host's order.
import { asksForSecurity } from '../ble/att.js';
import { flawOfParameters, requestFromAir } from '../ble/connection-parameters.js';
import { Gatt, PREFERRED_PARAMETERS, REPORT_REFERENCE, ReportType } from '../ble/gatt.js';
import { HID, Hid } from '../ble/hid-uuids.js';
import { hasCode } from '../support/errors.js';
import { HostFailure } from './failure.js';
import type { Attribute, GattClient } from './gatt-client.js';
import { type Habits, raised } from './habits.js';
import type { HidDescription } from './peer-memory.js';

const [DEVICE_INFORMATION, PNP_ID] = [0x180a, 0x2a50];
const REPORT_MODE = 1;

const isInput = (reference: Buffer | undefined) =>
  reference && REPORT_REFERENCE.parseStart(reference).type === ReportType.input;

/** A host goes on without these. */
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

/** `onInput` is for a host that subscribes as it goes. */
type Reading = (gatt: GattClient, onInput: (input: Attribute) => Promise<void>) => Promise<HidDescription>;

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
    for (const one of [map, ...reports, ...(await gatt.all(Hid.Information, HID))].sort(
      (a, b) => a.handle - b.handle,
    )) {
      if (reports.includes(one)) description.references.set(one.handle, await readReference(gatt, one));
      else if (one !== map) await gatt.read(one).catch(unlessRefused);
      else {
        description.reportMap = await gatt.read(map);
        const external = map.descriptors.find(({ uuid }) => uuid === Gatt.ExternalReportReference);
        if (external) await gatt.read(external).catch(unlessRefused);
      }
    }
    return description;
  },

  async bluez(gatt, onInput) {
    const references = new Map<number, Buffer>();
    for (const report of await gatt.all(Hid.Report, HID)) {
      await gatt.read(report).catch(unlessRefused);
      references.set(report.handle, await readReference(gatt, report));
      if (isInput(references.get(report.handle))) await onInput(report);
    }
    await readIfAllowed(gatt, Hid.Information, HID);
    if ((await readIfAllowed(gatt, Hid.Mode, HID))?.[0] === 0)
      await gatt.write(await gatt.sole(Hid.Mode, HID), Buffer.of(REPORT_MODE), true);
    return { references, reportMap: await gatt.read(await gatt.sole(Hid.Map, HID)) };
  },
};

async function heedPreferredParameters(gatt: GattClient): Promise<void> {
  const { link } = gatt;
  if (link.habits.preferredParameters === 'ignored') return;
  const value = await readIfAllowed(gatt, Gatt.PreferredParameters, Gatt.GenericAccess);
  const wanted = value && PREFERRED_PARAMETERS.parse(value);
  const request = wanted && raised(requestFromAir(wanted), link.habits);
  if (!request || flawOfParameters(request)) return;
  link.memory.preferredParameters = request;
  const connection = link.radio.connection;
  if (link.habits.preferredParameters === 'applied')
    connection?.link.inBackground('its preferred parameters', connection.parameters.update(request));
}

/** What the host subscribes to. Our own takes the boot inputs too, so that a test sees whatever the device sends. */
async function inputsOf(gatt: GattClient, { references }: HidDescription): Promise<Attribute[]> {
  const inputs = (await gatt.all(Hid.Report, HID)).filter(({ handle }) => isInput(references.get(handle)));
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
  /** Throws for a description that is of no use. */
  use(description: HidDescription): Promise<T & { isKeyboard: boolean }>;
}

async function setUpOnce<T>(gatt: GattClient, options: SetUp<T>): Promise<T> {
  const { habits, memory } = gatt.link;
  const reports = await gatt.all(Hid.Report, HID);
  const fits = ({ references }: HidDescription) => reports.every(({ handle }) => references.has(handle));
  let description = habits.cachesReportMap && memory.hid && fits(memory.hid) ? memory.hid : undefined;
  const done = new Set<number>();
  const subscribeTo = async (input: Attribute) => {
    if (!options.subscribe || done.has(input.handle)) return;
    done.add(input.handle);
    if (habits.hidSetUp === 'bluez') await gatt.read(gatt.cccOf(input));
    await gatt.subscribe(input);
  };
  if (!description) {
    description = memory.hid = await READINGS[habits.hidSetUp](gatt, subscribeTo);
    await heedPreferredParameters(gatt);
  }
  const client = await options.use(description);
  const again = habits.subscribesAgain === 'always' || (habits.subscribesAgain !== 'never' && !client.isKeyboard);
  if (again || !memory.hasSubscribedToInputs)
    for (const input of await inputsOf(gatt, description)) await subscribeTo(input);
  memory.hasSubscribedToInputs ||= options.subscribe;
  return client;
}

export async function setUpHid<T>(gatt: GattClient, options: SetUp<T>): Promise<T> {
  const { habits, radio } = gatt.link;
  const security = radio.connection?.security;
  await gatt.services();
  // With all that it needs in its cache, a host would never be refused. Real ones encrypt each link to a bonded device.
  const isDue = habits.secures === 'first' || (habits.secures === 'when refused' && security?.canEncrypt);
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
