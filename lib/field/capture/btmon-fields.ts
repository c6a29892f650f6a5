import { NO_ADDRESS } from '../../ble/address.js';
import { uuidFromAir } from '../../ble/uuid.js';

const fromHex = (digits = '') => Buffer.from(digits.replace(/\W|0x/g, ''), 'hex');
const labelled = (label: string) => new RegExp(`^[>\\s]*(?:${label})(?:\\[\\d+\\])?: (.*)`, 'i');
const HEX_DUMP = /^[>\s]*((?:[0-9a-f]{2} ){1,16}) /;

/** The lines that btmon prints for one packet. Each field is read once, in order, and a missing field is zero. */
export class Fields {
  readonly lines: string[];

  constructor(lines: string[]) {
    this.lines = [...lines];
  }

  /** From "0x001c Type: Report (0x2a4d)", "30.00 msec (0x0018)" or "64 Address: …". */
  number(label: string): number {
    const text = this.#take(label);
    return Number(/^0x[0-9a-f]+/.exec(text)?.[0] ?? /.*\((0x[0-9a-f]+)\)/.exec(text)?.[1] ?? parseInt(text)) || 0;
  }

  address(label: string): string {
    return /^(?:[\dA-F]{2}:){5}[\dA-F]{2}/i.exec(this.#take(label))?.[0] ?? NO_ADDRESS;
  }

  /** The bytes follow the label, or are in a hex dump below it. */
  bytes(label: string): Buffer {
    const digits = /^[0-9a-f]+/.exec(this.#take(label))?.[0];
    return fromHex(digits ?? this.lines.map((line) => HEX_DUMP.exec(line)?.[1]).join(''));
  }

  range(): { first: number; last: number } {
    const [first, last] = this.#take('Handle range').split('-');
    return { first: Number(first) || 0, last: Number(last) || 0 };
  }

  uuid(label: string): string {
    const bytes = fromHex(/.*\(([\w-]+)\)/.exec(this.#take(label))?.[1]).reverse();
    if (bytes.length !== 2 && bytes.length !== 16) throw new RangeError(`${label} is no UUID`);
    return uuidFromAir(bytes);
  }

  /** As many entries as there are fields with this label. */
  list<T>(label: string, entry: () => T): T[] {
    const pattern = labelled(label);
    return this.lines.filter((line) => pattern.test(line)).map(entry);
  }

  #take(label: string): string {
    const pattern = labelled(label);
    const at = this.lines.findIndex((line) => pattern.test(line));
    return at < 0 ? '' : (pattern.exec(this.lines.splice(at, 1)[0] ?? '')?.[1] ?? '');
  }
}
