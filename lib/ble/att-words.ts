import { literal } from '../support/safe-text.js';
import { hex } from '../support/text.js';
import { Att, AttError, type AttPdu, isRequest, responseTo } from './att.js';
import { ATTRIBUTE_NAMES, TEXT_NAMES } from './attribute-names.js';
import { describeAttError } from './codes.js';
import { discoveredIn, isDiscovery, type SeenServer } from './discovery.js';
import { bytesInWords, fieldsInWords, type Meanings } from './field-words.js';
import { CCC, CccBit, Gatt } from './gatt.js';
import { titleOf } from './layout.js';

/**
 * A packet described in words. Chatter is routine traffic that is hidden by default, such as flow control and
 * discovery.
 */
export interface PacketDescription {
  words: string;
  isChatter?: boolean;
}

const [PROTOCOL_MODE, BATTERY_LEVEL] = ['2a4e', '2a19'];
const PROTOCOL_MODES = ['boot protocol', 'report protocol'];

const uuidInWords = (uuid: string) => ATTRIBUTE_NAMES[uuid] ?? uuid;

function subscriptionIn(value: Buffer): string | undefined {
  const bits = CCC.parse(value)?.bits;
  if (bits === undefined || bits > (CccBit.notifications | CccBit.indications)) return undefined;
  const on = Object.entries(CccBit).flatMap(([name, bit]) => (bits & bit ? name : []));
  return on.length > 0 ? `${on.join(' and ')} on` : 'off';
}

/** Describes a value. Undefined if the raw bytes are clearer. */
function meaningOf(uuid: string, value: Buffer): string | undefined {
  const byte = value.length === 1 ? value[0] : undefined;
  if (uuid === Gatt.Ccc) return subscriptionIn(value);
  if (TEXT_NAMES[uuid]) return literal(value.toString());
  if (byte === undefined) return undefined;
  return uuid === PROTOCOL_MODE ? PROTOCOL_MODES[byte] : uuid === BATTERY_LEVEL ? `${byte}%` : undefined;
}

/** Whether a server sends it. */
export const isSentByServer = ({ name }: AttPdu): boolean => /(Response|Notification|Indication)$/.test(name);

/** Describes the ATT traffic of one server on one link, using the attribute names discovered so far. */
export class AttDescriber {
  readonly #server: SeenServer;
  #asked: AttPdu | undefined;

  readonly #meanings: Meanings = {
    handle: (handle: number) => this.#nameOf(handle),
    first: (first: number, { last }) => `${hex(first, 4)} to ${hex(Number(last), 4)}`,
    last: () => undefined,
    type: (type: string | number) => (typeof type === 'string' ? uuidInWords(type) : `type ${hex(type, 4)}`),
    value: (value: Buffer, { handle }) => this.#valueOf(Number(handle), value),
    mtu: (mtu: number) => `MTU ${mtu}`,
    commit: (commit: number) => (commit ? 'commit' : 'cancel'),
  };

  constructor(server: SeenServer) {
    this.#server = server;
  }

  tell(pdu: AttPdu): PacketDescription {
    const title = titleOf(pdu.name);
    if (isRequest(pdu.name)) this.#asked = pdu;
    const asked = pdu.name.endsWith('Response') ? this.#takeRequestOf(pdu) : undefined;
    if (pdu.name === 'ErrorResponse') {
      const request = titleOf(Att.nameOfCode(pdu.request) ?? hex(pdu.request));
      const isRange = asked && 'first' in asked;
      const about = pdu.handle === 0 ? '' : `, ${isRange ? hex(pdu.handle, 4) : this.#nameOf(pdu.handle)}`;
      return {
        words: `${title} to ${request}${about}: ${describeAttError(pdu.error)}`,
        isChatter: asked && isDiscovery(asked) && pdu.error === AttError.ATTRIBUTE_NOT_FOUND,
      };
    }
    const found = asked ? discoveredIn(asked, pdu) : [];
    this.#server.learn(found);
    const isChatter = isDiscovery(asked ?? pdu);
    if (isChatter && found.length > 0) {
      const each = found.map(({ handle, uuid }) => `${uuidInWords(uuid)} at ${hex(handle, 4)}`);
      return { words: `${title}: ${each.join(', ')}`, isChatter };
    }
    const subject = asked ?? pdu;
    if ('handle' in subject) return { words: `${title}, ${this.#about(subject, pdu)}` };
    const fields = fieldsInWords(Att.table[pdu.name][1], pdu, this.#meanings);
    return { words: fields ? `${title}: ${fields}` : title, isChatter };
  }

  #takeRequestOf(answer: AttPdu): AttPdu | undefined {
    const asked = this.#asked;
    if (!asked || !isRequest(asked.name)) return undefined;
    this.#asked = undefined;
    const fits =
      answer.name === 'ErrorResponse'
        ? answer.request === Att.codeOf(asked.name)
        : answer.name === responseTo(asked.name);
    return fits ? asked : undefined;
  }

  /** A response has no handle, so the attribute comes from its request. */
  #about({ handle, offset }: { handle: number; offset?: number }, pdu: AttPdu): string {
    const place = `${this.#nameOf(handle)}${offset ? ` from byte ${offset}` : ''}`;
    if (!('value' in pdu)) return place;
    return `${place}: ${offset ? bytesInWords(pdu.value) : this.#valueOf(handle, pdu.value)}`;
  }

  #nameOf(handle: number): string {
    const named = this.#server.table.nameOf(handle);
    if (!named) return `handle ${hex(handle, 4)}`;
    const name = `${uuidInWords(named.uuid)}${named.index === undefined ? '' : ` ${named.index + 1}`}`;
    return named.descriptor ? `${uuidInWords(named.descriptor)} of ${name}` : name;
  }

  #valueOf(handle: number, value: Buffer): string {
    const named = this.#server.table.nameOf(handle);
    return (named && meaningOf(named.descriptor ?? named.uuid, value)) ?? bytesInWords(value);
  }
}
