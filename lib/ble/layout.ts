import { Cursor, type Field, type Fields, MALFORMED, namedIn, struct, type Values } from './fields.js';

function unlessMalformed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error === MALFORMED) return undefined;
    throw error;
  }
}

/** Named fields in their order, which both parse and build a packet. */
export class Layout<F extends Fields> {
  readonly fields: F;
  readonly #whole: Field<Values<F>>;
  readonly #named: ReturnType<typeof namedIn>;

  constructor(fields: F) {
    this.fields = fields;
    this.#whole = struct(fields);
    this.#named = namedIn(fields);
  }

  build(values: Values<F>): Buffer {
    return this.#whole.write(values);
  }

  /** Undefined unless the bytes match the layout exactly. With `mayGoOn`, trailing bytes are allowed. */
  parse(bytes: Buffer, mayGoOn = false): Values<F> | undefined {
    const from = new Cursor(bytes);
    const values = unlessMalformed(() => this.#whole.read(from));
    return mayGoOn || from.left === 0 ? values : undefined;
  }

  /** The fields that are there, of a packet that a recorder may have cut. */
  parseStart(bytes: Buffer): Partial<Values<F>> {
    const from = new Cursor(bytes, true);
    const values: Record<string, unknown> = {};
    unlessMalformed(() => {
      for (const { name, field } of this.#named) values[name] = field.read(from);
    });
    return values as Partial<Values<F>>;
  }
}

/** The kinds of packet of one protocol: for each name, its code and its fields. */
export type Table = Record<string, readonly [code: number, fields: Fields, ...more: unknown[]]>;

export type NameIn<T> = keyof T & string;
export type FieldsOf<T extends Table, Name extends keyof T> = Values<T[Name][1]>;
export type PacketOf<T extends Table, Name extends keyof T = keyof T> = {
  [One in Name]: { name: One } & FieldsOf<T, One>;
}[Name];
export type StartOf<T extends Table> = { [One in keyof T]: { name: One } & Partial<FieldsOf<T, One>> }[keyof T];

/** How a protocol puts a packet's code before its fields. */
export interface Framing {
  wrap(code: number, body: Buffer): Buffer;
  /** Undefined if the bytes hold no code. `isWhole` is false if the header states another length. */
  unwrap(bytes: Buffer): { code: number; body: Buffer; isWhole: boolean } | undefined;
  /** A later version of the specification may add fields at the end. */
  mayGrow?: boolean;
}

const CODE_FIRST: Framing = {
  wrap: (code, body) => Buffer.concat([Buffer.of(code), body]),
  unwrap: (bytes) => (bytes[0] === undefined ? undefined : { code: bytes[0], body: bytes.subarray(1), isWhole: true }),
};

function withName(values: Record<string, unknown>, name: string): object {
  values.name = name;
  return values;
}

/** Parses and builds the packets of a table. A packet is its `name` and its fields. */
export class Protocol<T extends Table> {
  readonly table: T;
  readonly framing: Framing;
  readonly #names = new Map<number, NameIn<T>>();
  readonly #layouts = {} as Record<NameIn<T>, Layout<Fields>>;

  constructor(table: T, framing = CODE_FIRST) {
    this.table = table;
    this.framing = framing;
    for (const [name, [code, fields]] of Object.entries(table) as [NameIn<T>, Table[string]][]) {
      this.#names.set(code, name);
      this.#layouts[name] = new Layout(fields);
    }
  }

  codeOf(name: NameIn<T>): number {
    return (this.table[name] as Table[string])[0];
  }

  nameOfCode(code: number | undefined): NameIn<T> | undefined {
    return code === undefined ? undefined : this.#names.get(code);
  }

  /** What the packet claims to be, whether or not it is well formed. */
  nameIn(bytes: Buffer): NameIn<T> | undefined {
    return this.nameOfCode(this.framing.unwrap(bytes)?.code);
  }

  build(packet: PacketOf<T>): Buffer {
    const name = packet.name as NameIn<T>;
    return this.framing.wrap(this.codeOf(name), this.#layouts[name].build(packet));
  }

  /** Undefined for an unknown or malformed packet. A packet of the kind `except` is skipped without being parsed. */
  parse(bytes: Buffer, except?: NameIn<T>): PacketOf<T> | undefined {
    const frame = this.framing.unwrap(bytes);
    const name = this.nameOfCode(frame?.code);
    if (name === except) return undefined;
    const values = name && frame?.isWhole && this.#layouts[name].parse(frame.body, this.framing.mayGrow);
    return values ? (withName(values, name) as PacketOf<T>) : undefined;
  }

  /** As much as there is of a packet that a recorder may have cut. Undefined for one that is unknown. */
  parseStart(bytes: Buffer): StartOf<T> | undefined {
    const frame = this.framing.unwrap(bytes);
    const name = this.nameOfCode(frame?.code);
    return frame && name ? (withName(this.#layouts[name].parseStart(frame.body), name) as StartOf<T>) : undefined;
  }
}

/** "LeSetPhy" as the specification writes it: "LE Set PHY". */
export const titleOf = (name: string): string =>
  name
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .replace(/\b(Le|Phy|Mtu|Rssi|Oob|Pin|Big|Acl)\b/g, (word) => word.toUpperCase())
    .replace('Dh Key', 'DHKey');
