import { addressFromAir } from './address.js';
import { H4, leEventOf } from './h4.js';

/** What an HCI packet says of a link. `attOpcode` is given by the first fragment of an ATT packet. */
export type LinkPacket = { handle: number } & (
  | { type: 'connected'; peer: string }
  | { type: 'disconnected'; reason: number }
  | { type: 'data'; attOpcode: number | undefined }
);

/** LE Connection Complete, and the two enhanced versions, which begin alike. */
const CONNECTED = [0x01, 0x0a, 0x29];
const [DISCONNECTED, COMMAND_COMPLETE] = [0x05, 0x0e];
const [READ_ADDRESS, SET_ADDRESS, SET_ADVERTISING_ADDRESS] = [0x1009, 0x2005, 0x2035];
const [HANDLE_BITS, CONTINUING, ATT_CHANNEL] = [0x0fff, 1, 4];

export function linkPacketIn(packet: Buffer): LinkPacket | undefined {
  const handleAt = (at: number) => packet.readUInt16LE(at) & HANDLE_BITS;
  if (packet[0] === H4.Acl && packet.length > 5) {
    const beginsAtt = ((packet.readUInt8(2) >> 4) & 3) !== CONTINUING && packet[7] === ATT_CHANNEL && packet[8] === 0;
    return { type: 'data', handle: handleAt(1), attOpcode: beginsAtt ? packet[9] : undefined };
  }
  if (CONNECTED.includes(leEventOf(packet) ?? 0) && packet[4] === 0 && packet.length >= 15)
    return { type: 'connected', handle: handleAt(5), peer: addressFromAir(packet.subarray(9, 15)) };
  if (packet[0] === H4.Event && packet[1] === DISCONNECTED && packet[3] === 0 && packet.length >= 7)
    return { type: 'disconnected', handle: handleAt(4), reason: packet.readUInt8(6) };
  return undefined;
}

/** The address that a host gives its controller in this packet, or reads from it. */
export function ownAddressIn(packet: Buffer): string | undefined {
  if (packet.length < 10) return undefined;
  const sets = packet[0] === H4.Command && [SET_ADDRESS, SET_ADVERTISING_ADDRESS].includes(packet.readUInt16LE(1));
  const reads = packet[0] === H4.Event && packet[1] === COMMAND_COMPLETE && packet.readUInt16LE(4) === READ_ADDRESS;
  const address = packet.subarray(-6);
  return (sets || reads) && address.some(Boolean) ? addressFromAir(address) : undefined;
}
