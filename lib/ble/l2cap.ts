// L2CAP's signalling on LE, and the frames of a credit-based channel (Core Specification, 3.A.4 and 3.A.3.4).
import { rest, u8, u16 } from './fields.js';
import { wantedParameters } from './hci-commands.js';
import { type Framing, Layout, type NameIn, type PacketOf, Protocol } from './layout.js';

/** An answer has the `id` of its request. */
const id = u8;
const terms = { mtu: u16, mps: u16, credits: u16 };

const TABLE = {
  CommandReject: [0x01, { id, reason: u16, data: rest }],
  DisconnectionRequest: [0x06, { id, destination: u16, source: u16 }],
  DisconnectionResponse: [0x07, { id, destination: u16, source: u16 }],
  ConnectionParameterUpdateRequest: [0x12, { id, ...wantedParameters }],
  ConnectionParameterUpdateResponse: [0x13, { id, result: u16 }],
  LeCreditBasedConnectionRequest: [0x14, { id, psm: u16, source: u16, ...terms }],
  LeCreditBasedConnectionResponse: [0x15, { id, destination: u16, ...terms, result: u16 }],
  FlowControlCredit: [0x16, { id, channel: u16, credits: u16 }],
} as const;

const HEADER = new Layout({ code: u8, id, length: u16, data: rest });

/** The length stands between the id and the other fields. */
const framing: Framing = {
  wrap: (code, body) => HEADER.build({ code, id: body.readUInt8(0), length: body.length - 1, data: body.subarray(1) }),
  unwrap(bytes) {
    const head = HEADER.parse(bytes);
    if (!head) return undefined;
    const body = Buffer.concat([Buffer.of(head.id), head.data]);
    return { code: head.code, body, isWhole: head.data.length === head.length };
  },
};

export const Signals = new Protocol(TABLE, framing);

export type SignalName = NameIn<typeof TABLE>;
export type Signal<Name extends SignalName = SignalName> = PacketOf<typeof TABLE, Name>;

/** The id of any signalling packet, even of an unknown one. */
export const signalIdIn = (bytes: Buffer): number | undefined => HEADER.parse(bytes)?.id;

export const RejectReason = { NotUnderstood: 0, InvalidChannel: 2 } as const;
/** The `data` of a rejection for an invalid channel. */
export const REJECTED_CHANNELS = new Layout({ local: u16, remote: u16 });
export const UpdateResult = { Accepted: 0, Rejected: 1 } as const;

export const ChannelResult = {
  SUCCESS: 0x00,
  PSM_NOT_SUPPORTED: 0x02,
  NO_RESOURCES: 0x04,
  INSUFFICIENT_AUTHENTICATION: 0x05,
  INSUFFICIENT_AUTHORIZATION: 0x06,
  ENCRYPTION_KEY_TOO_SHORT: 0x07,
  INSUFFICIENT_ENCRYPTION: 0x08,
  INVALID_SOURCE_CID: 0x09,
  SOURCE_CID_ALREADY_ALLOCATED: 0x0a,
  UNACCEPTABLE_PARAMETERS: 0x0b,
} as const;

/** The least MTU and the least frame size of a credit-based channel. */
export const LEAST_CHANNEL_MTU = 23;
export const LARGEST_FRAME = 65_533;

/** The payloads of an SDU's frames, joined. */
export const SDU = new Layout({ length: u16, data: rest });
