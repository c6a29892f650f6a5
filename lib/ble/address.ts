export type AddressType = 'public' | 'random';

export type BleAddress = {
  /** Upper case, as in `C0:11:22:33:44:55`. */
  address: string;
  addressType: AddressType;
};

export function checkedAddress(address: string): string {
  if (!/^([0-9a-f]{2}:){5}[0-9a-f]{2}$/i.test(address)) {
    throw new TypeError(`${JSON.stringify(address)} is not a Bluetooth address such as "C0:11:22:33:44:55"`);
  }
  return address.toUpperCase();
}

const DIGITS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).toUpperCase().padStart(2, '0'));

/** On the air the least significant byte comes first. */
export const addressFromAir = (bytes: Uint8Array): string =>
  [5, 4, 3, 2, 1, 0].map((index) => DIGITS[bytes[index] ?? 0]).join(':');

export const addressToAir = (address: string): Buffer =>
  Buffer.from(checkedAddress(address).replaceAll(':', ''), 'hex').reverse();

/** The filler for an address field that a packet does not use. */
export const NO_ADDRESS = '00:00:00:00:00:00';

/** Whether a random address is a resolvable private address. */
export const isResolvable = (address: string): boolean => /^[4-7]/.test(address);
