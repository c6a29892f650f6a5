import { EventEmitter } from 'node:events';
import { buildAcl, parseAcl } from '../../../ble/acl.js';
import { addressFromAir } from '../../../ble/address.js';
import { Commands } from '../../../ble/hci-commands.js';
import { ACL_OVERFLOW } from '../../../ble/hci-values.js';
import { execute } from './commands/execute.js';
import { BUFFERS } from './commands/general.js';
import { Device } from './device.js';
import { DEFAULT_FEATURES, type Features } from './features.js';
import { type Air, LinkLayer } from './link-layer.js';

export { BLUETOOTH_4, BLUETOOTH_5 } from './features.js';

/** A Bluetooth LE controller, as its host sees it over HCI. Where the specification leaves a choice, it does as Zephyr's does. */
export class Controller extends EventEmitter {
  readonly #newLayer: () => LinkLayer;
  readonly #outbox: Buffer[] = [];
  #layer: LinkLayer;
  #isOn = true;

  /** Nordic's controllers have no public address. */
  constructor(
    air: Air,
    publicAddress: Buffer = Buffer.alloc(6),
    { features = DEFAULT_FEATURES }: { features?: Features } = {},
  ) {
    super();
    if (features.includes('address resolution')) throw new RangeError('The virtual controller has no resolving list');
    const address = addressFromAir(publicAddress);
    this.#newLayer = () => new LinkLayer(air, new Device(features, address, (packet) => this.#toHost(packet)));
    this.#layer = this.#newLayer();
  }

  write(packet: Buffer): void {
    if (!this.#isOn) return;
    // The host may use its buffer again.
    const copy = Buffer.from(packet);
    const opcode = Commands.framing.unwrap(copy)?.code;
    if (opcode === undefined) this.#takeData(copy);
    else this.#takeCommand(opcode, copy);
  }

  powerOff(): void {
    this.#isOn = false;
    this.#layer.fallSilent();
    this.emit('close');
  }

  #takeCommand(opcode: number, packet: Buffer): void {
    const command = Commands.parse(packet);
    if (command?.name === 'Reset') {
      this.#layer.fallSilent();
      this.#layer = this.#newLayer();
    }
    // The answer goes before any event that the command causes.
    const place = this.#outbox.length;
    this.#toHost(execute(opcode, command, this.#layer), place);
  }

  /** Zephyr's controller silently drops a packet that is too long, or has flags that LE does not use. */
  #takeData(packet: Buffer): void {
    const acl = parseAcl(packet);
    if (!acl || acl.data.length > BUFFERS.aclSize || !buildAcl(acl, 'host').equals(packet)) return;
    const layer = this.#layer;
    if (layer.connections.reduce((all, { end }) => all + end.unsent, 0) >= BUFFERS.aclBuffers)
      return layer.device.tell({ name: 'DataBufferOverflow', linkType: ACL_OVERFLOW });
    const connection = layer.connection(acl.handle);
    connection?.link.send(connection.end, acl);
  }

  /** Delivers asynchronously, as a real transport cannot answer from inside the host's write. */
  #toHost(packet: Buffer, place = this.#outbox.length): void {
    this.#outbox.splice(place, 0, packet);
    queueMicrotask(() => {
      const next = this.#outbox.shift();
      if (this.#isOn) this.emit('data', next);
    });
  }
}
