// HCI events (Core Specification, 4.E.7.7).
import { address, bytes, counted, i8, rest, struct, u8, u16, withLength } from './fields.js';
import { H4, h4Framing } from './h4.js';
import { handle, peer, wantedParameters } from './hci-commands.js';
import { type Framing, type NameIn, type PacketOf, Protocol } from './layout.js';

const LE_META = 0x3e;
/** An LE event is known by the code of LE Meta and its own. */
export const le = (subevent: number) => (LE_META << 8) | subevent;
/** The code in our table. `first` is an event's first byte, which counts only in LE Meta. */
export const eventCodeOf = (code: number, first: number): number => (code === LE_META ? le(first) : code);

const status = u8;
const parameters = { interval: u16, latency: u16, timeout: u16 };
const newLink = { status, handle, role: u8, ...peer };
const enhancedLink = { ...newLink, ownPrivateAddress: address, peerPrivateAddress: address, ...parameters };
const target = { targetType: u8, target: address };

// prettier-ignore
const TABLE = {
  ClassicConnectionComplete: [0x03, { status, handle, peer: address, linkType: u8, encrypted: u8 }],
  DisconnectionComplete: [0x05, { status, handle, reason: u8 }],
  EncryptionChange: [0x08, { status, handle, encrypted: u8 }],
  ReadRemoteVersionComplete: [0x0c, { status, handle, version: u8, company: u16, subversion: u16 }],
  CommandComplete: [0x0e, { credits: u8, opcode: u16, result: rest }],
  CommandStatus: [0x0f, { status, credits: u8, opcode: u16 }],
  HardwareError: [0x10, { code: u8 }],
  NumberOfCompletedPackets: [0x13, { links: counted(struct({ handle, packets: u16 })) }],
  DataBufferOverflow: [0x1a, { linkType: u8 }],
  EncryptionKeyRefreshComplete: [0x30, { status, handle }],
  EncryptionChangeV2: [0x59, { status, handle, encrypted: u8, keySize: u8 }],
  LeConnectionComplete: [le(0x01), { ...newLink, ...parameters, clockAccuracy: u8 }],
  LeAdvertisingReport: [le(0x02), { reports: counted(struct({ kind: u8, ...peer, data: withLength(u8), rssi: i8 })) }],
  LeConnectionUpdateComplete: [le(0x03), { status, handle, ...parameters }],
  LeReadRemoteFeaturesComplete: [le(0x04), { status, handle, features: bytes(8) }],
  LeLongTermKeyRequest: [le(0x05), { handle, rand: bytes(8), ediv: u16 }],
  LeRemoteConnectionParameterRequest: [le(0x06), { handle, ...wantedParameters }],
  LeDataLengthChange: [le(0x07), { handle, txOctets: u16, txTime: u16, rxOctets: u16, rxTime: u16 }],
  LeEnhancedConnectionComplete: [le(0x0a), { ...enhancedLink, clockAccuracy: u8 }],
  LeDirectedAdvertisingReport: [le(0x0b), { reports: counted(struct({ kind: u8, ...peer, ...target, rssi: i8 })) }],
  LePhyUpdateComplete: [le(0x0c), { status, handle, txPhy: u8, rxPhy: u8 }],
  LeExtendedAdvertisingReport: [le(0x0d), { reports: counted(struct({
    properties: u16, ...peer, primaryPhy: u8, secondaryPhy: u8, sid: u8, power: i8, rssi: i8, periodicInterval: u16, ...target,
    data: withLength(u8),
  })) }],
  LeScanTimeout: [le(0x11), {}],
  LeAdvertisingSetTerminated: [le(0x12), { status, set: u8, handle, events: u8 }],
  LeEnhancedConnectionCompleteV2: [le(0x29), { ...enhancedLink, clockAccuracy: u8, set: u8, syncHandle: u16 }],
} as const;

const plain = h4Framing(H4.Event, u8);
const framing: Framing = {
  mayGrow: true,
  wrap: (code, body) =>
    code > 0xff ? plain.wrap(LE_META, Buffer.concat([Buffer.of(code & 0xff), body])) : plain.wrap(code, body),
  unwrap(packet) {
    const frame = plain.unwrap(packet);
    const subevent = frame?.code === LE_META ? frame.body[0] : undefined;
    return frame && subevent !== undefined ? { ...frame, code: le(subevent), body: frame.body.subarray(1) } : frame;
  },
};

/** The packets include their H4 type. */
export const Events = new Protocol(TABLE, framing);

export type EventName = NameIn<typeof TABLE>;
export type HciEvent<Name extends EventName = EventName> = PacketOf<typeof TABLE, Name>;

export const NEW_LINK_EVENTS = [
  'LeConnectionComplete',
  'LeEnhancedConnectionComplete',
  'LeEnhancedConnectionCompleteV2',
] as const;
export type NewLink = HciEvent<(typeof NEW_LINK_EVENTS)[number]>;

export const isNewLink = (event: HciEvent | undefined): event is NewLink =>
  NEW_LINK_EVENTS.some((name) => name === event?.name);

/** The values of Set Event Mask and LE Set Event Mask. An event's bit is its code less one. */
export interface EventMasks {
  mask: Buffer;
  leMask: Buffer;
}

const UNMASKABLE: EventName[] = ['CommandComplete', 'CommandStatus', 'NumberOfCompletedPackets'];
/** Only Set Event Mask Page 2 turns these on. Without it a controller sends the first version of the event. */
const ON_SECOND_PAGE: EventName[] = ['EncryptionChangeV2'];

function bitsOf(name: EventName): [mask: keyof EventMasks, bit: number][] {
  const code = Events.codeOf(name);
  if (UNMASKABLE.includes(name)) return [];
  return code > 0xff
    ? [
        ['mask', LE_META - 1],
        ['leMask', (code & 0xff) - 1],
      ]
    : [['mask', code - 1]];
}

export function masksFor(names: EventName[]): EventMasks {
  const masks = { mask: Buffer.alloc(8), leMask: Buffer.alloc(8) };
  for (const [which, bit] of names.filter((name) => !ON_SECOND_PAGE.includes(name)).flatMap(bitsOf))
    masks[which][bit >> 3] = masks[which].readUInt8(bit >> 3) | (1 << (bit & 7));
  return masks;
}

export const masksAllow = (masks: EventMasks, name: EventName): boolean =>
  bitsOf(name).every(([which, bit]) => (masks[which][bit >> 3] ?? 0) & (1 << (bit & 7)));

/** What a controller has after a reset. */
export const DEFAULT_MASKS: EventMasks = {
  mask: Buffer.from('ffffffffff1f0000', 'hex'),
  leMask: Buffer.from('1f00000000000000', 'hex'),
};
