import { type AclPacket, Channel, frameStartIn, parseAcl } from '../../ble/acl.js';
import { decodeAdvertisingData } from '../../ble/advertising-data.js';
import { AdvertisingReader } from '../../ble/advertising-reports.js';
import { parametersFromAir, requestFromAir } from '../../ble/connection-parameters.js';
import { SeenDevices, type SeenServer, type Side } from '../../ble/discovery.js';
import { H4 } from '../../ble/h4.js';
import { answerOf } from '../../ble/hci-answers.js';
import { Commands, isLeCommand } from '../../ble/hci-commands.js';
import { Events, type HciEvent, isNewLink, type NewLink } from '../../ble/hci-events.js';
import { Role, Status } from '../../ble/hci-values.js';
import type { RecordedPacket, Recording } from '../../ble/recording.js';
import type { Body, Capture, CapturedLink, CaptureEvent } from './events.js';
import { LinkReader } from './link.js';
import { nameAttributes } from './naming.js';

/** More connection handles than one adapter has. */
const HANDLES = 2 ** 16;
const LE_CHANNELS: (number | undefined)[] = [Channel.Att, Channel.Signalling, Channel.Smp];
/** The reasons that a host may give for ending a link. */
const GIVEN_REASONS: number[] = [
  Status.AuthenticationFailure,
  Status.EndedByPeer,
  Status.PeerLowOnResources,
  Status.PeerPoweringOff,
  Status.UnacceptableParameters,
];

const beginsLeFrame = ({ continues, data }: AclPacket) =>
  !continues && LE_CHANNELS.includes(frameStartIn(data)?.channel);

const parametersIn = ({ interval, latency, timeout }: NewLink | HciEvent<'LeConnectionUpdateComplete'>) =>
  parametersFromAir(interval, latency, timeout);

interface OpenLink {
  link: CapturedLink;
  reader: LinkReader;
}

/** Follows the packets of a capture, and sorts what they say into links. */
class HciReader {
  readonly events: CaptureEvent[] = [];
  readonly links = new Map<CapturedLink, Record<Side, SeenServer>>();
  classicLinks = 0;
  readonly #open = new Map<number, OpenLink | 'classic'>();
  readonly #devices = new SeenDevices();
  readonly #advertising = new AdvertisingReader();
  readonly #heard = new Map<string, { name?: string; advertisement?: Buffer; response?: Buffer }>();
  #lastEnded: number | undefined;
  #packet!: RecordedPacket;

  take(packet: RecordedPacket): void {
    this.#packet = packet;
    const { data, direction, timeMs } = packet;
    const acl = parseAcl(data);
    if (!acl) return data[0] === H4.Command ? this.#command(data) : this.#event(data);
    if (this.#open.has(this.#key(acl.handle)) || beginsLeFrame(acl))
      this.#linkOf(acl.handle)?.take(direction === 'sent' ? 'host' : 'peer', acl, timeMs);
  }

  #add<T extends Body>(body: T, link?: CapturedLink): T {
    const event = body as T & CaptureEvent;
    event.at = this.#packet.number;
    event.timeMs = this.#packet.timeMs;
    event.link = link?.number;
    this.events.push(event);
    link?.events.push(event);
    return event;
  }

