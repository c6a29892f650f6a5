// HCI commands (Core Specification, 4.E.7).
import {
  address,
  bytes,
  counted,
  type Fields,
  i8,
  list,
  secret,
  struct,
  u8,
  u16,
  u24,
  uint,
  type Values,
  withLength,
} from './fields.js';
import { H4, h4Framing } from './h4.js';
import { Layout, type NameIn, type PacketOf, Protocol } from './layout.js';

export const handle = uint(2, 0x0fff);
export const key = secret(bytes(16));
/** Intervals count 1.25 ms, and the timeout 10 ms. */
export const wantedParameters = { minInterval: u16, maxInterval: u16, latency: u16, timeout: u16 };
export const peer = { peerType: u8, peer: address };

/** Marks a command that is answered by Command Status, and completed by a later event. */
const LATER = 'later';
const NONE = {};
const eventLength = { minEventLength: u16, maxEventLength: u16 };
const scanTiming = { interval: u16, window: u16 };
const legacyData = { data: withLength(u8, 31) };
const extendedData = { set: u8, operation: u8, fragmentPreference: u8, data: withLength(u8) };

/** The opcode, the parameters, what follows the status in the answer, and the octet and bit that announce the command. */
// prettier-ignore
const TABLE = {
  Disconnect: [0x0406, { handle, reason: u8 }, LATER, [0, 5]],
  ReadRemoteVersion: [0x041d, { handle }, LATER, [2, 7]],
  SetEventMask: [0x0c01, { mask: bytes(8) }, NONE, [5, 6]],
  Reset: [0x0c03, NONE, NONE, [5, 7]],
  HostBufferSize: [0x0c33, { aclSize: u16, synchronousSize: u8, aclBuffers: u16, synchronousBuffers: u16 }, NONE, [10, 6]],
  ReadLocalVersion: [0x1001, NONE, { hciVersion: u8, hciSubversion: u16, version: u8, company: u16, subversion: u16 }, [14, 3]],
  ReadLocalSupportedCommands: [0x1002, NONE, { commands: bytes(64) }],
  ReadLocalSupportedFeatures: [0x1003, NONE, { features: bytes(8) }, [14, 5]],
  ReadBufferSize: [0x1005, NONE, { aclSize: u16, synchronousSize: u8, aclBuffers: u16, synchronousBuffers: u16 }, [14, 7]],
  ReadPublicAddress: [0x1009, NONE, { address }, [15, 1]],
  ReadRssi: [0x1405, { handle }, { handle, rssi: i8 }, [15, 5]],
  LeSetEventMask: [0x2001, { mask: bytes(8) }, NONE, [25, 0]],
  LeReadBufferSize: [0x2002, NONE, { aclSize: u16, aclBuffers: u8 }, [25, 1]],
  LeReadLocalFeatures: [0x2003, NONE, { features: bytes(8) }, [25, 2]],
  LeSetRandomAddress: [0x2005, { address }, NONE, [25, 4]],
  LeSetAdvertisingParameters: [0x2006, { minInterval: u16, maxInterval: u16, kind: u8, ownType: u8, ...peer, channels: u8, filter: u8 }, NONE, [25, 5]],
  LeReadAdvertisingPower: [0x2007, NONE, { power: i8 }, [25, 6]],
  LeSetAdvertisingData: [0x2008, legacyData, NONE, [25, 7]],
  LeSetScanResponseData: [0x2009, legacyData, NONE, [26, 0]],
  LeSetAdvertisingEnable: [0x200a, { enable: u8 }, NONE, [26, 1]],
  LeSetScanParameters: [0x200b, { active: u8, ...scanTiming, ownType: u8, filter: u8 }, NONE, [26, 2]],
  LeSetScanEnable: [0x200c, { enable: u8, filterDuplicates: u8 }, NONE, [26, 3]],
  LeCreateConnection: [0x200d, { ...scanTiming, filter: u8, ...peer, ownType: u8, ...wantedParameters, ...eventLength }, LATER, [26, 4]],
  LeCreateConnectionCancel: [0x200e, NONE, NONE, [26, 5]],
  LeReadAcceptListSize: [0x200f, NONE, { size: u8 }, [26, 6]],
  LeClearAcceptList: [0x2010, NONE, NONE, [26, 7]],
  LeAddToAcceptList: [0x2011, peer, NONE, [27, 0]],
  LeRemoveFromAcceptList: [0x2012, peer, NONE, [27, 1]],
  LeConnectionUpdate: [0x2013, { handle, ...wantedParameters, ...eventLength }, LATER, [27, 2]],
  LeReadRemoteFeatures: [0x2016, { handle }, LATER, [27, 5]],
  // A host derives its keys with these two, so the text and the random number are secret too.
  LeEncrypt: [0x2017, { key, plaintext: key }, { encrypted: key }, [27, 6]],
  LeRand: [0x2018, NONE, { random: secret(bytes(8)) }, [27, 7]],
  LeEnableEncryption: [0x2019, { handle, rand: bytes(8), ediv: u16, key }, LATER, [28, 0]],
  LeLongTermKeyRequestReply: [0x201a, { handle, key }, { handle }, [28, 1]],
  LeLongTermKeyRequestNegativeReply: [0x201b, { handle }, { handle }, [28, 2]],
  LeReadSupportedStates: [0x201c, NONE, { states: bytes(8) }, [28, 3]],
  LeRemoteConnectionParameterRequestReply: [0x2020, { handle, ...wantedParameters, ...eventLength }, { handle }, [33, 4]],
  LeRemoteConnectionParameterRequestNegativeReply: [0x2021, { handle, reason: u8 }, { handle }, [33, 5]],
  LeSetDataLength: [0x2022, { handle, txOctets: u16, txTime: u16 }, { handle }, [33, 6]],
  LeReadSuggestedDataLength: [0x2023, NONE, { txOctets: u16, txTime: u16 }, [33, 7]],
  LeWriteSuggestedDataLength: [0x2024, { txOctets: u16, txTime: u16 }, NONE, [34, 0]],
  LeAddToResolvingList: [0x2027, { ...peer, peerIrk: key, localIrk: key }, NONE, [34, 3]],
  LeSetAddressResolutionEnable: [0x202d, { enable: u8 }, NONE, [35, 1]],
  LeReadMaximumDataLength: [0x202f, NONE, { txOctets: u16, txTime: u16, rxOctets: u16, rxTime: u16 }, [35, 3]],
  LeReadPhy: [0x2030, { handle }, { handle, txPhy: u8, rxPhy: u8 }, [35, 4]],
  LeSetDefaultPhy: [0x2031, { noPreference: u8, txPhys: u8, rxPhys: u8 }, NONE, [35, 5]],
  LeSetPhy: [0x2032, { handle, noPreference: u8, txPhys: u8, rxPhys: u8, options: u16 }, LATER, [35, 6]],
  LeSetAdvertisingSetRandomAddress: [0x2035, { set: u8, address }, NONE, [36, 1]],
  LeSetExtendedAdvertisingParameters: [0x2036, {
    set: u8, properties: u16, minInterval: u24, maxInterval: u24, channels: u8, ownType: u8, ...peer, filter: u8, power: i8,
    primaryPhy: u8, secondarySkip: u8, secondaryPhy: u8, sid: u8, notifyOfScans: u8,
  }, { power: i8 }, [36, 2]],
  LeSetExtendedAdvertisingData: [0x2037, extendedData, NONE, [36, 3]],
  LeSetExtendedScanResponseData: [0x2038, extendedData, NONE, [36, 4]],
  LeSetExtendedAdvertisingEnable: [0x2039, { enable: u8, sets: counted(struct({ set: u8, duration: u16, mostEvents: u8 })) }, NONE, [36, 5]],
  LeReadMaximumAdvertisingDataLength: [0x203a, NONE, { length: u16 }, [36, 6]],
  LeReadNumberOfAdvertisingSets: [0x203b, NONE, { sets: u8 }, [36, 7]],
  LeRemoveAdvertisingSet: [0x203c, { set: u8 }, NONE, [37, 0]],
  LeClearAdvertisingSets: [0x203d, NONE, NONE, [37, 1]],
  // `perPhy` has an entry for each bit of `phys`.
  LeSetExtendedScanParameters: [0x2041, { ownType: u8, filter: u8, phys: u8, perPhy: list(struct({ active: u8, ...scanTiming })) }, NONE, [37, 5]],
  LeSetExtendedScanEnable: [0x2042, { enable: u8, filterDuplicates: u8, duration: u16, period: u16 }, NONE, [37, 6]],
  LeExtendedCreateConnection: [0x2043, {
    filter: u8, ownType: u8, ...peer, phys: u8, perPhy: list(struct({ ...scanTiming, ...wantedParameters, ...eventLength })),
  }, LATER, [37, 7]],
} as const;

