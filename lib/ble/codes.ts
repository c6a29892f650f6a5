import { hex } from '../support/text.js';
import { AttError } from './att.js';
import { ChannelResult } from './l2cap.js';
import { SmpError } from './smp.js';

const HCI_ERRORS: Record<number, string> = {
  0x01: 'unknown command',
  0x02: 'unknown connection, or the attempt was cancelled',
  0x03: 'hardware failure',
  0x05: 'authentication failure',
  0x06: 'PIN or key missing',
  0x07: 'memory capacity exceeded',
  0x08: 'supervision timeout: the peer fell silent',
  0x09: 'connection limit exceeded',
  0x0b: 'the connection exists already',
  0x0c: 'command disallowed',
  0x0d: 'limited resources',
  0x11: 'unsupported feature or parameter',
  0x12: 'invalid parameters',
  0x13: 'the peer ended the connection',
  0x14: 'the peer is low on resources',
  0x15: 'the peer is powering off',
  0x16: 'this side ended the connection',
  0x1a: 'the peer does not support this',
  0x1e: 'invalid link layer parameters',
  0x1f: 'unspecified error',
  0x20: 'unsupported link layer parameter',
  0x22: 'link layer response timeout',
  0x23: 'link layer procedure collision',
  0x24: 'link layer PDU not allowed',
  0x28: 'instant passed',
  0x2a: 'different transaction collision',
  0x2f: 'insufficient security',
  0x3a: 'controller busy',
  0x3b: 'unacceptable connection parameters',
  0x3c: 'directed advertising timed out',
  0x3d: 'MIC failure: the keys differ',
  0x3e: 'the connection failed to be established',
  0x42: 'unknown advertising set',
  0x44: 'cancelled by the host',
};

const HCI_COMMANDS: Record<number, string> = {
  0x0406: 'disconnect',
  0x041d: "read the peer's version",
  0x0c33: 'host buffer size',
  0x2005: 'set the random address',
  0x2006: 'set advertising parameters',
  0x2008: 'set advertising data',
  0x200a: 'switch advertising',
  0x200b: 'set scan parameters',
  0x200c: 'switch scanning',
  0x200d: 'connect',
  0x200e: 'cancel connecting',
  0x2013: 'update connection parameters',
  0x2016: "read the peer's features",
  0x2019: 'encrypt',
  0x2022: 'set the data length',
  0x2027: 'add to the resolving list',
  0x202d: 'switch address resolution',
  0x2032: 'set the PHY',
  0x2036: 'set advertising parameters',
  0x2039: 'switch advertising',
  0x2042: 'switch scanning',
  0x2043: 'connect',
};

/** Zephyr's `bt_security_err`. */
const SECURITY_ERRORS: Record<number, string> = {
  1: 'authentication failure',
  2: 'PIN or key missing',
  3: 'out-of-band data not available',
  4: 'authentication requirements not met',
  5: 'pairing not supported',
  6: 'pairing not allowed',
  7: 'invalid parameters',
  8: 'key rejected',
  9: 'unspecified, as after a pairing timeout',
};

/** Only numbers up to 34 are the same in every C library. */
const ERRNOS: Record<number, string> = {
  5: 'EIO: input or output error',
  11: 'EAGAIN: try again',
  12: 'ENOMEM: out of memory or of connection or bond slots',
  13: 'EACCES: not allowed, as when the peer has not subscribed',
  16: 'EBUSY: busy',
  19: 'ENODEV: no such device',
  22: 'EINVAL: invalid argument',
};

const inWords = (code: string, words: string | undefined) => (words ? `${code} (${words})` : code);

export const describeHciError = (code: number): string => inWords(hex(code), HCI_ERRORS[code]);
export const describeHciCommand = (opcode: number): string => inWords(hex(opcode, 4), HCI_COMMANDS[opcode]);
export const describeSecurityError = (code: number): string => inWords(String(code), SECURITY_ERRORS[code]);
export const describeErrno = (code: number): string => inWords(String(code), ERRNOS[-code]);

const nameIn = (table: Record<string, number>, code: number) => Object.keys(table).find((name) => table[name] === code);
const named = (code: number, name: string | undefined) => `${hex(code)} ${name ?? '(unknown)'}`;
const isApplicationError = (code: number) => code >= 0x80 && code <= 0x9f;

export const describeAttError = (code: number): string =>
  named(code, isApplicationError(code) ? `APPLICATION_ERROR_${hex(code)}` : nameIn(AttError, code));
export const describeSmpError = (code: number): string => named(code, nameIn(SmpError, code));
export const describeChannelResult = (code: number): string => named(code, nameIn(ChannelResult, code));

/** One side chose to end the link. */
export const isOrderlyEnd = (reason: number | undefined): boolean => [0x13, 0x14, 0x15, 0x16].includes(reason ?? 0x13);

/** It was 8 before Zephyr 3.0. */
export const isUnspecifiedSecurityError = (code: number | undefined): boolean => code === undefined || code >= 8;

export const SUPERVISION_TIMEOUT = 0x08;
export const NOT_ESTABLISHED = 0x3e;
