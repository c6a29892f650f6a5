import { PNP_ID } from '../ble/gatt.js';
import type { GattClient } from './gatt-client.js';

export interface DeviceInformation {
  model?: string;
  serial?: string;
  firmware?: string;
  hardware?: string;
  software?: string;
  manufacturer?: string;
  pnpId?: { source: number; vendor: number; product: number; version: number };
}

const SERVICE = 0x180a;
const TEXTS = {
  model: 0x2a24,
  serial: 0x2a25,
  firmware: 0x2a26,
  hardware: 0x2a27,
  software: 0x2a28,
  manufacturer: 0x2a29,
};

/** Reads the Device Information values that the peer has. */
export async function readDeviceInformation(gatt: GattClient): Promise<DeviceInformation> {
  const information: DeviceInformation = {};
  for (const [name, uuid] of Object.entries(TEXTS) as [keyof typeof TEXTS, number][]) {
    for (const one of await gatt.all(uuid, SERVICE)) information[name] = (await gatt.read(one)).toString();
  }
  for (const one of await gatt.all(0x2a50, SERVICE)) {
    const id = await gatt.read(one);
    information.pnpId = PNP_ID.parse(id);
    if (!information.pnpId)
      throw gatt.live.failure(`the PnP ID has ${id.length} bytes, not 7`, { code: 'malformed-value' });
  }
  return information;
}
