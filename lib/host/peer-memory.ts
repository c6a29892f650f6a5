import type { ParameterRequest } from '../ble/connection-parameters.js';
import type { Connection } from '../stack/connection.js';
import type { DescribedCharacteristic, RemoteService } from '../stack/gatt/client.js';
import type { Bond } from '../stack/smp/bonds.js';

export interface DiscoveredService extends RemoteService {
  characteristics: DescribedCharacteristic[];
}

export interface HidDescription {
  reportMap: Buffer;
  /** The value of each report's Report Reference, by the report's handle. */
  references: Map<number, Buffer>;
}

/** What a host has learnt about a peer. The host's habits decide how much of it is reused on a later link. */
export interface PeerMemory {
  services?: DiscoveredService[];
  databaseHash?: Buffer;
  /** This handle is fixed for the life of a bond, so any host knows it before discovery. */
  serviceChangedHandle?: number;
  hearsServiceChanged?: boolean;
  hid?: HidDescription;
  hasSubscribedToInputs?: boolean;
  preferredParameters?: ParameterRequest;
}

/** A peer's memory lasts as long as its bond. */
const ofBond = new WeakMap<Bond, PeerMemory>();

export const memoryOfBond = (bond: Bond | undefined): PeerMemory | undefined => bond && ofBond.get(bond);

export function memoryOn(connection: Connection | undefined): PeerMemory {
  const remembered = memoryOfBond(connection?.security.bond);
  const memory = remembered ?? {};
  connection?.security.on('paired', (bond) => {
    // A peer that pairs anew has forgotten what the host subscribed to.
    if (remembered) memory.hasSubscribedToInputs = memory.hearsServiceChanged = false;
    if (bond) ofBond.set(bond, memory);
  });
  return memory;
}

export function forgetAttributes(memory: PeerMemory): void {
  memory.services = memory.databaseHash = memory.hid = undefined;
  memory.hasSubscribedToInputs = memory.hearsServiceChanged = false;
}
