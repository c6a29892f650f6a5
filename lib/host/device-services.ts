import { PNP_ID } from '../ble/gatt.js';
import type { Connection } from '../stack/connection.js';
import type { LocalCharacteristic, LocalService } from '../stack/gatt/database.js';

export const NUS = {
  service: '6e400001b5a3f393e0a9e50e24dcca9e',
  /** The central writes here. */
  rx: '6e400002b5a3f393e0a9e50e24dcca9e',
  tx: '6e400003b5a3f393e0a9e50e24dcca9e',
};

/** The `source` of a PnP ID whose vendor is one of USB's. */
const USB_VENDOR = 2;

export function batteryService(): { definition: LocalService; set(percent: number, tell: Iterable<Connection>): void } {
  const level: LocalCharacteristic = { uuid: 0x2a19, properties: ['read', 'notify'], value: Buffer.of(100) };
  return {
    definition: { uuid: 0x180f, characteristics: [level] },
    set(percent, tell) {
      level.value = Buffer.of(percent);
      for (const { server } of tell) server.notify(level, level.value);
    },
  };
}

export function deviceInformationService(manufacturer: string, vendor: number, product: number): LocalService {
  return {
    uuid: 0x180a,
    characteristics: [
      { uuid: 0x2a29, properties: ['read'], value: Buffer.from(manufacturer) },
      {
        uuid: 0x2a50,
        properties: ['read'],
        value: PNP_ID.build({ source: USB_VENDOR, vendor, product, version: 0x100 }),
      },
    ],
  };
}

/** The Nordic UART Service. As in the SDK, what does not fit the link's MTU is dropped. */
export function uartService(onData: (data: Buffer) => void): {
  definition: LocalService;
  send(connection: Connection, data: Buffer): void;
} {
  const tx: LocalCharacteristic = { uuid: NUS.tx, properties: ['notify'] };
  const rx: LocalCharacteristic = {
    uuid: NUS.rx,
    properties: ['write', 'writeWithoutResponse'],
    onWrite: (_, value) => onData(value),
  };
  return {
    definition: { uuid: NUS.service, characteristics: [tx, rx] },
    send: ({ server }, data) => void server.notify(tx, data),
  };
}
