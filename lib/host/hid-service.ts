import { Gatt, REPORT_REFERENCE, ReportType } from '../ble/gatt.js';
import type { HidLayout } from '../ble/hid-layouts.js';
import { HID, Hid } from '../ble/hid-uuids.js';
import type { Connection } from '../stack/connection.js';
import type { LocalAttribute, LocalCharacteristic, LocalService, Requester } from '../stack/gatt/database.js';

interface HidEvents {
  protocolModeSet(peer: Requester, boot: boolean): void;
  outputWritten?(peer: Requester, boot: boolean, leds: number): void;
  outputRead?(): void;
  subscriptionChanged?(): void;
}

const KEYBOARD_REPORT_SIZE = 8;
const ENCRYPTED = { readPerm: 'encrypted', writePerm: 'encrypted' } as const;
const READ_ENCRYPTED = { readPerm: 'encrypted' } as const;

const reference = (id: number, type: number): LocalAttribute => ({
  uuid: Gatt.ReportReference,
  value: REPORT_REFERENCE.build({ id, type }),
  ...READ_ENCRYPTED,
});

/** The GATT side of a HID device, laid out as the SDK lays it out. The models and the host's emulations share it. */
export class HidService {
  readonly definition: LocalService;
  readonly #events: HidEvents;
  readonly #inBootMode = new WeakSet<Requester>();
  /** Zephyr keeps subscriptions by peer, not by link. */
  readonly #inputs = new Map<
    number | 'boot',
    { input: LocalCharacteristic; peers: Set<Requester>; sent: WeakMap<Requester, Buffer> }
  >();

  constructor(layout: HidLayout, events: HidEvents) {
    this.#events = events;
    const protocolMode: LocalCharacteristic = {
      uuid: Hid.Mode,
      properties: ['read', 'writeWithoutResponse'],
      ...ENCRYPTED,
      onRead: (peer) => Buffer.of(this.#inBootMode.has(peer) ? 0 : 1),
      onWrite: (peer, value) => {
        if (value.length !== 1 || value.readUInt8(0) > 1) return;
        const boot = value[0] === 0;
        this.#inBootMode[boot ? 'add' : 'delete'](peer);
        events.protocolModeSet(peer, boot);
      },
    };
    this.definition = {
      uuid: HID,
      characteristics: [
        protocolMode,
        ...layout.inputs.map(({ id, size }) => this.#input(id, Hid.Report, size, [reference(id, ReportType.input)])),
        ...(layout.output === undefined
          ? []
          : [{ ...output(Hid.Report, false, events), descriptors: [reference(layout.output, ReportType.output)] }]),
        { uuid: Hid.Map, properties: ['read'], value: layout.reportMap, ...READ_ENCRYPTED },
        ...(layout.boot === 'mouse'
          ? [this.#input('boot', Hid.BootMouseIn, 3)]
          : [this.#input('boot', Hid.BootKeyboardIn, 8), output(Hid.BootKeyboardOut, true, events)]),
        { uuid: Hid.Information, properties: ['read'], value: Buffer.of(1, 1, 0, 3), ...READ_ENCRYPTED },
        { uuid: Hid.ControlPoint, properties: ['writeWithoutResponse'], value: Buffer.of(0), writePerm: 'encrypted' },
      ],
    };
  }

  inBootMode(peer: Requester): boolean {
    return this.#inBootMode.has(peer);
  }

  isSubscribed(peer: Requester, report: number | 'boot'): boolean {
    return Boolean(this.#inputs.get(report)?.peers.has(peer));
  }

  /** False if the peer has not subscribed, the link is not encrypted, or its MTU has no room. */
  send(connection: Connection, report: number | 'boot', bytes: Buffer): boolean {
    const entry = this.#inputs.get(report);
    if (!entry?.peers.has(connection) || !connection.server.notify(entry.input, bytes)) return false;
    // A keyboard's report is its state, and a read gives that too.
    if (bytes.length === KEYBOARD_REPORT_SIZE) entry.sent.set(connection, bytes);
    return true;
  }

  /** The end of an old link also unsubscribes a newer link to the same peer. The stock samples have this defect. */
  disconnected({ identity }: Requester): void {
    for (const { peers } of this.#inputs.values())
      for (const peer of peers) if (peer.identity.address === identity.address) peers.delete(peer);
  }

  #input(report: number | 'boot', uuid: number, size: number, descriptors: LocalAttribute[] = []): LocalCharacteristic {
    const [peers, sent] = [new Set<Requester>(), new WeakMap<Requester, Buffer>()];
    const input: LocalCharacteristic = {
      uuid,
      properties: ['read', 'notify'],
      onRead: (peer) => sent.get(peer) ?? Buffer.alloc(size),
      ...READ_ENCRYPTED,
      subscribePerm: 'encrypted',
      descriptors,
      onSubscriptionChange: (peer, isSubscribed) => {
        peers[isSubscribed ? 'add' : 'delete'](peer);
        this.#events.subscriptionChanged?.();
      },
    };
    this.#inputs.set(report, { input, peers, sent });
    return input;
  }
}

function output(uuid: number, boot: boolean, events: HidEvents): LocalCharacteristic {
  const values = new WeakMap<Requester, Buffer>();
  return {
    uuid,
    properties: ['read', 'write', 'writeWithoutResponse'],
    ...ENCRYPTED,
    maxLength: 1,
    onRead(peer) {
      events.outputRead?.();
      return values.get(peer) ?? Buffer.of(0);
    },
    onWrite(peer, value) {
      values.set(peer, value);
      events.outputWritten?.(peer, boot, value[0] ?? 0);
    },
  };
}
