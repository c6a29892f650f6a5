import { LONGEST_VALUE, roomIn } from '../ble/att.js';
import { checkKeys } from '../support/options.js';
import type { Mark } from '../timeline/events.js';
import { REPORT_REFERENCE, ReportType } from '../ble/gatt.js';
import { HidDecoder } from '../ble/hid-decoder.js';
import type { HidReport, ProtocolMode } from '../ble/hid-report.js';
import { HID, Hid } from '../ble/hid-uuids.js';
import { bitsIn, type Field, parseReportMap, ReportMapError, usageAt } from '../ble/report-map.js';
import type { Attribute, GattClient } from './gatt-client.js';
import { bootInputsOf, type SetUp, setUpHid } from './hid-set-up.js';
import type { HidDescription } from './peer-memory.js';

const KEY_PAGE = 7;
const LED_PAGE = 0x8_0000;
/** In the order of their usages, which count from 1, and of their bits in a boot report. */
const LEDS = ['numLock', 'capsLock', 'scrollLock', 'compose', 'kana'] as const;

type KeyboardLeds = Partial<Record<'numLock' | 'capsLock' | 'scrollLock' | 'compose' | 'kana', boolean>>;
type Source = Parameters<HidDecoder['decode']>[0];

/** A client of the peer's HID service, subscribed to every input report. */
export class HidClient {
  readonly reportMap: Buffer;
  readonly #gatt: GattClient;
  readonly #fields: Field[];
  readonly #decoder: HidDecoder;
  readonly #inputs = new Map<Attribute, Source>();
  readonly #outputs = new Map<number, Attribute>();
  readonly #reports: HidReport[] = [];
  #read: ReturnType<GattClient['follow']> = () => [];
  #mode: ProtocolMode = 'report';

  private constructor(gatt: GattClient, reportMap: Buffer) {
    this.#gatt = gatt;
    this.reportMap = reportMap;
    try {
      this.#fields = parseReportMap(reportMap);
    } catch (error) {
      throw error instanceof ReportMapError
        ? gatt.live.failure(`the report map of ${gatt.name} is malformed: ${error.message}`, {
            code: 'malformed-value',
          })
        : error;
    }
    this.#decoder = new HidDecoder(this.#fields);
  }

