import type { Connection, LocalCharacteristic, LocalService } from '../../../ble/host-stack-types.js';

export interface KeyboardEvents {
  protocolModeSet(connection: Connection, boot: boolean): void;
  outputWritten(connection: Connection, boot: boolean, leds: number): void;
  outputRead(): void;
}

const ENCRYPTED = { readPerm: 'encrypted', writePerm: 'encrypted' } as const;
const READ_ENCRYPTED = { readPerm: 'encrypted' } as const;

function reportMap(id: number): Buffer {
  const idItem = id ? `85${id.toString(16).padStart(2, '0')}` : '';
  const inputs = '050719E029E715002501750195088102' + '950175088101' + '95067508150025650507190029658100';
  return Buffer.from(`05010906A101${idItem}${inputs}${idItem}950575010508190129059102950175039101C0`, 'hex');
}

/** The GATT side of a HID keyboard, laid out as the sample lays it out. */
export class KeyboardService {
  readonly definition: LocalService;
  readonly #reportInput: LocalCharacteristic;
  readonly #bootInput: LocalCharacteristic;
  readonly #inBootMode = new WeakSet<Connection>();
  /** Zephyr keeps subscriptions by peer, not by link. */
  readonly #subscribers = new Map<LocalCharacteristic, Set<string>>();

  constructor(reportId: number, events: KeyboardEvents) {
    const reference = (type: number) => ({ uuid: 0x2908, value: Buffer.of(reportId, type), ...READ_ENCRYPTED });
    this.#reportInput = this.#input(0x2a4d, [reference(1)]);
    this.#bootInput = this.#input(0x2a22, []);
    const protocolMode: LocalCharacteristic = {
      uuid: 0x2a4e,
      properties: ['read', 'write-without-response'],
      ...ENCRYPTED,
      onRead: (connection, done) => done(0, Buffer.of(this.#inBootMode.has(connection) ? 0 : 1)),
      onWrite: (connection, _needsResponse, value, done) => {
        const boot = value[0] === 0;
        if (boot) this.#inBootMode.add(connection);
        else this.#inBootMode.delete(connection);
        events.protocolModeSet(connection, boot);
        done(0);
      },
    };
    this.definition = {
      uuid: 0x1812,
      characteristics: [
        protocolMode,
        this.#reportInput,
        { ...output(0x2a4d, false, events), descriptors: [reference(2)] },
        { uuid: 0x2a4b, properties: ['read'], value: reportMap(reportId), ...READ_ENCRYPTED },
        this.#bootInput,
        output(0x2a32, true, events),
        { uuid: 0x2a4a, properties: ['read'], value: Buffer.of(1, 1, 0, 3), ...READ_ENCRYPTED },
        { uuid: 0x2a4c, properties: ['write-without-response'], value: Buffer.of(0), writePerm: 'encrypted' },
      ],
    };
  }

  /** False if the peer has not subscribed. */
  send(connection: Connection, report: Buffer): boolean {
    const input = this.#inBootMode.has(connection) ? this.#bootInput : this.#reportInput;
    return Boolean(this.#subscribers.get(input)?.has(connection.peerAddress) && input.notify?.(connection, report));
  }

  /** The end of an old link also unsubscribes a newer link to the same peer. The stock keyboard has this defect. */
  disconnected(connection: Connection): void {
    for (const peers of this.#subscribers.values()) peers.delete(connection.peerAddress);
  }

  #input(uuid: number, descriptors: NonNullable<LocalCharacteristic['descriptors']>): LocalCharacteristic {
    const peers = new Set<string>();
    const input: LocalCharacteristic = {
      uuid,
      properties: ['read', 'notify'],
      value: Buffer.alloc(8),
      ...READ_ENCRYPTED,
      descriptors: [{ uuid: 0x2902, writePerm: 'encrypted' }, ...descriptors],
      onSubscriptionChange: ({ peerAddress }, notify) => (notify ? peers.add(peerAddress) : peers.delete(peerAddress)),
    };
    this.#subscribers.set(input, peers);
    return input;
  }
}

function output(uuid: number, boot: boolean, events: KeyboardEvents): LocalCharacteristic {
  const values = new WeakMap<Connection, Buffer>();
  return {
    uuid,
    properties: ['read', 'write', 'write-without-response'],
    ...ENCRYPTED,
    onRead(connection, done) {
      events.outputRead();
      done(0, values.get(connection) ?? Buffer.of(0));
    },
    onWrite(connection, _needsResponse, value, done) {
      values.set(connection, value);
      events.outputWritten(connection, boot, value[0] ?? 0);
      done(0);
    },
  };
}
