import type { EventEmitter } from 'node:events';
import { messageOf, RackError } from '../../support/errors.js';
import { encodeAdvertisingData } from '../advertising-data.js';
import type { AdvertisingReport } from '../h4.js';
import { type NoblePeripheral, nobleClass, noblePart } from './noble.js';
import { type OpenRadio, START_TIMEOUT_MS } from './radio.js';
import type { HostSession } from './session.js';

/** On Linux, noble's binding has an HCI socket. */
interface NobleBinding extends EventEmitter {
  onSigIntBinded?: () => void;
  _gap?: { _discoveries: object };
  _hci?: { _socket: EventEmitter & { write(packet: Buffer): void } };
}

type Discovery = [
  address: string,
  addressType: string,
  connectable: boolean,
  advertisement: NoblePeripheral['advertisement'],
  rssi: number,
];

interface Adapter {
  noble: OpenRadio['noble'];
  state: string;
  session?: HostSession;
}

const REMEDIES: Record<string, string> = {
  poweredOff: 'Switch the adapter on, as with `hciconfig hci0 up`.',
  unauthorized: 'Allow Node raw sockets: `sudo setcap cap_net_raw+eip "$(readlink -f "$(which node)")"`.',
};
const GENERAL_REMEDY =
  'The "noble" driver needs a Bluetooth adapter, and noble compiled for it: `npm rebuild`, with its install scripts allowed. The "hci" driver needs neither.';

// noble cannot let go of an adapter, so a process keeps its binding, and the state that it last reported.
const bindings = new Map<number, NobleBinding>();
const adapters = new WeakMap<NobleBinding, Adapter>();

export function adapterBinding(deviceId: number): NobleBinding {
  const resolve = noblePart<(options: object) => NobleBinding>('resolve-bindings');
  try {
    const binding = bindings.get(deviceId) ?? resolve({ deviceId });
    bindings.set(deviceId, binding);
    return binding;
  } catch (cause) {
    throw new RackError(`cannot open Bluetooth adapter ${deviceId}: ${messageOf(cause).split('\n')[0]}`, {
      remedy: GENERAL_REMEDY,
    });
  }
}

function adapterOn(binding: NobleBinding): Adapter {
  const known = adapters.get(binding);
  if (known) return known;
  const adapter: Adapter = { noble: new (nobleClass())(binding), state: 'unknown' };
  adapters.set(binding, adapter);
  adapter.noble.on('warning', (text: string) => adapter.session?.note(`noble: ${text}`));
  adapter.noble.on('stateChange', (state: string) => {
    // noble would answer Ctrl+C by ending the process, before the station is given back.
    if (binding.onSigIntBinded) process.off('SIGINT', binding.onSigIntBinded);
    adapter.state = state;
    adapter.session?.note(`the adapter is ${state}`);
  });
  const socket = binding._hci?._socket;
  if (socket) {
    const write = socket.write.bind(socket);
    socket.write = (packet) => {
      adapter.session?.packet('sent', packet);
      write(packet);
    };
    // Not a listener: noble removes them all when an adapter comes up.
    const emit = socket.emit.bind(socket);
    socket.emit = (event, ...args: unknown[]) => {
      if (event === 'data') adapter.session?.packet('received', args[0] as Buffer);
      return emit(event, ...args);
    };
  }
  return adapter;
}

/** The computer's own adapter, through noble's own binding. */
export async function openAdapterRadio(session: HostSession, binding: NobleBinding): Promise<OpenRadio> {
  const adapter = adapterOn(binding);
  const { noble } = adapter;
  adapter.session = session;
  if (!(await session.context.timeline.wait(() => adapter.state === 'poweredOn' || undefined, START_TIMEOUT_MS))) {
    throw new RackError(
      `the Bluetooth adapter is ${adapter.state}, and did not come on within ${START_TIMEOUT_MS / 1000} s`,
      {
        remedy: REMEDIES[adapter.state] ?? GENERAL_REMEDY,
        evidence: session.evidence(),
      },
    );
  }
  return {
    noble,
    listen(listener) {
      // noble's peripherals keep what a device advertised earlier, perhaps under another test's firmware.
      if (binding._gap) binding._gap._discoveries = {};
      const onDiscover = (_id: string, ...discovery: Discovery) => reportsOf(discovery).forEach(listener);
      binding.on('discover', onDiscover);
      return () => void binding.off('discover', onDiscover);
    },
    async close() {
      adapter.session = undefined;
    },
  };
}

/** noble keeps only some fields, and has joined the scan response to them already. */
function reportsOf([address, addressType, connectable, advertisement, rssi]: Discovery): AdvertisingReport[] {
  const data = encodeAdvertisingData({
    name: advertisement.localName,
    uuids: advertisement.serviceUuids,
    txPower: advertisement.txPowerLevel,
    manufacturerData: advertisement.manufacturerData,
    serviceData: Object.fromEntries((advertisement.serviceData ?? []).map((one) => [one.uuid, one.data])),
  });
  const device = {
    address: address.toUpperCase().replaceAll('-', ':'),
    addressType: addressType === 'public' ? 'public' : 'random',
    rssi,
  } as const;
  return [
    { ...device, kind: connectable ? 'connectable' : 'broadcast', data },
    { ...device, kind: 'scan-response', data: Buffer.alloc(0) },
  ];
}
