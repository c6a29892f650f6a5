import { closeSync, mkdirSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sourceOf } from '../../drivers/addr2line.js';
import type { TimelineEvent } from '../../timeline/events.js';
import { formatEvents } from '../../timeline/format.js';
import { TIMELINE_FILE } from '../../timeline/journal.js';
import { END_LINE, headerLine, storedForm, type TimelineHeader } from '../../timeline/stored.js';
import { codeAddressIn } from '../../zephyr/crash-lines.js';
import { timelinePage } from './page.js';
import { LatestRows, type Row, rowMaker } from './rows.js';

export const TIMELINE_FILES = { page: 'timeline.html', stored: TIMELINE_FILE, text: 'timeline.txt' };

const BUFFERED_CHARACTERS = 2 ** 20;
const MOST_ADDRESSES = 20;

class BufferedFile {
  readonly #fd: number;
  #pending = '';

  constructor(path: string) {
    this.#fd = openSync(path, 'w');
  }

  write(text: string): void {
    this.#pending += text;
    if (this.#pending.length < BUFFERED_CHARACTERS) return;
    writeFileSync(this.#fd, this.#pending);
    this.#pending = '';
  }

  close(): void {
    try {
      writeFileSync(this.#fd, this.#pending);
    } finally {
      closeSync(this.#fd);
    }
  }
}

/** Writes the three forms of a timeline in one pass, as `events` may not fit in memory. Returns each crash location. */
export async function writeTimeline(
  folder: string,
  header: TimelineHeader,
  events: Iterable<TimelineEvent>,
  elfOfKit: (kit: string) => string | undefined = () => undefined,
): Promise<string[]> {
  mkdirSync(folder, { recursive: true });
  // The journal stays until this whole copy can take its place.
  const storedPath = join(folder, TIMELINE_FILES.stored);
  const stored = new BufferedFile(`${storedPath}.new`);
  const text = new BufferedFile(join(folder, TIMELINE_FILES.text));
  const kitWidth = Math.max(1, ...header.kits.map(({ name }) => name.length));
  const [rows, rowOf] = [new LatestRows(), rowMaker()];
  const withAddress: [Row, { address: string; isCaller: boolean }][] = [];
  try {
    stored.write(headerLine(header));
    for (const event of events) {
      const plain = storedForm(event);
      stored.write(`${JSON.stringify(plain)}\n`);
      const line = formatEvents([event], { kitWidth });
      if (line) text.write(`${line}\n`);
      const row = rowOf(plain);
      if (!row) continue;
      rows.add(row);
      const address = row.kind === 'line' && withAddress.length < MOST_ADDRESSES && codeAddressIn(row.text);
      if (address) withAddress.push([row, address]);
    }
    stored.write(END_LINE);
  } finally {
    stored.close();
    text.close();
  }

  renameSync(`${storedPath}.new`, storedPath);

  const crashes: string[] = [];
  for (const [row, { address, isCaller }] of withAddress) {
    const elf = elfOfKit(row.kit);
    const source = elf && (await sourceOf(elf, address));
    if (!source) continue;
    crashes.push(`${row.kit}: ${isCaller ? 'called from' : 'crashed in'} ${source}`);
    Object.assign(row, { kind: 'fault', text: `${row.text}  (${source})` });
  }
  writeFileSync(join(folder, TIMELINE_FILES.page), timelinePage(header, rows, crashes));
  return crashes;
}
