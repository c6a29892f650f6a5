import type { EventOf } from '../timeline/events.js';
import { H4 } from './h4.js';

const VERSION = 1;
const DATALINK_H4 = 1002;
/** The format counts microseconds from the year 0. */
const UNIX_EPOCH_US = 0x00dc_ddb3_0f2f_8000n;

/** A capture that Wireshark opens. `originMs` is the date at which the timeline began. */
export function btsnoop(
  packets: readonly Pick<EventOf<'hci'>, 'data' | 'direction' | 'time'>[],
  originMs: number,
): Buffer {
  const header = Buffer.alloc(16);
  header.write('btsnoop\0');
  header.writeUInt32BE(VERSION, 8);
  header.writeUInt32BE(DATALINK_H4, 12);
  const records = packets.flatMap(({ data, direction, time }) => {
    const record = Buffer.alloc(24);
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