  #key(handle: number): number {
    return this.#packet.adapter * HANDLES + handle;
  }

  #begin(handle: number, known: Partial<CapturedLink> = {}): OpenLink {
    const link: CapturedLink = { number: this.links.size + 1, role: 'central', events: [], ...known };
    const servers = this.#devices.serversOn(link.address);
    const knowAs = (address: string) => servers.peer.knowAs((link.address = address));
    const open = { link, reader: new LinkReader(servers, (body) => this.#add(body, link), knowAs) };
    this.links.set(link, servers);
    this.#open.set(this.#key(handle), open);
    return open;
  }

  /** The capture may have begun during the link. */
  #linkOf(handle: number): LinkReader | undefined {
    const open = this.#open.get(this.#key(handle)) ?? this.#begin(handle);
    return open === 'classic' ? undefined : open.reader;
  }

  #command(data: Buffer): void {
    const command = Commands.parseStart(data);
    if (command?.name === 'Reset') {
      for (const [key, open] of this.#open) {
        if (Math.floor(key / HANDLES) !== this.#packet.adapter) continue;
        if (open !== 'classic') open.reader.add({ type: 'host-reset' });
        this.#open.delete(key);
      }
    }
    if (!command || !('handle' in command) || command.handle === undefined) return;
    const { name, handle } = command;
    if (name === 'Disconnect') {
      const reader = this.#linkOf(handle);
      if (reader) reader.hostIsEnding = true;
    } else if (name === 'LeConnectionUpdate') {
      const { minInterval = 0, maxInterval = 0, latency = 0, timeout } = command;
      const request = timeout !== undefined && requestFromAir({ minInterval, maxInterval, latency, timeout });
      if (request) this.#linkOf(handle)?.add({ type: 'parameters-requested', by: 'host', request });
    } else if (name === 'LeRemoteConnectionParameterRequestNegativeReply')
      this.#linkOf(handle)?.add({ type: 'parameters-refused', by: 'host' });
    else if (name === 'LeEnableEncryption') this.#encrypting(handle);
    else if (name === 'LeLongTermKeyRequestNegativeReply')
      this.#linkOf(handle)?.add({ type: 'encryption-failed', reason: Status.KeyMissing });
  }

  #event(data: Buffer): void {
    const event = Events.parse(data, 'NumberOfCompletedPackets');
    if (isNewLink(event)) return this.#connected(event);
    switch (event?.name) {
      case 'ClassicConnectionComplete':
        if (event.status !== Status.Success) return;
        this.classicLinks++;
        return void this.#open.set(this.#key(event.handle), 'classic');
      case 'DisconnectionComplete':
        return this.#disconnected(event);
      case 'EncryptionChange':
      case 'EncryptionChangeV2':
      case 'EncryptionKeyRefreshComplete':
        return this.#encrypted(event);
      case 'CommandComplete':
      case 'CommandStatus': {
        const { opcode = 0, status: reason } = answerOf(event) ?? {};
        if (reason && isLeCommand(opcode)) this.#add({ type: 'command-refused', opcode, reason });
        return;
      }
      case 'LeConnectionUpdateComplete':
        return void this.#linkOf(event.handle)?.add(
          event.status
            ? { type: 'parameters-refused', by: 'peer' }
            : { type: 'parameters-changed', parameters: parametersIn(event) },
        );
      case 'LeRemoteConnectionParameterRequest': {
        const request = requestFromAir(event);
        return void this.#linkOf(event.handle)?.add({ type: 'parameters-requested', by: 'peer', request });
      }
      case 'LeLongTermKeyRequest':
        return this.#encrypting(event.handle);
      default:
        if (event) this.#hear(event);
    }
  }

  #hear(event: HciEvent): void {
    for (const { address, kind, data: fields } of this.#advertising.reportsIn(event) ?? []) {
      const heard = this.#heard.get(address) ?? {};
      const part = kind === 'scan-response' ? 'response' : 'advertisement';
      if (heard[part]?.equals(fields)) continue;
      this.#heard.set(address, { ...heard, name: decodeAdvertisingData(fields).name ?? heard.name, [part]: fields });
    }
  }

  #connected(event: NewLink): void {
    const { status, handle, peer: address } = event;
    if (status) return void this.#add({ type: 'connect-failed', address, reason: status });
    const role = event.role === Role.central ? 'central' : 'peripheral';
    const { name, advertisement } = this.#heard.get(address) ?? {};
    const { reader } = this.#begin(handle, { address, role, name, advertisement });
    reader.add({ type: 'connected', address, role, parameters: parametersIn(event) });
  }

  #disconnected({ status, handle, reason }: HciEvent<'DisconnectionComplete'>): void {
    const key = this.#key(handle);
    // Some stacks report one disconnection twice.
    if (status !== Status.Success || (this.#lastEnded === key && !this.#open.has(key))) return;
    this.#lastEnded = key;
    const reader = this.#linkOf(handle);
    const isHosts = reader?.hostIsEnding || reason === Status.EndedByLocalHost;
    const by = isHosts ? 'host' : GIVEN_REASONS.includes(reason) && 'peer';
    reader?.add({ type: 'disconnected', reason, ...(by && { by }) });
    this.#open.delete(key);
  }

  #encrypting(handle: number): void {
    const reader = this.#linkOf(handle);
    if (!reader?.pairing) reader?.add({ type: 'encrypting' });
  }

  #encrypted({ status, handle, encrypted }: { status: number; handle: number; encrypted?: number }): void {
    const reader = this.#linkOf(handle);
    if (!reader || (status === Status.Success && encrypted === 0)) return;
    reader.add(
      status ? { type: 'encryption-failed', reason: status } : { type: 'encrypted', afterPairing: !!reader.pairing },
    );
    reader.pairing = undefined;
  }
}

export function captureOf(
  name: string,
  { format, packets, losses }: Recording,
  unit: Capture['unit'] = 'packet',
): Capture {
  const reader = new HciReader();
  for (const packet of packets) reader.take(packet);
  const more = [...reader.links].flatMap(([link, servers]) => nameAttributes(link, servers));
  const events = [...reader.events, ...more].sort((a, b) => a.at - b.at);
  const { classicLinks, links } = reader;
  return {
    name,
    format,
    unit,
    losses,
    links: [...links.keys()],
    events,
    classicLinks,
    endMs: packets.at(-1)?.timeMs ?? 0,
  };
}
