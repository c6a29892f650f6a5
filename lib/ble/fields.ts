// The kinds of field that packets are made of. Each both reads and writes its value. Numbers have their low byte first.
import { addressFromAir, addressToAir } from './address.js';
import { attUuidToAir, uuidFromAir } from './uuid.js';

/** Thrown when the bytes do not hold a field. It is one shared object, as creating an error is slow. */
export const MALFORMED = new Error('malformed packet');

/** A place in the bytes of a packet. */
export class Cursor {
  at = 0;
  readonly bytes: Buffer;
  /** The packet may have been cut, so a list ends with its last whole entry. */
  readonly mayBeCut: boolean;

  constructor(bytes: Buffer, mayBeCut = false) {
    this.bytes = bytes;
    this.mayBeCut = mayBeCut;
  }

  get left(): number {
    return this.bytes.length - this.at;
  }

  /** Advances by `size`, and returns the previous position. */
  skip(size: number): number {
    if (size > this.left) throw MALFORMED;
    return (this.at += size) - size;
  }

  take(size: number): Buffer {
    return this.bytes.subarray(this.skip(size), this.at);
  }
}

/** Which values a field holds. */
export type Shape =
  | { kind: 'number'; least: number; most: number; size: number }
  | { kind: 'bytes'; least: number; most: number }
  | { kind: 'address' | 'uuid' }
  | { kind: 'struct'; fields: Fields }
  | { kind: 'list'; of: Field<unknown>; alike: boolean };

export interface Field<T> {
  shape: Shape;
  /** The field is a key, or a key or a passkey can be derived from it. */
  isSecret?: true;
  read(from: Cursor): T;
  write(value: T): Buffer;
}

export type Fields = Record<string, Field<unknown>>;
export type Values<F> = { [Name in keyof F]: F[Name] extends Field<infer T> ? T : never };

export function uint(size: number, most = 2 ** (8 * size) - 1): Field<number> {
  return {
    shape: { kind: 'number', least: 0, most, size },
    read(from) {
      const value = from.bytes.readUIntLE(from.skip(size), size);
      return value > most ? value % (most + 1) : value;
    },
    write(value) {
      if (!Number.isInteger(value) || value < 0 || value > most)
        throw new RangeError(`${value} is not a whole number from 0 to ${most}`);
      const written = Buffer.allocUnsafe(size);
      written.writeUIntLE(value, 0, size);
      return written;
    },
  };
}

export const [u8, u16, u24, u32] = [uint(1), uint(2), uint(3), uint(4)];

export const i8: Field<number> = {
  shape: { kind: 'number', least: -128, most: 127, size: 1 },
  read: (from) => from.bytes.readInt8(from.skip(1)),
  write(value) {
    if (!Number.isInteger(value) || value < -128 || value > 127)
      throw new RangeError(`${value} is not a whole number from -128 to 127`);
    return Buffer.of(value);
  },
};

function sized(value: Buffer, least: number, most: number): Buffer {
  if (value.length >= least && value.length <= most) return value;
  throw new RangeError(`This field holds ${least === most ? most : `at most ${most}`} bytes, not ${value.length}`);
}

export const bytes = (size: number): Field<Buffer> => ({
  shape: { kind: 'bytes', least: size, most: size },
  read: (from) => from.take(size),
  write: (value) => sized(value, size, size),
});

/** All that is left of the packet. */
export const rest: Field<Buffer> = {
  shape: { kind: 'bytes', least: 0, most: 0xffff },
  read: (from) => from.take(from.left),
  write: (value) => value,
};

/** Bytes with a length prefix. With `room` they are padded to that size. */
export const withLength = (length: Field<number>, room?: number): Field<Buffer> => ({
  shape: { kind: 'bytes', least: 0, most: room ?? 0xff },
  read(from) {
    const size = length.read(from);
    if (size > (room ?? size)) throw MALFORMED;
    return room === undefined ? from.take(size) : from.take(room).subarray(0, size);
  },
  write(value) {
    const padding = Buffer.alloc(room === undefined ? 0 : room - sized(value, 0, room).length);
    return Buffer.concat([length.write(value.length), value, padding]);
  },
});

export const address: Field<string> = {
  shape: { kind: 'address' },
  read: (from) => addressFromAir(from.take(6)),
  write: addressToAir,
};

/** The rest of the packet, which is 16 or 128 bits. */
export const uuid: Field<string> = {
  shape: { kind: 'uuid' },
  read(from) {
    if (from.left !== 2 && from.left !== 16) throw MALFORMED;
    return uuidFromAir(from.take(from.left));
  },
  write: attUuidToAir,
};

export const secret = <T>(field: Field<T>): Field<T> => ({ ...field, isSecret: true });

/** The fields as a list of objects, which are faster to destructure than pairs. */
export const namedIn = (fields: Fields): { name: string; field: Field<unknown> }[] =>
  Object.entries(fields).map(([name, field]) => ({ name, field }));

export function struct<F extends Fields>(fields: F): Field<Values<F>> {
  const named = namedIn(fields);
  return {
    shape: { kind: 'struct', fields },
    read(from) {
      const values: Record<string, unknown> = {};
      for (const { name, field } of named) values[name] = field.read(from);
      return values as Values<F>;
    },
    write: (values) => Buffer.concat(named.map(({ name, field }) => field.write(values[name]))),
  };
}

function readList<T>(from: Cursor, hasMore: (count: number) => boolean, readOne: () => T): T[] {
  const items: T[] = [];
  try {
    while (hasMore(items.length)) items.push(readOne());
  } catch (error) {
    if (error !== MALFORMED || !from.mayBeCut) throw error;
  }
  return items;
}

/** Items up to the end of the packet. */
export const list = <T>(of: Field<T>): Field<T[]> => ({
  shape: { kind: 'list', of, alike: false },
  read: (from) =>
    readList(
      from,
      () => from.left > 0,
      () => of.read(from),
    ),
  write: (items) => Buffer.concat(items.map((item) => of.write(item))),
});

/** Items with a one-byte count in front. */
export const counted = <T>(of: Field<T>): Field<T[]> => ({
  shape: { kind: 'list', of, alike: false },
  read(from) {
    const all = u8.read(from);
    return readList(
      from,
      (count) => count < all,
      () => of.read(from),
    );
  },
  write: (items) => Buffer.concat([u8.write(items.length), ...items.map((item) => of.write(item))]),
});

/** ATT's lists: one or more items of equal size, after a byte that is the size or its index in `sizes`. */
export const entries = <T>(of: Field<T>, sizes?: number[]): Field<T[]> => ({
  shape: { kind: 'list', of, alike: true },
  read(from) {
    const code = u8.read(from);
    const size = sizes ? sizes[code] : code;
    if (!size) throw MALFORMED;
    return readList(
      from,
      (count) => count === 0 || from.left > 0,
      () => of.read(new Cursor(from.take(size))),
    );
  },
  write(items) {
    const written = items.map((item) => of.write(item));
    const size = written[0]?.length ?? 0;
    if (size === 0 || written.some(({ length }) => length !== size))
      throw new RangeError('This list takes one or more entries of one size');
    return Buffer.concat([u8.write(sizes ? sizes.indexOf(size) : size), ...written]);
  },
});
