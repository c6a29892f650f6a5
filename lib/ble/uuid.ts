/** `0x1812`, `'1812'`, or all 128 bits with or without dashes. */
export type Uuid = number | string;

const BASE = '00001000800000805f9b34fb';

/** The canonical form, which is noble's: lower case, no dashes, and 16 bits where possible. */
export function plainUuid(uuid: Uuid): string {
  const digits = typeof uuid === 'number' ? uuid.toString(16).padStart(uuid > 0xffff ? 8 : 4, '0') : uuid;
  const text = digits.toLowerCase().replace(/^0x|-/g, '');
  if (!/^([0-9a-f]{4}|[0-9a-f]{8}|[0-9a-f]{32})$/.test(text)) {
    throw new TypeError(`${JSON.stringify(uuid)} is not a UUID of 16, 32 or 128 bits`);
  }
  const short = text.length === 32 && text.endsWith(BASE) ? text.slice(0, 8) : text;
  return short.length === 8 && short.startsWith('0000') ? short.slice(4) : short;
}

export function uuidFromAir(bytes: Uint8Array): string {
  // Most UUIDs have 16 bits, and need no normalising.
  if (bytes.length === 2) return ((bytes[0] ?? 0) | ((bytes[1] ?? 0) << 8)).toString(16).padStart(4, '0');
  return plainUuid(Buffer.from(bytes).reverse().toString('hex'));
}

export const uuidToAir = (uuid: Uuid): Buffer => Buffer.from(plainUuid(uuid), 'hex').reverse();

/** ATT has no UUIDs of 32 bits, so it writes those out in full. */
export function attUuidToAir(uuid: Uuid): Buffer {
  const plain = plainUuid(uuid);
  return Buffer.from(plain.length === 8 ? plain + BASE : plain, 'hex').reverse();
}