  /** @internal */
  static open(gatt: GattClient, options: Omit<SetUp<HidClient>, 'use'>): Promise<HidClient> {
    return setUpHid(gatt, { ...options, use: (description) => HidClient.#describedBy(gatt, description) });
  }

  static async #describedBy(gatt: GattClient, { reportMap, references }: HidDescription): Promise<HidClient> {
    const client = new HidClient(gatt, Buffer.from(reportMap));
    const inputs = client.#inputs;
    for (const report of await gatt.all(Hid.Report, HID)) {
      const { id = 0, type } = REPORT_REFERENCE.parseStart(references.get(report.handle) ?? Buffer.alloc(0));
      if (type === ReportType.output) client.#outputs.set(id, report);
      if (type !== ReportType.input) continue;
      if (bitsIn(client.#fields, 'input', id) === 0)
        throw gatt.live.failure(`${gatt.name} offers input report ${id}, which its report map lacks`, {
          code: 'malformed-value',
        });
      inputs.set(report, id);
    }
    for (const input of await gatt.all(Hid.BootKeyboardIn, HID)) inputs.set(input, 'keyboard boot');
    for (const input of await gatt.all(Hid.BootMouseIn, HID)) inputs.set(input, 'mouse boot');
    client.#read = gatt.follow([...inputs.keys()]);
    return client;
  }

  /** @internal */
  get fields(): readonly Field[] {
    return this.#fields;
  }

  /** @internal */
  get isKeyboard(): boolean {
    return this.#fields.some((field) => field.kind === 'input' && (usageAt(field, 0) ?? 0) >> 16 === KEY_PAGE);
  }

  /** The notifications of this link, decoded by the report map. */
  reports(options: { since?: Mark } = {}): HidReport[] {
    const { since } = checkKeys('reports', options, ['since']);
    for (const { seq, attribute, data } of this.#read()) {
      const source = this.#inputs.get(attribute) ?? 0;
      const origin =
        typeof source === 'number' ? ({ protocol: 'report', id: source } as const) : ({ protocol: 'boot' } as const);
      this.#reports.push({ seq, bytes: [...data], ...origin, ...this.#decoder.decode(source, [...data]) });
    }
    return this.#reports.filter(({ seq }) => seq >= (since?.seq ?? 0));
  }

  /** Writes the protocol mode, and reads it back, since the write has no response. */
  async setProtocolMode(mode: ProtocolMode): Promise<void> {
    const value = ['boot', 'report'].indexOf(mode);
    if (value < 0) throw new TypeError(`The protocol mode is 'boot' or 'report', not ${JSON.stringify(mode)}`);
    const gatt = this.#gatt;
    await gatt.live.act(`set the protocol mode to ${mode}`, async () => {
      const attribute = await gatt.sole(Hid.Mode, HID);
      // Only hilwright's default host has already subscribed to the boot inputs.
      if (mode === 'boot' && gatt.link.habits.hidSetUp !== 'hilwright')
        for (const input of await bootInputsOf(gatt)) await gatt.subscribe(input);
      await gatt.write(attribute, Buffer.of(value), true);
      if ((await gatt.read(attribute))[0] !== value)
        throw gatt.live.failure(`${gatt.name} did not enter ${mode} mode`, { code: 'request-not-met' });
      this.#mode = mode;
    });
  }

  /** Writes the LED output report of the current protocol mode. LEDs that you omit are switched off. */
  async setLeds(leds: KeyboardLeds): Promise<void> {
    checkKeys('setLeds', leds, LEDS);
    const gatt = this.#gatt;
    await gatt.live.act(`set the LEDs to ${JSON.stringify(leds)}`, async () => {
      const [attribute, report] = await this.ledReport(leds);
      const fitsCommand = report.length <= roomIn('WriteCommand', gatt.mtu);
      await gatt.write(attribute, report, this.#writesWithoutResponse(attribute) && fitsCommand);
    });
  }

  #writesWithoutResponse({ properties }: Attribute): boolean {
    const { live, name, habits } = this.#gatt.link;
    const allowsNone = properties.includes('writeWithoutResponse');
    if (habits.writesLeds === 'without response' && !allowsNone)
      throw live.failure(`the LED report of ${name} cannot be written without response, as this kind of host needs`, {
        code: 'missing-attribute',
      });
    if (habits.writesLeds === 'with response if allowed') return !properties.includes('write');
    return habits.writesLeds !== 'with response' && allowsNone;
  }

  /** @internal The output report of the current protocol mode, and these LEDs encoded for it. */
  async ledReport(leds: KeyboardLeds): Promise<[Attribute, Buffer]> {
    const lit = LEDS.flatMap((name, bit) => (leds[name] ? [bit] : []));
    if (this.#mode === 'report') return this.#mappedLedReport(lit);
    return [await this.#gatt.sole(Hid.BootKeyboardOut, HID), Buffer.of(lit.reduce((sum, bit) => sum | (1 << bit), 0))];
  }

  #mappedLedReport(lit: number[]): [Attribute, Buffer] {
    const { live, name } = this.#gatt;
    const places = this.#fields
      .filter(({ kind, variable }) => kind === 'output' && variable)
      .flatMap((field) =>
        Array.from({ length: field.count }, (_, n) => ({
          id: field.id,
          at: field.offset + n * field.size,
          led: (usageAt(field, n) ?? 0) - LED_PAGE - 1,
        })),
      )
      .filter(({ led }) => LEDS[led]);
    const id = places[0]?.id ?? -1;
    const attribute = this.#outputs.get(id);
    if (!attribute) throw live.failure(`${name} has no output report with LEDs`, { code: 'missing-attribute' });
    const report = Buffer.alloc(Math.ceil(bitsIn(this.#fields, 'output', id) / 8));
    if (report.length > LONGEST_VALUE)
      throw live.failure(`the LED report of ${name} has ${report.length} bytes, more than any attribute holds`, {
        code: 'malformed-value',
      });
    for (const led of lit) {
      const at = places.find((place) => place.id === id && place.led === led)?.at;
      if (at === undefined)
        throw live.failure(`the report map of ${name} has no ${LEDS[led]} LED`, { code: 'missing-attribute' });
      report[at >> 3] = report.readUInt8(at >> 3) | (1 << (at & 7));
    }
    return [attribute, report];
  }
}
