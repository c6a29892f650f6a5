import type { BleAddress } from '../ble/address.js';
import type { NewLink } from '../ble/hci-events.js';
import { AttBearer } from './att.js';
import { GattClient } from './gatt/client.js';
import type { Database } from './gatt/database.js';
import { GattServer } from './gatt/server.js';
import { Channels, type ChannelServer } from './l2cap/channels.js';
import { Signalling } from './l2cap/signalling.js';
import { LinkControl } from './link-control.js';
import { LinkParameters } from './link-parameters.js';
import { Link, type LinkSetting } from './link.js';
import { Security, type SecuritySetting } from './smp/security.js';

export interface ConnectionSetting extends LinkSetting, SecuritySetting {
  database: Database;
  channelServers: ReadonlyMap<number, ChannelServer>;
}

/** All the protocol layers of one link, in either role. */
export class Connection {
  readonly link: Link;
  readonly control: LinkControl;
  readonly parameters: LinkParameters;
  readonly channels: Channels;
  readonly security: Security;
  readonly att: AttBearer;
  readonly client: GattClient;
  readonly server: GattServer;
  #identity: BleAddress;

  constructor(setting: ConnectionSetting, event: NewLink, ownAddress: string) {
    const link = (this.link = new Link(setting, event, ownAddress));
    const signalling = new Signalling(link);
    this.control = new LinkControl(link);
    this.parameters = new LinkParameters(link, this.control, signalling, event);
    this.channels = new Channels(link, signalling, setting.channelServers);
    this.security = new Security(link, setting);
    this.#identity = this.security.bond?.identity ?? link.peer;
    this.security.on('paired', (bond) => (this.#identity = bond?.identity ?? this.#identity));
    this.att = new AttBearer(link);
    this.client = new GattClient(this.att);
    this.server = new GattServer(setting.database, link, this.att, this.security, this);
    this.server.restoreSubscriptions();
  }

  /** The peer's identity address if a bond gives it, and otherwise its address on the air. */
  get identity(): BleAddress {
    return this.#identity;
  }
}
