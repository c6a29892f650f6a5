import { hex } from '../support/text.js';

const HCI_ERRORS: Record<number, string> = {
  0x01: 'unknown command',
  0x02: 'unknown connection, or the attempt was cancelled',
  0x05: 'authentication failure',
  0x06: 'PIN or key missing',
  0x08: 'supervision timeout: the peer fell silent',
  0x09: 'connection limit exceeded',
  0x0c: 'command disallowed',
  0x11: 'unsupported feature or parameter',
  0x12: 'invalid parameters',
  0x13: 'the peer ended the connection',
  0x14: 'the peer is low on resources',
  0x15: 'the peer is powering off',
  0x16: 'this side ended the connection',
  0x1f: 'unspecified error',
  0x22: 'link layer response timeout',
  0x28: 'instant passed',
  0x3b: 'unacceptable connection parameters',
  0x3c: 'directed advertising timed out',
  0x3d: 'MIC failure: the keys differ',
  0x3e: 'the connection failed to be established',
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
export const describeSecurityError = (code: number): string => inWords(String(code), SECURITY_ERRORS[code]);
export const describeErrno = (code: number): string => inWords(String(code), ERRNOS[-code]);