/** The packets include their H4 type. */
export const Commands = new Protocol(TABLE, h4Framing(H4.Command, u16));

export type CommandName = NameIn<typeof TABLE>;
export type Command<Name extends CommandName = CommandName> = PacketOf<typeof TABLE, Name>;
export type Result<Name extends CommandName> = (typeof TABLE)[Name][2] extends infer F extends Fields
  ? Values<F>
  : object;
export type WantedParameters = Values<typeof wantedParameters>;

export const opcodeOf = (group: number, command: number): number => (group << 10) | command;
export const isLeCommand = (opcode: number): boolean => opcode >> 10 === 0x08;
export const isVendorCommand = (opcode: number): boolean => opcode >> 10 === 0x3f;
export const endsLater = (name: CommandName): boolean => TABLE[name][2] === LATER;

export function resultLayoutOf(name: CommandName): Layout<Fields> {
  const fields = TABLE[name][2];
  return new Layout(fields === LATER ? NONE : fields);
}

/** The answer to Read Local Supported Commands, of a controller that has these. */
export function supportedCommands(names: CommandName[]): Buffer {
  const all = Buffer.alloc(64);
  for (const name of names) {
    const [octet, bit] = TABLE[name][3] ?? [];
    if (octet !== undefined && bit !== undefined) all[octet] = all.readUInt8(octet) | (1 << bit);
  }
  return all;
}

const SWITCHES = {
  advertising: ['LeSetAdvertisingEnable', 'LeSetExtendedAdvertisingEnable'],
  scanning: ['LeSetScanEnable', 'LeSetExtendedScanEnable'],
};

/** Whether this packet is a command that starts the activity. */
export function begins(activity: keyof typeof SWITCHES, packet: Uint8Array): boolean {
  const command = Commands.parseStart(Buffer.from(packet));
  return (
    command !== undefined && SWITCHES[activity].includes(command.name) && 'enable' in command && command.enable === 1
  );
}

export const HCI_RESET = Commands.build({ name: 'Reset' });
