// The Attribute Protocol (Core Specification, 3.F.3.4).
import { entries, list, rest, struct, u8, u16, uuid, withLength } from './fields.js';
import { type NameIn, type PacketOf, Protocol, type StartOf } from './layout.js';

const range = { first: u16, last: u16 };
const valued = { handle: u16, value: rest };
const part = { handle: u16, offset: u16, value: rest };
/** By the format of Find Information Response: a handle with a short UUID, or with a long one. */
const INFORMATION_SIZES = [0, 4, 18];

const TABLE = {
  ErrorResponse: [0x01, { request: u8, handle: u16, error: u8 }],
  ExchangeMtuRequest: [0x02, { mtu: u16 }],
  ExchangeMtuResponse: [0x03, { mtu: u16 }],
  FindInformationRequest: [0x04, range],
  FindInformationResponse: [0x05, { entries: entries(struct({ handle: u16, uuid }), INFORMATION_SIZES) }],
  FindByTypeValueRequest: [0x06, { ...range, type: u16, value: rest }],
  FindByTypeValueResponse: [0x07, { entries: list(struct(range)) }],
  ReadByTypeRequest: [0x08, { ...range, type: uuid }],
  ReadByTypeResponse: [0x09, { entries: entries(struct(valued)) }],
  ReadRequest: [0x0a, { handle: u16 }],
  ReadResponse: [0x0b, { value: rest }],
  ReadBlobRequest: [0x0c, { handle: u16, offset: u16 }],
  ReadBlobResponse: [0x0d, { value: rest }],
  ReadMultipleRequest: [0x0e, { handles: list(u16) }],
  ReadMultipleResponse: [0x0f, { values: rest }],
  ReadByGroupTypeRequest: [0x10, { ...range, type: uuid }],
  ReadByGroupTypeResponse: [0x11, { entries: entries(struct({ ...range, value: rest })) }],
  WriteRequest: [0x12, valued],
  WriteResponse: [0x13, {}],
  PrepareWriteRequest: [0x16, part],
  PrepareWriteResponse: [0x17, part],
  ExecuteWriteRequest: [0x18, { commit: u8 }],
  ExecuteWriteResponse: [0x19, {}],
  Notification: [0x1b, valued],
  Indication: [0x1d, valued],
  Confirmation: [0x1e, {}],
  ReadMultipleVariableRequest: [0x20, { handles: list(u16) }],
  ReadMultipleVariableResponse: [0x21, { values: rest }],
  MultipleNotification: [0x23, { entries: list(struct({ handle: u16, value: withLength(u16) })) }],
  WriteCommand: [0x52, valued],
} as const;

export const Att = new Protocol(TABLE);

export type AttName = NameIn<typeof TABLE>;
export type AttPdu<Name extends AttName = AttName> = PacketOf<typeof TABLE, Name>;
export type AttStart = StartOf<typeof TABLE>;
export type AttRequestName = Extract<AttName, `${string}Request`>;
export type AttRequest = AttPdu<AttRequestName>;
export type ResponseTo<Name extends AttRequestName> = Name extends `${infer Stem}Request`
  ? AttPdu<Extract<AttName, `${Stem}Response`>>
  : never;

export const isRequest = (name: AttName): name is AttRequestName => name.endsWith('Request');
const RESPONSES = new Map(Object.keys(TABLE).map((name) => [name, name.replace(/Request$/, 'Response')]));
export const responseTo = (name: AttRequestName): AttName => RESPONSES.get(name) as AttName;

/** A server ignores a command that it does not know, and refuses such a request. */
export const isCommandCode = (opcode: number): boolean => (opcode & 0x40) !== 0;

export const AttError = {
  INVALID_HANDLE: 0x01,
  READ_NOT_PERMITTED: 0x02,
  WRITE_NOT_PERMITTED: 0x03,
  INVALID_PDU: 0x04,
  INSUFFICIENT_AUTHENTICATION: 0x05,
  REQUEST_NOT_SUPPORTED: 0x06,
  INVALID_OFFSET: 0x07,
  INSUFFICIENT_AUTHORIZATION: 0x08,
  PREPARE_QUEUE_FULL: 0x09,
  ATTRIBUTE_NOT_FOUND: 0x0a,
  ATTRIBUTE_NOT_LONG: 0x0b,
  INSUFFICIENT_ENCRYPTION_KEY_SIZE: 0x0c,
  INVALID_ATTRIBUTE_VALUE_LENGTH: 0x0d,
  UNLIKELY_ERROR: 0x0e,
  INSUFFICIENT_ENCRYPTION: 0x0f,
  UNSUPPORTED_GROUP_TYPE: 0x10,
  INSUFFICIENT_RESOURCES: 0x11,
  DATABASE_OUT_OF_SYNC: 0x12,
  VALUE_NOT_ALLOWED: 0x13,
  WRITE_REQUEST_REJECTED: 0xfc,
  CLIENT_CHARACTERISTIC_CONFIGURATION_DESCRIPTOR_IMPROPERLY_CONFIGURED: 0xfd,
  PROCEDURE_ALREADY_IN_PROGRESS: 0xfe,
  OUT_OF_RANGE: 0xff,
} as const;

/** Whether this error marks the end of a long read. */
export const endsLongRead = (error: number): boolean =>
  error === AttError.INVALID_OFFSET || error === AttError.ATTRIBUTE_NOT_LONG;

/** Whether a host answers this error by pairing or encrypting. */
export const asksForSecurity = (error: number | undefined): boolean =>
  error === AttError.INSUFFICIENT_AUTHENTICATION || error === AttError.INSUFFICIENT_ENCRYPTION;

export const LEAST_MTU = 23;
export const LONGEST_VALUE = 512;
/** Enough for the longest value in any PDU. */
export const LARGEST_MTU = 517;
export const LAST_HANDLE = 0xffff;

/** How many bytes of a value fit such a PDU. */
export function roomIn(name: AttName, mtu: number): number {
  const empty = { name, handle: 0, offset: 0, value: Buffer.alloc(0) } as AttPdu;
  return mtu - Att.build(empty).length;
}

/** The first entry of a Read By Type Response, with as much of its value as a recorder kept. */
export function firstEntryIn(response: Buffer): { handle: number; value: Buffer } | undefined {
  const padded = Att.parseStart(Buffer.concat([response, Buffer.alloc(0xff)]));
  const [entry] = (padded?.name === 'ReadByTypeResponse' && padded.entries) || [];
  const header = Att.build({ name: 'ReadByTypeResponse', entries: [{ handle: 0, value: Buffer.alloc(0) }] });
  const kept = response.length - header.length;
  return entry && kept >= 0 ? { handle: entry.handle, value: entry.value.subarray(0, kept) } : undefined;
}
