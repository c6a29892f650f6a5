import type { RecordedPacket, Recording } from '../../ble/recording.js';
import { parseLogLine } from '../../zephyr/log-format.js';
import { packetFrom } from './btmon-packets.js';

const HEADER = /(?:^|\s)([<>]) (HCI Command|HCI Event|(?:LE-|BR-)?ACL)\b/;
const OTHER_HEADER = /(?:^|\s)(?:[<>] (?:HCI|SCO|ISO)|@ (?:MGMT|RAW|USER)|= (?:New|Open|Close|Delete|Index|Note))/;
const TIME = /(?:(\d\d):(\d\d):)?(\d+\.\d{6})\s*$/;

/** A pairing's check value is labelled `E:`, as an error of the minimal log is. */
const isLogged = (line: string) => parseLogLine(line).level !== undefined && !/\bE: [0-9a-f]{32}/.test(line);

/** The packets in these lines, and the lines that are not btmon's, with the others blank. Undefined if it has none. */
export function readBtmonText(lines: readonly string[]): { recording: Recording; others: string[] } | undefined {
  if (!lines.some((line) => HEADER.test(line))) return undefined;
  const blocks: { number: number; head: string; body: string[] }[] = [];
  let body: string[] | undefined;
  const others = lines.map((line, index) => {
    if (HEADER.test(line)) blocks.push({ number: index + 1, head: line, body: (body = []) });
    else if (OTHER_HEADER.test(line)) body = [];
    else if (/^\s*(?:[\w-]+\[\d+\]: )?=|\*\*\* Booting/.test(line) || isLogged(line)) body = undefined;
    else if (line.trim()) body?.push(line);
    return body ? '' : line;
  });

  const packets: RecordedPacket[] = [];
  let [timeMs, handle, originMs] = [0, 0, NaN];
  for (const { number, head, body: own } of blocks) {
    const [, arrow, kind] = HEADER.exec(head) ?? [];
    const [time, hours = 0, minutes = 0, second] = TIME.exec(head) ?? [];
    if (time) timeMs = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(second)) * 1000;
    if (Number.isNaN(originMs)) originMs = timeMs;
    // A narrow terminal cuts the handle out of a heading.
    handle = Number(
      /Handle:? (\d+)\b(?!\.\.)/.exec([head, ...(kind?.includes('HCI') ? own : [])].join('\n'))?.[1] ?? handle,
    );
    const data = packetFrom(head, own, handle);
    const [direction, adapter] = [
      arrow === '<' ? 'sent' : 'received',
      Number(/\[hci(\d+)\]/.exec(head)?.[1] ?? packets.at(-1)?.adapter ?? 0),
    ] as const;
    if (data) packets.push({ number, timeMs: timeMs - originMs, direction, adapter, data });
  }
  return { recording: { format: "btmon's text", packets, losses: [] }, others };
}
