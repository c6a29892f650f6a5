import { decodeKeyboardReport } from '../../ble/hid-keyboard.js';
import { PacketDescriber } from '../../ble/packet-words.js';
import { CENTRAL_HIDS_LINES } from '../../samples/central-hids-lines.js';
import { eventsIn } from '../../samples/line-table.js';
import type { TimelineEvent } from '../../timeline/events.js';
import { formatEvents } from '../../timeline/format.js';
import { printable } from '../../support/safe-text.js';
import { bytesIn, type StoredEvent } from '../../timeline/stored.js';

export const MOST_ROWS = 200_000;
const MOST_CHARACTERS = 32_000_000;
const LONGEST_ROW = 2000;

export interface Row {
  time: number;
  kit: string;
  kind: 'line' | 'aside' | 'action' | 'led' | 'report' | 'packet' | 'fault' | 'other';
  text: string;
  /** A packet's bytes, for the detail pane. */
  hex?: string;
  /** The row is hidden unless the reader turns on "Show chatter". */
  chatter?: true;
  led?: number;
  lit?: boolean;
}

const KINDS = new Map<string, Row['kind']>([
  ['button', 'action'],
  ['write', 'action'],
  ['reset', 'action'],
  ['power', 'action'],
  ['crash', 'fault'],
  ['fault', 'fault'],
  ['gap', 'fault'],
  ['radio', 'line'],
]);

function keysOf(bytes: number[]): string | undefined {
  const state = decodeKeyboardReport(bytes);
  return state && ([...state.modifiers, ...state.keys].join(' + ') || 'no keys');
}

function keysIn(text: string): string | undefined {
  const report = text.includes('Notification')
    ? eventsIn(text, CENTRAL_HIDS_LINES).find(({ type }) => type === 'report')
    : undefined;
  return report?.type === 'report' && report.source !== 'mouse boot' ? keysOf(report.bytes) : undefined;
}

/** An event of a type that this release does not know is shown as it is stored. */
function describe(event: StoredEvent): string {
  const { type, time: _time, kit: _kit, seq: _seq, ...fields } = event;
  const revived = Object.entries(event).map(([name, value]) => [name, bytesIn(value) ?? value]);
  const known = formatEvents([Object.fromEntries(revived) as TimelineEvent]).replace(/^ *\S+ s {2}/, '');
  return known || `${type} ${JSON.stringify(fields)}`;
}

const shortened = (text: string) =>
  text.length > LONGEST_ROW ? `${text.slice(0, LONGEST_ROW)} … (cut from ${text.length} characters)` : text;

/** Makes the rows of one timeline. It takes each event once, in order, as earlier packets give later ones their names. */
export function rowMaker(): (event: StoredEvent) => Row | undefined {
  const tellers = new Map<string, PacketDescriber>();
  return (event) => {
    const { type, time, kit, direction } = event;
    const packet = type === 'hci' && bytesIn(event.data);
    if (!packet) return rowOf(event);
    const teller = tellers.get(kit) ?? new PacketDescriber();
    tellers.set(kit, teller);
    const { words, isChatter } = teller.tell(direction === 'sent' ? 'host' : 'peer', packet);
    const text = printable(shortened(`${direction === 'sent' ? '→' : '←'} ${words}`));
    return {
      time,
      kit,
      kind: 'packet',
      text,
      hex: shortened(packet.toString('hex')),
      ...(isChatter && { chatter: true }),
    };
  };
}

/** Undefined for raw bytes, which the lines already show. */
function rowOf(event: StoredEvent): Row | undefined {
  const { type, time, kit } = event;
  if (type === 'bytes') return undefined;
  const row = (kind: Row['kind'], text: string): Row => ({ time, kit, kind, text: printable(shortened(text)) });
  if (type === 'led') return { ...row('led', describe(event)), led: Number(event.led), lit: Boolean(event.lit) };
  const data = bytesIn(event.data);
  if (type === 'notification' && data) {
    const keys = /2a4d|2a22/i.test(String(event.source)) ? keysOf([...data]) : undefined;
    return row('report', `${keys ? `[${keys}]  ` : ''}${describe(event)}`);
  }
  if (type !== 'line') return row(KINDS.get(type) ?? 'other', describe(event));
  if (event.disregarded || event.unfinished) return row('aside', describe(event).slice('| '.length));
  const text = String(event.text);
  const keys = keysIn(text);
  return keys ? row('report', `[${keys}]  ${text}`) : row('line', text);
}

const sizeOf = (row: Row | undefined) => (row?.text.length ?? 0) + (row?.hex?.length ?? 0);

/** Keeps the latest rows that a page can hold, since a failure is at the end. */
export class LatestRows {
  dropped = 0;
  #rows: Row[] = [];
  #first = 0;
  #characters = 0;

  add(row: Row): void {
    this.#rows.push(row);
    this.#characters += sizeOf(row);
    while (this.#rows.length - this.#first > MOST_ROWS || this.#characters > MOST_CHARACTERS) {
      this.#characters -= sizeOf(this.#rows[this.#first++]);
      this.dropped++;
    }
    if (this.#first > MOST_ROWS / 10) [this.#rows, this.#first] = [this.all(), 0];
  }

  all(): Row[] {
    return this.#rows.slice(this.#first);
  }
}
