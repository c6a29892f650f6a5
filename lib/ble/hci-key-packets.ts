// HCI packets that our host and controller do not use, but in which another stack may carry a key.
import { address, bytes, counted, rest, secret, struct, u8, u16, u24, u32 } from './fields.js';
import { Commands, key } from './hci-commands.js';
import { Events, le } from './hci-events.js';
import { Protocol } from './layout.js';

const NONE = {};
const passkey = secret(u32);
const linkKeys = { keys: counted(struct({ peer: address, key })) };
const outOfBand = { hash: key, randomizer: key };
const extendedOutOfBand = { ...outOfBand, hash256: key, randomizer256: key };
const physicalLink = { link: u8, keySize: u8, keyType: u8, key: secret(rest) };
const big = { big: u8, set: u8, streams: u8, sduInterval: u24 };
const bigFormat = { phys: u8, packing: u8, framing: u8 };
const broadcastCode = { encrypted: u8, key };

/** The opcode, the parameters, and what follows the status in the answer. */
// prettier-ignore
export const KeyCommands = new Protocol({
  LinkKeyRequestReply: [0x040b, { peer: address, key }, { peer: address }],
  PinCodeRequestReply: [0x040d, { peer: address, pinSize: secret(u8), pin: key }, { peer: address }],
  UserPasskeyRequestReply: [0x042e, { peer: address, passkey }, { peer: address }],
  RemoteOobDataRequestReply: [0x0430, { peer: address, ...outOfBand }, { peer: address }],
  CreatePhysicalLink: [0x0435, physicalLink, NONE],
  AcceptPhysicalLink: [0x0436, physicalLink, NONE],
  RemoteOobExtendedDataRequestReply: [0x0445, { peer: address, ...extendedOutOfBand }, { peer: address }],
  WriteStoredLinkKey: [0x0c11, linkKeys, { written: u8 }],
  ReadLocalOobData: [0x0c57, NONE, outOfBand],
  ReadLocalOobExtendedData: [0x0c7d, NONE, extendedOutOfBand],
  LeCreateBig: [0x2068, { ...big, longestSdu: u16, transportLatency: u16, retransmissions: u8, ...bigFormat, ...broadcastCode }, NONE],
  LeCreateBigTest: [0x2069, {
    ...big, isoInterval: u16, subevents: u8, longestSdu: u16, longestPdu: u16, ...bigFormat, burst: u8, repetitions: u8,
    pretransmission: u8, ...broadcastCode,
  }, NONE],
  LeBigCreateSync: [0x206b, { big: u8, syncHandle: u16, ...broadcastCode, subevents: u8, syncTimeout: u16, indices: counted(u8) }, NONE],
  // The parameters of a test may be the key of a resolvable tag.
  LeSetDecisionInstructions: [0x2081, { tests: u8, flags: u8, field: u8, parameters: secret(rest) }, NONE],
  ZephyrReadStaticAddresses: [0xfc09, NONE, { addresses: counted(struct({ address, identityRoot: key })) }],
  ZephyrReadKeyHierarchyRoots: [0xfc0a, NONE, { identityRoot: key, encryptionRoot: key }],
} as const, Commands.framing);

export const KeyEvents = new Protocol(
  {
    ReturnLinkKeys: [0x15, linkKeys],
    LinkKeyNotification: [0x18, { peer: address, key, keyType: u8 }],
    // It may echo any command.
    LoopbackCommand: [0x19, { opcode: u16, length: u8, parameters: secret(rest) }],
    UserPasskeyNotification: [0x3b, { peer: address, passkey }],
    LeGenerateDhKeyComplete: [le(0x09), { status: u8, key: secret(bytes(32)) }],
  } as const,
  Events.framing,
);
