export const EDDYSTONE_SERVICE = 'feaa';

/** `txPower` is in dBm at 0 m. Identifiers are in hex. */
export type Eddystone =
  | { frame: 'uid'; txPower: number; namespace: string; instance: string }
  | { frame: 'url'; txPower: number; url: string }
  | { frame: 'tlm'; batteryMv: number; celsius: number | undefined; advertisements: number; uptimeMs: number }
  | { frame: 'eid'; txPower: number; id: string };

const SCHEMES = ['http://www.', 'https://www.', 'http://', 'https://'];
const DOMAINS = ['.com', '.org', '.edu', '.net', '.info', '.biz', '.gov'];
const EXPANSIONS = [...DOMAINS.map((domain) => `${domain}/`), ...DOMAINS];
const NO_THERMOMETER = -0x8000;

/** Undefined for a frame that is malformed, encrypted or of an unknown kind. */
export function decodeEddystone(data: Buffer): Eddystone | undefined {
  if (data.length < 3) return undefined;
  const [kind, txPower] = [data[0], data.readInt8(1)];
  if (kind === 0x00 && data.length >= 18) {
    return { frame: 'uid', txPower, namespace: data.toString('hex', 2, 12), instance: data.toString('hex', 12, 18) };
  }
  if (kind === 0x10) {
    const scheme = SCHEMES[data.readUInt8(2)];
    const rest = [...data.subarray(3)].map((byte) => EXPANSIONS[byte] ?? String.fromCharCode(byte));
    return scheme ? { frame: 'url', txPower, url: scheme + rest.join('') } : undefined;
  }
  if (kind === 0x20 && data[1] === 0 && data.length >= 14) {
    const temperature = data.readInt16BE(4);
    return {
      frame: 'tlm',
      batteryMv: data.readUInt16BE(2),
      celsius: temperature === NO_THERMOMETER ? undefined : temperature / 256,
      advertisements: data.readUInt32BE(6),
      uptimeMs: data.readUInt32BE(10) * 100,
    };
  }
  return kind === 0x30 && data.length >= 10 ? { frame: 'eid', txPower, id: data.toString('hex', 2, 10) } : undefined;
}
