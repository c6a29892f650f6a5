import { Status } from '../../ble/hci-values.js';

/** A link event as any application may print it. The address and the code may be missing or hidden. */
export type LinkEvent =
  | { type: 'connected'; address?: string }
  | { type: 'connect-failed' | 'disconnected'; address?: string; reason?: number; reasonName?: string }
  | { type: 'security-failed' | 'pairing-failed'; address?: string; reason?: number; reasonName?: string }
  | { type: 'security-changed'; address?: string; level: number }
  | { type: 'paired'; address?: string; bonded: boolean }
  | { type: 'passkey-wanted'; address?: string };

const ADDRESS = /(?:[0-9a-f]{2}:){5}[0-9a-f]{2}/i;
const ANY_ADDRESS =
  /(?:[PR]:)?(?:(?:[0-9a-fx*#?._]{1,2}[:-]){2,5}[0-9a-fx*#?._]{1,2}|[<[][\w -]{3,24}[>\]]|[x*]{4,}|redacted)(?: ?\((?:public|random)(?:-id)?\))?/gi;
/** Zephyr has these words for other links too. */
const OTHER_LINK = /\b(?:ISO|CIS|BIS|SCO|L2CAP|EATT|stream|channel|MQTT|cloud|LTE|USB|Wi-?Fi|socket|server|PPP)\b/i;
const SUBJECT = String.raw`^(?:[\w.]+(?:\(\))?: )?(?:\[\w+\] ?)?(?:(?:BLE|BT|Bluetooth|peer|central|peripheral|device|client|host)[: ]+)*`;
/** The placeholder that replaces the address in a line before it is matched. */
const PEER = '@';

const CONNECTED = new RegExp(
  String.raw`${SUBJECT}connected(?:[.!]*$|.{0,24}${PEER}|[ ,:(]+(?:err|conn|handle|\d))`,
  'i',
);
const DISCONNECTED = new RegExp(
  String.raw`${SUBJECT}disconnected[.!]*$|\bdisconnect(?:ed|ion)\b.{0,40}(?:${PEER}|reason)|${PEER} disconnected`,
  'i',
);
const NOT_CONNECTED = new RegExp(String.raw`${SUBJECT}connection failed\b.*\berr|failed to connect to ${PEER}`, 'i');

/** The reasons that a controller gives for the end of a link. */
const ENDINGS: number[] = [
  Status.AuthenticationFailure,
  Status.KeyMissing,
  Status.SupervisionTimeout,
  Status.EndedByPeer,
  Status.PeerLowOnResources,
  Status.PeerPoweringOff,
  Status.EndedByLocalHost,
  Status.UnsupportedByPeer,
  Status.InvalidLinkLayerParameters,
  Status.Unspecified,
  Status.ResponseTimeout,
  Status.ProcedureCollision,
  Status.InstantPassed,
  Status.TransactionCollision,
  Status.UnacceptableParameters,
  Status.MicFailure,
  Status.NotEstablished,
];

function codeIn(words: string): { reason?: number; reasonName?: string; bare?: string } {
  const [, name, hexadecimal, bare] =
    /\b(?:reason|err(?:or)?|status)(?: code)?\b[ :=]*(?:([a-z][\w ]{2,60}?) ?\(|\(+)?(?:0x([0-9a-f]{1,2})|(\d[0-9a-f]?|\d{3}))\b/i.exec(
      words,
    ) ?? [];
  const reasonName = /\b(?:BLE|BT)_[A-Z_]{6,}/.exec(words)?.[0] ?? name;
  const isHex = hexadecimal !== undefined || /[a-f]/i.test(bare ?? '');
  const digits = hexadecimal ?? bare;
  return { ...(digits && { reason: parseInt(digits, isHex ? 16 : 10), bare }), ...(reasonName && { reasonName }) };
}

/** Some applications print hex without "0x". Few codes can end a link, which usually settles the base. */
function endingIn(words: string): { reason?: number; reasonName?: string } {
  const { bare, ...code } = codeIn(words);
  const asHex = parseInt(bare ?? '', 16);
  return !ENDINGS.includes(code.reason ?? 0) && ENDINGS.includes(asHex) ? { ...code, reason: asHex } : code;
}

export function linkEventIn(message: string): LinkEvent | undefined {
  if (!/connect|secur|pair|bond|authenticat|passkey/i.test(message) || OTHER_LINK.test(message)) return undefined;
  const address = ADDRESS.exec(message)?.[0].toUpperCase();
  const peer = address ? { address } : {};
  const words = message.replace(ANY_ADDRESS, PEER);
  const { bare: _, ...code } = codeIn(words);

  if (DISCONNECTED.test(words)) return { type: 'disconnected', ...peer, ...endingIn(words) };
  if (NOT_CONNECTED.test(words) || (CONNECTED.test(words) && code.reason))
    return { type: 'connect-failed', ...peer, ...endingIn(words) };
  if (CONNECTED.test(words)) return { type: 'connected', ...peer };
  const changed = /\bsecurity (?:level )?(?:changed|updated|with @ level)/i.test(words);
  if (/\bsecurity[ _](?:with @ |update |establishment |changed )?failed/i.test(words) || (changed && code.reason))
    return { type: 'security-failed', ...peer, ...code };
  const level = changed && /(?:level:?|changed:) (\d)\b/i.exec(words)?.[1];
  if (level) return { type: 'security-changed', ...peer, level: Number(level) };
  if (new RegExp(`${SUBJECT}(?:pairing|bonding|authentication) failed`, 'i').test(words))
    return { type: 'pairing-failed', ...peer, ...code };
  if (new RegExp(`${SUBJECT}(?:pairing|bonding) complete`, 'i').test(words))
    return { type: 'paired', ...peer, bonded: !/bonded:? (?:0|false|no)/i.test(words) };
  return /passkey entry requested|enter passkey for/i.test(words) ? { type: 'passkey-wanted', ...peer } : undefined;
}
