import { EventEmitter } from 'node:events';
import { H4, leEventOf } from '../ble/h4.js';
import { answerIn } from '../ble/hci-answers.js';
import { Commands } from '../ble/hci-commands.js';
import type { HciTransport } from './stack-types.js';

const Legacy = {
  EventMask: 0x2001,
  AdvertisingParameters: 0x2006,
  AdvertisingData: 0x2008,
  ScanResponse: 0x2009,
  AdvertisingEnable: 0x200a,
  ScanParameters: 0x200b,
  ScanEnable: 0x200c,
  Connect: 0x200d,
  RandomAddress: 0x2005,
};
const Extended = {
  RandomAddress: 0x2035,
  AdvertisingParameters: 0x2036,
  AdvertisingData: 0x2037,
  ScanResponse: 0x2038,
  AdvertisingEnable: 0x2039,
  ScanParameters: 0x2041,
  ScanEnable: 0x2042,
  Connect: 0x2043,
};
const Event = { Complete: 0x0e, Status: 0x0f };
const ENHANCED_CONNECTION = 0x0a;
const PHY_1M = 1;
/** The extended event properties of each legacy kind of advertising. */
const PROPERTIES = [0x13, 0x1d, 0x12, 0x10, 0x15];
const NOTHING = Buffer.alloc(0);

const command = (opcode: number, ...parameters: number[]) =>
  Buffer.of(H4.Command, opcode, opcode >> 8, parameters.length, ...parameters);

export const READ_LE_FEATURES = Commands.build({ name: 'LeReadLocalFeatures' });

/**
 * Lets a stack that knows only the legacy commands hear extended advertising. A controller accepts one family of
 * commands or the other, so all of scanning, connecting and advertising are translated.
 */
export class ExtendedHci extends EventEmitter implements HciTransport {
  readonly #controller: HciTransport;
  /** The parameters of legacy commands that wait for advertising to be enabled, by opcode. */
  readonly #kept = new Map<number, Buffer>();
  #pending: { opcode: number; rest: Buffer[] } | undefined;

  constructor(controller: HciTransport) {
    super();
    this.#controller = controller;
    controller.on('data', (packet: Buffer) => this.#receive(packet)).on('close', () => this.emit('close'));
  }

  write(packet: Buffer): void {
    const opcode = packet[0] === H4.Command ? packet.readUInt16LE(1) : 0;
    const commands = this.#translate(opcode, packet.subarray(4));
    if (!commands) return this.#controller.write(packet);
    const [first, ...rest] = commands;
    this.#pending = { opcode, rest };
    if (first) this.#controller.write(first);
    else queueMicrotask(() => this.#answer(Event.Complete, 0));
  }

  #translate(opcode: number, given: Buffer): Buffer[] | undefined {
    const part = (from: number, to?: number) => [...given.subarray(from, to)];
    switch (opcode) {
      case Legacy.EventMask:
        // Adds the enhanced connection event and the extended report.
        return [command(opcode, given.readUInt8(0), given.readUInt8(1) | 0x12, ...part(2))];
      case Legacy.ScanParameters:
        return [command(Extended.ScanParameters, ...part(5, 7), PHY_1M, ...part(0, 5))];
      case Legacy.ScanEnable:
        return [command(Extended.ScanEnable, ...part(0, 2), 0, 0, 0, 0)];
      case Legacy.Connect:
        return [
          command(Extended.Connect, ...part(4, 5), ...part(12, 13), ...part(5, 12), PHY_1M, ...part(0, 4), ...part(13)),
        ];
      case Legacy.RandomAddress:
        this.#kept.set(opcode, given);
        return undefined;
      case Legacy.AdvertisingParameters:
      case Legacy.AdvertisingData:
      case Legacy.ScanResponse:
        this.#kept.set(opcode, given);
        return [];
      case Legacy.AdvertisingEnable:
        return [
          ...(given[0] ? this.#setUpAdvertising() : []),
          command(Extended.AdvertisingEnable, given.readUInt8(0), 1, 0, 0, 0, 0),
        ];
      default:
        return undefined;
    }
  }

  #setUpAdvertising(): Buffer[] {
    const kept = (opcode: number) => this.#kept.get(opcode) ?? NOTHING;
    const given = kept(Legacy.AdvertisingParameters);
    const part = (from: number, to: number) => [...given.subarray(from, to)];
    const properties = PROPERTIES[given.readUInt8(4)] ?? 0;
    const data = (opcode: number, legacy: number) => {
      const length = kept(legacy)[0] ?? 0;
      return command(opcode, 0, 3, 1, length, ...kept(legacy).subarray(1, 1 + length));
    };
    const [isScannable, isDirected] = [properties & 0x02, properties & 0x04];
    return [
      command(
        Extended.AdvertisingParameters,
        0,
        properties,
        0,
        ...part(0, 2),
        0,
        ...part(2, 4),
        0,
        ...part(13, 14),
        ...part(5, 13),
        ...part(14, 15),
        0x7f,
        PHY_1M,
        0,
        PHY_1M,
        0,
        0,
      ),
      command(Extended.RandomAddress, 0, ...kept(Legacy.RandomAddress)),
      ...(isDirected ? [] : [data(Extended.AdvertisingData, Legacy.AdvertisingData)]),
      ...(isScannable ? [data(Extended.ScanResponse, Legacy.ScanResponse)] : []),
    ];
  }

  #receive(packet: Buffer): void {
    const { opcode, status = 0 } = answerIn(packet) ?? {};
    if (this.#pending && opcode) {
      const next = status === 0 && this.#pending.rest.shift();
      return next ? this.#controller.write(next) : this.#answer(packet.readUInt8(1), status);
    }
    // The legacy event is the enhanced one without its two private addresses.
    const isEnhanced = leEventOf(packet) === ENHANCED_CONNECTION;
    this.emit(
      'data',
      isEnhanced ? Buffer.of(H4.Event, 0x3e, 19, 0x01, ...packet.subarray(4, 15), ...packet.subarray(27, 34)) : packet,
    );
  }

  #answer(event: number, status: number): void {
    const opcode = this.#pending?.opcode ?? 0;
    this.#pending = undefined;
    const fields = event === Event.Complete ? [1, opcode, opcode >> 8, status] : [status, 1, opcode, opcode >> 8];
    this.emit('data', Buffer.of(H4.Event, event, fields.length, ...fields));
  }
}
