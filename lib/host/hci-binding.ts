import { EventEmitter } from 'node:events';
import type { BleAddress } from '../ble/address.js';
import { decodeAdvertisingData } from '../ble/advertising-data.js';
import type { AdvertisingReport } from '../ble/advertising-reports.js';
import { describeHciError } from '../ble/codes.js';
import { type ConnectionParameters, parametersFromAir } from '../ble/connection-parameters.js';
import { plainUuid } from '../ble/uuid.js';
import type { BondStorage } from './bonds.js';
import { LinkParameters, wantedOnAir } from './link-parameters.js';
import { Pairing } from './pairing.js';
import type {
  Connection,
  HostStack,
  RemoteCharacteristic,
  RemoteDescriptor,
  RemoteService,
  Scanner,
} from './stack-types.js';
import { startScan } from './stack.js';

interface Peer {
  connection: Connection;
  pairing: Pairing;
  parameters: LinkParameters;
  services: Map<string, RemoteService>;
  /** These two are by the path of noble's names that leads to them. */
  characteristics: Map<string, RemoteCharacteristic>;
  descriptors: Map<string, RemoteDescriptor>;
}

export type LinkExtras = Pick<Peer, 'connection' | 'pairing' | 'parameters' | 'characteristics' | 'descriptors'>;

export class EndedAtOnce extends Error {
  readonly reason: number;

  constructor(reason: number) {
    super(`the link ended at once, with reason ${describeHciError(reason)}`);
    this.reason = reason;
  }
}

/** noble knows attributes by UUID alone, so a repeated one is named as in `2a4d:2`, counting from 1. */
function named<T extends { uuid: string }>(attributes: T[], wanted: string[] = []): [string, T][] {
  const names = attributes.map(({ uuid }, index): [string, T] => {
    const nth = attributes.slice(0, index + 1).filter((other) => other.uuid === uuid).length;
    return [plainUuid(uuid) + (nth > 1 ? `:${nth}` : ''), attributes[index] as T];
  });
  return names.filter(([, { uuid }]) => wanted.length === 0 || wanted.map(plainUuid).includes(plainUuid(uuid)));
}

/** A binding for noble on a ble-host stack. noble's API cannot fail a request, so that is the event `attError`. */
export class HciBinding extends EventEmitter {
  readonly stack: HostStack;
  readonly address: string;
  /** For the next scan. */
  activeScan = true;
  /** For the next connection. */
  wanted = wantedOnAir();
  readonly bonds: BondStorage;
  /** Whether its controller hears extended advertising. */
  readonly extended: boolean;
  readonly #heard = new Map<string, BleAddress & { connectable: boolean }>();
  readonly #peers = new Map<string, Peer>();
  readonly #attempts = new Map<string, () => void>();
  #scanner: Scanner | undefined;
  #uuids: string[] = [];
  #newLink = parametersFromAir(0, 0, 0);

