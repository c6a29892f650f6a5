import { ACL_HEADER, Channel, FRAME_HEADER, frameStartIn, parseAcl } from './acl.js';
import type { Field, Fields } from './fields.js';
import { Commands } from './hci-commands.js';
import { Events } from './hci-events.js';
import { KeyCommands, KeyEvents } from './hci-key-packets.js';
import type { Table } from './layout.js';
import { Smp } from './smp.js';

/** Where the secrets lie among some fields. Without an end they run to the end of the packet. */
type Span = [start: number, end?: number];

/** Undefined for a field whose size varies. */
function sizeOf({ shape }: Field<unknown>): number | undefined {
  if (shape.kind === 'number') return shape.size;
  if (shape.kind === 'address') return 6;
  return shape.kind === 'bytes' && shape.least === shape.most ? shape.least : undefined;
}

/** Where the first secret of a field begins, if it has one. */
function secretAt(field: Field<unknown>): number | undefined {
  const { shape } = field;
  if (field.isSecret) return 0;
  if (shape.kind === 'struct') return spanOf(shape.fields)?.[0];
  const inItem = shape.kind === 'list' ? secretAt(shape.of) : undefined;
  return inItem === undefined ? undefined : field.write([]).length + inItem;
}

/** Lengths and counts in the packet are not trusted, so that a damaged packet is masked too. */
function spanOf(named: Fields): Span | undefined {
  const fields = Object.values(named);
  const isSecret = (field: Field<unknown>) => secretAt(field) !== undefined;
  const [first, last] = [fields.findIndex(isSecret), fields.findLastIndex(isSecret)];
  if (last < 0) return undefined;
  let [at, start] = [0, 0];
  for (const [index, field] of fields.slice(0, last + 1).entries()) {
    if (index <= first) start = at + (secretAt(field) ?? 0);
    const size = sizeOf(field);
    if (size === undefined) return [start];
    at += size;
  }
  return last === fields.length - 1 ? [start] : [start, at];
}

function spansOf(tables: Table[], part: 'fields' | 'result'): Map<number, Span | undefined> {
  const spans = new Map<number, Span | undefined>();
  for (const [code, fields, result] of tables.flatMap((table) => Object.values(table))) {
    const wanted = part === 'fields' ? fields : result;
    if (typeof wanted === 'object') spans.set(code, spanOf(wanted as Fields));
  }
  return spans;
}

const IN_COMMAND = spansOf([Commands.table, KeyCommands.table], 'fields');
const IN_RESULT = spansOf([Commands.table, KeyCommands.table], 'result');
const IN_EVENT = spansOf([Events.table, KeyEvents.table], 'fields');
const IN_SMP = spansOf([Smp.table], 'fields');

/** A PDU that we do not know may hold a key. */
const isOpenSmp = (pdu: Buffer) => {
  const name = Smp.nameIn(pdu);
  return name !== undefined && !IN_SMP.get(Smp.codeOf(name));
};

function zero(bytes: Buffer, span: Span | undefined): void {
  if (span) bytes.subarray(...span).fill(0);
}

function maskCommandOrEvent(packet: Buffer): void {
  const command = Commands.framing.unwrap(packet);
  if (command) return zero(command.body, IN_COMMAND.get(command.code));
  const event = Events.framing.unwrap(packet);
  if (event) zero(event.body, IN_EVENT.get(event.code));
  const answer = event?.code === Events.codeOf('CommandComplete') ? Events.parseStart(packet) : undefined;
  if (answer?.name !== 'CommandComplete' || answer.opcode === undefined || !answer.result) return;
  const afterStatus = answer.result.subarray(1);
  zero(afterStatus, IN_RESULT.get(answer.opcode));
}

/** Zeroes the keys in the packets of one direction. It keeps state, because a PDU may come in fragments. */
export class KeyMasker {
  /** For each link: the L2CAP header and the opcode of its PDU under way, and how many bytes of that PDU have come. */
  readonly #pdus = new Map<number, { head: Buffer; seen: number }>();

  mask(original: Uint8Array): Buffer {
    const packet = Buffer.from(original);
    const acl = parseAcl(packet);
    if (acl) this.#maskData(acl.handle, acl.continues, packet.subarray(ACL_HEADER));
    else maskCommandOrEvent(packet);
    return packet;
  }

  #maskData(handle: number, continues: boolean, data: Buffer): void {
    const pdu = continues ? this.#pdus.get(handle) : { head: Buffer.alloc(FRAME_HEADER + 1), seen: 0 };
    const inHead = pdu && pdu.seen < pdu.head.length ? data.copy(pdu.head, pdu.seen) : 0;
    const frame = pdu && frameStartIn(pdu.head);
    // The rest of a PDU whose start we missed could be anything.
    if (!frame) return void data.fill(0);

    pdu.seen += data.length;
    if (pdu.seen < FRAME_HEADER + frame.length) this.#pdus.set(handle, pdu);
    else this.#pdus.delete(handle);
    const isSmp = frame.channel === Channel.Smp || frame.channel === Channel.ClassicSmp;
    if (isSmp && !isOpenSmp(frame.payload)) data.fill(0, inHead);
  }
}
