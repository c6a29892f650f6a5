import type { Answer } from '../../ble/hci-answers.js';
import type { Command } from '../../ble/hci-commands.js';
import { Status } from '../../ble/hci-values.js';
import { CommandRefusal, Disagreement } from '../../stack/errors.js';
import { within } from '../../support/async.js';
import { codeOf, messageOf, RackError } from '../../support/errors.js';
import { reportAttErrors } from './att-errors.js';
import { chooseCommandFamily } from './command-family.js';
import { CONNECTING, keepLinksInProcesses } from './link-keepers.js';
import { nobleLink } from './link.js';
import type { LiveHost } from '../live-host.js';
import {
  buildRemedy,
  type Noble,
  type NobleBinding,
  nobleClass,
  type NobleHci,
  noblePart,
  type NoblePeripheral,
} from './package.js';
import { type OpenRadio, START_TIMEOUT_MS } from '../radio.js';
import { plainAddress, scan } from './scan.js';
import { Wire } from './wire.js';

const PRESENCE_MS = 50;
const FAREWELL_MS = 1000;

// noble cannot close an adapter, so each working adapter is kept for the life of the process.
const adapters = new Map<number, Adapter>();

function remedyFor(state: string, name: string): string {
  if (state === 'poweredOff') return `Switch the adapter on, as with \`sudo hciconfig ${name} up\`.`;
  if (state === 'unauthorized') return `Allow Node raw sockets: \`sudo setcap cap_net_raw+eip "${process.execPath}"\`.`;
  return `Check that ${name} is plugged in, is listed by \`hciconfig\`, and does Bluetooth LE. "adapter" in boards.json is its number.`;
}

function newBinding(deviceId: number): NobleBinding {
  const resolve = noblePart<(options: object) => NobleBinding>('resolve-bindings');
  try {
    return resolve({ deviceId });
  } catch (cause) {
    throw new RackError(`cannot open Bluetooth adapter ${deviceId}: ${messageOf(cause).split('\n')[0]}`, {
      code: 'host-radio',
      remedy:
        codeOf(cause) === 'EAFNOSUPPORT'
          ? 'This kernel or container has no Bluetooth. The "hci" driver needs only a serial port.'
          : buildRemedy(),
    });
  }
}

/** An adapter under noble's own binding, and the test that is using it. */
class Adapter {
  readonly binding: NobleBinding;
  readonly noble: Noble;
  /** Present if noble runs on an HCI socket. */
  readonly wire: Wire | undefined;
  state = 'unknown';
  live: LiveHost | undefined;
  endLinks = () => {};
  readonly #deviceId: number;
  #presence: NodeJS.Timeout | undefined;

  constructor(deviceId: number) {
    const binding = (this.binding = newBinding(deviceId));
    this.#deviceId = deviceId;
    this.noble = new (nobleClass())(binding);
    this.noble.on('warning', (text: string) => this.live?.note(`noble: ${text}`));
    this.noble.on('stateChange', (state: string) => {
      // noble would answer Ctrl+C by ending the process, before the station is given back.
      if (binding.onSigIntBinded) process.off('SIGINT', binding.onSigIntBinded);
      if (state !== 'poweredOn') this.#lose();
      this.state = state;
      this.live?.note(`the adapter is ${state}`);
    });
    reportAttErrors(binding);
    this.wire = binding._hci && this.#attend(binding._hci);
  }

  /** A socket stays dead when its adapter comes back, so the next test gets a new one. */
  retire(): void {
    const socket = this.binding._hci?._socket;
    if (!socket || adapters.get(this.#deviceId) !== this) return;
    adapters.delete(this.#deviceId);
    clearInterval(this.#presence);
    this.endLinks();
    socket.stop();
    socket.isDevUp = () => false;
    socket.write = () => {};
  }

  #attend(hci: NobleHci): Wire {
    const socket = hci._socket;
    const wire = new Wire(socket).on('packet', (direction, packet) => this.live?.packet(direction, packet));
    chooseCommandFamily(hci, wire);
    // Installed last, since the native part recognises the connect command only as noble builds it.
    if (socket.cleanup) this.endLinks = keepLinksInProcesses(this.binding, socket, (error) => this.live?.fail(error));
    // noble polls only once a second, and the kernel does not report the links that were lost with the adapter.
    this.#presence = setInterval(() => socket.isDevUp() || this.#lose(), PRESENCE_MS).unref();
    return wire;
  }

  #lose(): void {
    if (this.state !== 'poweredOn') return;
    this.state = 'poweredOff';
    this.live?.fail(
      new RackError(`the Bluetooth adapter hci${this.#deviceId} was unplugged or switched off`, {
        code: 'host-radio',
        remedy: 'Check its cable and the hub, and that no other program manages it.',
      }),
    );
    this.retire();
  }
}

/** The computer's own adapter, through noble's own binding. */
export async function openAdapterRadio(live: LiveHost, deviceId: number): Promise<OpenRadio> {
  const adapter = adapters.get(deviceId) ?? new Adapter(deviceId);
  const { noble, binding, wire } = adapter;
  adapters.set(deviceId, adapter);
  adapter.live = live;
  if (!(await live.context.timeline.wait(() => adapter.state === 'poweredOn' || undefined, START_TIMEOUT_MS))) {
    adapter.live = undefined;
    adapter.retire();
    throw new RackError(
      `the Bluetooth adapter is ${adapter.state}, and did not come on within ${START_TIMEOUT_MS / 1000} s`,
      { code: 'host-radio', remedy: remedyFor(adapter.state, `hci${deviceId}`), evidence: live.evidence() },
    );
  }
  const peripherals = new Map<string, NoblePeripheral>();
  const keep = (one: NoblePeripheral) => peripherals.set(plainAddress(one.address), one);
  let scanning = new AbortController();
  return {
    address: plainAddress(noble.address),
    scan(_active, listener) {
      scanning = new AbortController();
      noble.on('discover', keep);
      scanning.signal.addEventListener('abort', () => noble.off('discover', keep));
      // That fails the test as the radio's fault, and so ends the wait.
      return scan(adapter, scanning.signal, listener, (refusal) => live.explained('the scan', refusal));
    },
    stopScanning() {
      scanning.abort();
      return noble.stopScanningAsync();
    },
    async connect({ peer, signal }) {
      const peripheral = peripherals.get(peer.address) as NoblePeripheral;
      signal.addEventListener('abort', () => peripheral.state === 'connecting' && peripheral.cancelConnect());
      let refusal: CommandRefusal | undefined;
      // The kernel sends this command for us.
      const onAnswer = ({ name }: Command, { status }: Answer) => {
        if (CONNECTING.includes(name) && status !== Status.Success) refusal = new CommandRefusal(name, status);
      };
      wire?.on('answer', onAnswer);
      await peripheral
        .connectAsync()
        .catch((error: unknown) => Promise.reject(refusal ?? new Disagreement(messageOf(error))))
        .finally(() => wire?.off('answer', onAnswer));
      return nobleLink(peripheral, binding, (missing) => live.skip(missing));
    },
    async close() {
      scanning.abort();
      // Disconnect explicitly, since this adapter is not reset as our own controllers are.
      const open = [...peripherals.values()].filter(({ state }) => state === 'connected');
      await within(FAREWELL_MS, Promise.allSettled(open.map((one) => one.disconnectAsync())));
      adapter.live = undefined;
      adapter.endLinks();
    },
  };
}