  constructor(stack: HostStack, address: string, { bonds, extended }: Pick<HciBinding, 'bonds' | 'extended'>) {
    super();
    this.stack = stack;
    this.address = address;
    this.bonds = bonds;
    this.extended = extended;
    stack.on('newLink', (parameters: ConnectionParameters) => (this.#newLink = parameters));
    stack.on('advertisement', (report: AdvertisingReport) => this.#discovered(report));
  }

  /** What noble's API has no words for, of one link. */
  extrasOf(id: string): LinkExtras {
    return this.#peer(id);
  }

  init(): void {
    this.emit('addressChange', this.address.toLowerCase());
    this.emit('stateChange', 'poweredOn');
  }

  startScanning(uuids: string[] = []): void {
    this.#uuids = uuids.map(plainUuid);
    this.#scanner?.stopScan();
    this.#scanner = startScan(this.stack, this.activeScan);
    this.emit('scanStart', false);
  }

  stopScanning(): void {
    this.#scanner?.stopScan();
    this.#scanner = undefined;
    this.emit('scanStop');
  }

  connect(id: string): void {
    const { address, addressType } = this.#heard.get(id) as BleAddress;
    let cancelled = false;
    const attempt = this.stack.connect(addressType, address, this.wanted, (connection) =>
      cancelled ? connection.disconnect() : this.#connected(id, connection),
    );
    this.#attempts.set(id, () => {
      cancelled = true;
      attempt.cancel(() => {});
      this.#peers.get(id)?.connection.disconnect();
    });
  }

  cancelConnect(id: string): void {
    this.#attempts.get(id)?.();
  }

  disconnect(id: string): void {
    this.#peer(id).connection.disconnect();
  }

  updateRssi(id: string): void {
    this.#peer(id).connection.readRssi((_status, rssi) => this.emit('rssiUpdate', id, rssi));
  }

  discoverServices(id: string, uuids?: string[]): void {
    const { connection, services } = this.#peer(id);
    connection.gatt.discoverAllPrimaryServices((all) => {
      const found = named(all, uuids);
      for (const [name, service] of found) services.set(name, service);
      this.emit(
        'servicesDiscover',
        id,
        found.map(([name]) => name),
      );
    });
  }

  discoverCharacteristics(id: string, service: string, uuids?: string[]): void {
    const { services, characteristics } = this.#peer(id);
    services.get(service)?.discoverCharacteristics((all) => {
      const found = named(all, uuids).map(([uuid, characteristic]) => {
        characteristics.set(`${service}/${uuid}`, characteristic);
        characteristic.removeAllListeners('change').on('change', (value, isIndication, confirm) => {
          if (isIndication) confirm();
          this.emit('read', id, service, uuid, value, true);
        });
        return {
          uuid,
          properties: Object.entries(characteristic.properties).flatMap(([name, has]) => (has ? [name] : [])),
        };
      });
      this.emit('characteristicsDiscover', id, service, found);
    });
  }

  discoverDescriptors(id: string, service: string, uuid: string): void {
    const { descriptors } = this.#peer(id);
    this.#characteristic(id, service, uuid).discoverDescriptors((all) => {
      const found = named(all);
      for (const [name, descriptor] of found) descriptors.set(`${service}/${uuid}/${name}`, descriptor);
      this.emit(
        'descriptorsDiscover',
        id,
        service,
        uuid,
        found.map(([name]) => name),
      );
    });
  }

  read(id: string, service: string, uuid: string): void {
    this.#characteristic(id, service, uuid).read((error, value) =>
      this.#answer(error, 'read', id, service, uuid, value, false),
    );
  }

  write(id: string, service: string, uuid: string, data: Buffer, withoutResponse: boolean): void {
    const characteristic = this.#characteristic(id, service, uuid);
    const done = (error = 0) => this.#answer(error, 'write', id, service, uuid);
    if (withoutResponse) characteristic.writeWithoutResponse(data, undefined, () => done());
    else characteristic.write(data, done);
  }

  notify(id: string, service: string, uuid: string, on: boolean): void {
    const characteristic = this.#characteristic(id, service, uuid);
    const { notify } = characteristic.properties;
    characteristic.writeCCCD(on && notify, on && !notify, (error) =>
      this.#answer(error, 'notify', id, service, uuid, on),
    );
  }

  readValue(id: string, ...path: [string, string, string]): void {
    this.#peer(id)
      .descriptors.get(path.join('/'))
      ?.read((error, value) => this.#answer(error, 'valueRead', id, ...path, value));
  }

  writeValue(id: string, service: string, uuid: string, name: string, data: Buffer): void {
    const path = [service, uuid, name];
    this.#peer(id)
      .descriptors.get(path.join('/'))
      ?.write(data, (error) => this.#answer(error, 'valueWrite', id, ...path));
  }

  #answer(error: number, event: string, id: string, ...result: unknown[]): void {
    if (error) this.emit('attError', id, error);
    else this.emit(event, id, ...result);
  }

  #discovered({ address, addressType, kind, data, rssi }: AdvertisingReport): void {
    const id = address.replaceAll(':', '').toLowerCase();
    const connectable =
      kind === 'scan-response'
        ? Boolean(this.#heard.get(id)?.connectable)
        : kind === 'connectable' || kind === 'directed';
    this.#heard.set(id, { address, addressType, connectable });
    const { name, shortName, uuids, txPower, manufacturerData, serviceData } = decodeAdvertisingData(data);
    if (!this.#scanner || (this.#uuids.length > 0 && !uuids.some((uuid) => this.#uuids.includes(uuid)))) return;
    // noble keeps the earlier value of a field that is undefined.
    const listOrNone = <T>(list: T[]) => (list.length > 0 ? list : undefined);
    const advertisement = {
      localName: name ?? shortName,
      txPowerLevel: txPower,
      manufacturerData,
      serviceUuids: listOrNone(uuids),
      serviceData: listOrNone(Object.entries(serviceData).map(([uuid, value]) => ({ uuid, data: value }))),
    };
    this.emit(
      'discover',
      id,
      address.toLowerCase(),
      addressType,
      connectable,
      advertisement,
      rssi,
      kind !== 'broadcast',
    );
  }

  #connected(id: string, connection: Connection): void {
    let established = false;
    this.#peers.set(id, {
      connection,
      pairing: new Pairing(connection),
      parameters: new LinkParameters(connection, this.#newLink, (text) =>
        this.emit('note', `${connection.peerAddress} ${text}`),
      ),
      services: new Map(),
      characteristics: new Map(),
      descriptors: new Map(),
    });
    connection.on('disconnect', (reason) => {
      this.#peers.delete(id);
      if (established) this.emit('disconnect', id, reason);
      else this.emit('connect', id, new EndedAtOnce(reason));
    });
    // A controller reports a connection before the peer has answered once. The exchange proves that it is there.
    connection.gatt.exchangeMtu(() => {
      established = true;
      this.emit('onMtu', id, connection.gatt.currentMtu);
      this.emit('connect', id, null);
    });
  }

  #peer(id: string): Peer {
    const peer = this.#peers.get(id);
    if (!peer) throw new Error(`${id} is not connected`);
    return peer;
  }

  #characteristic(id: string, service: string, uuid: string): RemoteCharacteristic {
    const characteristic = this.#peer(id).characteristics.get(`${service}/${uuid}`);
    if (!characteristic) throw new Error(`${uuid} has not been discovered on this link`);
    return characteristic;
  }
}
