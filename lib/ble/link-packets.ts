import { type AclPacket, Channel, frameStartIn, parseAcl, Reassembler } from './acl.js';
import { NO_ADDRESS } from './address.js';
import { Att, type AttName } from './att.js';
import { answerIn, resultIn } from './hci-answers.js';
import { Commands } from './hci-commands.js';
import { type EventName, Events, isNewLink, NEW_LINK_EVENTS } from './hci-events.js';
import { Status } from './hci-values.js';
import { Smp } from './smp.js';

/** What an HCI packet says of a link. `att` is given by the first fragment of an ATT packet. */
type LinkPacket = { handle: number } & (
  | { type: 'connected'; peer: string }
  | { type: 'disconnected'; reason: number }
  | { type: 'data'; att: AttName | undefined }
);

const ENDS_AND_STARTS: (EventName | undefined)[] = [...NEW_LINK_EVENTS, 'DisconnectionComplete'];

/** The start of the PDU that this packet begins on that channel. */
function startOn(channel: number, acl: AclPacket): Buffer | undefined {
  const frame = acl.continues ? undefined : frameStartIn(acl.data);
  return frame?.channel === channel ? frame.payload : undefined;
}

export function linkPacketIn(packet: Buffer): LinkPacket | undefined {
  const acl = parseAcl(packet);
  if (acl && acl.data.length > 0) {
    const pdu = startOn(Channel.Att, acl);
    return { type: 'data', handle: acl.handle, att: pdu && Att.nameIn(pdu) };
  }
  const event = ENDS_AND_STARTS.includes(Events.nameIn(packet)) ? Events.parse(packet) : undefined;
  if (isNewLink(event) && event.status === Status.Success)
    return { type: 'connected', handle: event.handle, peer: event.peer };
  if (event?.name === 'DisconnectionComplete' && event.status === Status.Success)
    return { type: 'disconnected', handle: event.handle, reason: event.reason };
  return undefined;
}

function addressIn(packet: Buffer, direction: 'sent' | 'received'): string | undefined {
  const command = Commands.parse(packet);
  if (command?.name === 'LeSetRandomAddress' || command?.name === 'LeSetAdvertisingSetRandomAddress')
    return command.address;
  if (Events.nameIn(packet) === 'CommandComplete') return resultIn(answerIn(packet), 'ReadPublicAddress')?.address;
  const acl = direction === 'sent' ? parseAcl(packet) : undefined;
  const pdu = acl && startOn(Channel.Smp, acl);
  const given = pdu && Smp.parse(pdu);
  return given?.name === 'IdentityAddressInformation' ? given.address : undefined;
}

/**
 * The host's own address, if this packet sets it, reads it or sends it to the peer. With privacy the controller never
 * learns the identity address, which is the one that a bonded peer prints.
 */
export function ownAddressIn(packet: Buffer, direction: 'sent' | 'received'): string | undefined {
  const address = addressIn(packet, direction);
  return address === NO_ADDRESS ? undefined : address;
}

/** The values of the write requests and commands among the packets of one direction. */
export function valuesWrittenIn(packets: Buffer[]): Buffer[] {
  const links = new Map<number, Reassembler>();
  return packets.flatMap((packet) => {
    const acl = parseAcl(packet);
    if (!acl) return [];
    if (!links.has(acl.handle)) links.set(acl.handle, new Reassembler());
    const frame = links.get(acl.handle)?.push(acl).frame;
    const pdu = frame?.channel === Channel.Att ? Att.parse(frame.payload) : undefined;
    return pdu?.name === 'WriteRequest' || pdu?.name === 'WriteCommand' ? [pdu.value] : [];
  });
}
