import { hex } from '../support/text.js';
import { AttError } from './att.js';
import { Commands } from './hci-commands.js';
import { Status } from './hci-values.js';
import { ChannelResult } from './l2cap.js';
import { titleOf } from './layout.js';
import { SmpError } from './smp.js';

const HCI_ERRORS: Record<number, string> = {
  [Status.UnknownCommand]: 'unknown command',
  [Status.UnknownConnection]: 'unknown connection, or the attempt was cancelled',
  [Status.HardwareFailure]: 'hardware failure',
  [Status.AuthenticationFailure]: 'authentication failure',
  [Status.KeyMissing]: 'PIN or key missing',
  [Status.MemoryFull]: 'memory capacity exceeded',
  [Status.SupervisionTimeout]: 'supervision timeout: the peer fell silent',
  [Status.ConnectionLimit]: 'connection limit exceeded',
  [Status.ConnectionExists]: 'the connection exists already',
  [Status.Disallowed]: 'command disallowed',
  [Status.LimitedResources]: 'limited resources',
  [Status.Unsupported]: 'unsupported feature or parameter',
  [Status.InvalidParameters]: 'invalid parameters',
  [Status.EndedByPeer]: 'the peer ended the connection',
  [Status.PeerLowOnResources]: 'the peer is low on resources',
  [Status.PeerPoweringOff]: 'the peer is powering off',
  [Status.EndedByLocalHost]: 'this side ended the connection',
  [Status.UnsupportedByPeer]: 'the peer does not support this',
  [Status.InvalidLinkLayerParameters]: 'invalid link layer parameters',
  [Status.Unspecified]: 'unspecified error',
  [Status.UnsupportedLinkLayerParameter]: 'unsupported link layer parameter',
  [Status.ResponseTimeout]: 'link layer response timeout',
  [Status.ProcedureCollision]: 'link layer procedure collision',
  [Status.PduNotAllowed]: 'link layer PDU not allowed',
  [Status.InstantPassed]: 'instant passed',
  [Status.TransactionCollision]: 'different transaction collision',
  [Status.InsufficientSecurity]: 'insufficient security',
  [Status.ControllerBusy]: 'controller busy',
  [Status.UnacceptableParameters]: 'unacceptable connection parameters',
  [Status.AdvertisingTimeout]: 'directed advertising timed out',
  [Status.MicFailure]: 'MIC failure: the keys differ',
  [Status.NotEstablished]: 'the connection failed to be established',
  [Status.UnknownAdvertisingSet]: 'unknown advertising set',
  [Status.CancelledByHost]: 'cancelled by the host',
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
export const describeHciCommand = (opcode: number): string =>
  inWords(hex(opcode, 4), titleOf(Commands.nameOfCode(opcode) ?? ''));
export const describeSecurityError = (code: number): string => inWords(String(code), SECURITY_ERRORS[code]);
export const describeErrno = (code: number): string => inWords(String(code), ERRNOS[-code]);

const nameIn = (table: Record<string, number>, code: number) => Object.keys(table).find((name) => table[name] === code);
const named = (code: number, name: string | undefined) => `${hex(code)} ${name ?? '(unknown)'}`;
const isApplicationError = (code: number) => code >= 0x80 && code <= 0x9f;

export const describeAttError = (code: number): string =>
  named(code, isApplicationError(code) ? `APPLICATION_ERROR_${hex(code)}` : nameIn(AttError, code));
export const describeSmpError = (code: number): string => named(code, nameIn(SmpError, code));
export const describeChannelResult = (code: number): string => named(code, nameIn(ChannelResult, code));

const ORDERLY_ENDS: number[] = [
  Status.EndedByPeer,
  Status.PeerLowOnResources,
  Status.PeerPoweringOff,
  Status.EndedByLocalHost,
];

/** Whether one side ended the link on purpose. */
export const isOrderlyEnd = (reason: number | undefined): boolean =>
  reason === undefined || ORDERLY_ENDS.includes(reason);

/** This error's code was 8 before Zephyr 3.0. */
export const isUnspecifiedSecurityError = (code: number | undefined): boolean => code === undefined || code >= 8;
