import type { EventOf } from '../timeline/events.js';
import { H4 } from './h4.js';
import { endsEarly, LONGEST_RECORD, type RecordedPacket, type Recording } from './recording.js';

const VERSION = 1;
const SIGNATURE = 'btsnoop\0';
const [FILE_HEADER, RECORD_HEADER] = [16, 24];
const Datalink = { Bare: 1001, H4: 1002, Monitor: 2001 };
/** The format counts microseconds from the year 0. */
const UNIX_EPOCH_US = 0x00dc_ddb3_0f2f_8000n;

/** A capture that Wireshark opens. `originMs` is the date at which the timeline began. */
export function btsnoop(
  packets: readonly Pick<EventOf<'hci'>, 'data' | 'direction' | 'time'>[],
  originMs: number,
): Buffer {
  const header = Buffer.alloc(FILE_HEADER);
  header.write(SIGNATURE);
  header.writeUInt32BE(VERSION, 8);
  header.writeUInt32BE(Datalink.H4, 12);
  const records = packets.flatMap(({ data, direction, time }) => {
    const record = Buffer.alloc(RECORD_HEADER);
    record.writeUInt32BE(data.length, 0);
    record.writeUInt32BE(data.length, 4);
    record.writeUInt32BE(
      Number(direction === 'received') | (data[0] === H4.Command || data[0] === H4.Event ? 2 : 0),
      8,
    );
    record.writeBigUInt64BE(UNIX_EPOCH_US + BigInt(Math.round((originMs + time) * 1000)), 16);
    return [record, data];
  });
  return Buffer.concat([header, ...records]);
}

/** By the opcode of Linux's monitor channel. */
const MONITORED: Record<number, [h4: number, RecordedPacket['direction']]> = {
  2: [H4.Command, 'sent'],
  3: [H4.Event, 'received'],
  4: [H4.Acl, 'sent'],
  5: [H4.Acl, 'received'],
};

function packetOf(
  datalink: number,
  flags: number,
  body: Buffer,
): Omit<RecordedPacket, 'number' | 'timeMs'> | undefined {
  const typed = (type: number) => Buffer.concat([Buffer.of(type), body]);
  if (datalink === Datalink.Monitor) {
    const known = MONITORED[flags & 0xffff];
    return known && { direction: known[1], adapter: flags >>> 16, data: typed(known[0]) };
  }
  const direction = flags & 1 ? 'received' : 'sent';
  const type = flags & 2 ? (flags & 1 ? H4.Event : H4.Command) : H4.Acl;
  return { direction, adapter: 0, data: datalink === Datalink.H4 ? body : typed(type) };
}

/** Subtracts two 64-bit time stamps by their halves, as a BigInt for each packet is slow. */
const microsecondsBetween = (bytes: Buffer, from: number, to: number) =>
  (bytes.readInt32BE(to) - bytes.readInt32BE(from)) * 2 ** 32 +
  (bytes.readUInt32BE(to + 4) - bytes.readUInt32BE(from + 4));

/** Reads a btsnoop file of Android, btmon or hilwright. Undefined if the bytes lack the signature. */
export function readBtsnoop(bytes: Buffer): Recording | undefined {
  if (bytes.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE) return undefined;
  const recording: Recording = { format: 'btsnoop', packets: [], losses: [] };
  if (bytes.length < FILE_HEADER) return { ...recording, losses: [endsEarly(1, false)] };
  const datalink = bytes.readUInt32BE(12);
  if (!Object.values(Datalink).includes(datalink))
    return { ...recording, losses: [`Its datalink type, ${datalink}, is none that holds plain HCI packets.`] };

  let [shortened, dropped] = [0, 0];
  for (let at = FILE_HEADER, number = 1; at < bytes.length; number++) {
    const length = at + RECORD_HEADER <= bytes.length ? bytes.readUInt32BE(at + 4) : 0;
    const end = at + RECORD_HEADER + length;
    if (length > LONGEST_RECORD || end > bytes.length) {
      recording.losses.push(endsEarly(number, length > LONGEST_RECORD));
      break;
    }
    if (bytes.readUInt32BE(at) > length) shortened++;
    dropped = bytes.readUInt32BE(at + 12);
    const packet = packetOf(datalink, bytes.readUInt32BE(at + 8), bytes.subarray(at + RECORD_HEADER, end));
    const timeMs = microsecondsBetween(bytes, FILE_HEADER + 16, at + 16) / 1000;
    if (packet)
      recording.packets.push({
        number,
        timeMs,
        direction: packet.direction,
        adapter: packet.adapter,
        data: packet.data,
      });
    at = end;
  }
  if (shortened > 0) recording.losses.push(`The recorder kept only the start of ${shortened} packets.`);
  if (dropped > 0) recording.losses.push(`The recorder dropped ${dropped} packets.`);
  return recording;
}
