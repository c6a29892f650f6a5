import type { RecordedPacket, Recording } from '../../ble/recording.js';
import { parseLogLine } from '../../zephyr/log-format.js';
import { type Lines, someLine } from '../lines.js';
import { packetFrom } from './btmon-packets.js';

const HEADER = /(?:^|\s)([<>]) (HCI Command|HCI Event|(?:LE-|BR-)?ACL)\b/;
const OTHER_HEADER = /(?:^|\s)(?:[<>] (?:HCI|SCO|ISO)|@ (?:MGMT|RAW|USER)|= (?:New|Open|Close|Delete|Index|Note))/;
const TIME = /(?:(\d\d):(\d\d):)?(\d+\.\d{6})\s*$/;

/** A pairing's check value is labelled `E:`, as an error of the minimal log is. */
const isLogged = (line: string) => parseLogLine(line).level !== undefined && !/\bE: [0-9a-f]{32}/.test(line);

interface Block {
  number: number;
  head: string;
  body: string[];
}

/** Each packet's lines. It marks every line of btmon's in `isBtmons`, by their numbers. */
function* blocksIn(lines: Lines, isBtmons: Uint8Array): Generator<Block> {
  let block: Block | undefined;
  let body: string[] | undefined;
  for (const { text, number } of lines) {
    if (HEADER.test(text)) {
      if (block) yield block;
      block = { number, head: text, body: (body = []) };
    } else if (OTHER_HEADER.test(text)) body = [];
    else if (/^\s*(?:[\w-]+\[\d+\]: )?=|\*\*\* Booting/.test(text) || isLogged(text)) body = undefined;
    else if (text.trim()) body?.push(text);
    if (body) isBtmons[number] = 1;
  }
  if (block) yield block;
}

/** The packets in these lines, and the lines that are not btmon's. Undefined if it has none. */
export function readBtmonText(lines: Lines): { recording: Recording; others: Lines } | undefined {
  if (!someLine(lines, ({ text }) => HEADER.test(text))) return undefined;
  const isBtmons = new Uint8Array(lines.count + 1);
  const others: Lines = {
    count: lines.count,
    *[Symbol.iterator]() {
      for (const line of lines) if (!isBtmons[line.number]) yield line;
    },
  };

  const packets: RecordedPacket[] = [];
  let [timeMs, handle, originMs] = [0, 0, NaN];
  for (const { number, head, body: own } of blocksIn(lines, isBtmons)) {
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
