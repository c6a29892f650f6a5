import { readFileSync } from 'node:fs';
import { packageFile } from '../../support/package-files.js';
import { seconds } from '../../timeline/format.js';
import { markup, printable } from '../../support/safe-text.js';
import type { LatestRows } from './rows.js';
import type { TimelineHeader } from '../../timeline/stored.js';

/** Shown where scripts are off, as in a report's preview. */
const PLAIN_ROWS = 300;

const CHATTER = 'Flow control, advertising reports, routine answers of the controller, fragments and service discovery';
const PACKET_LEGEND = ', <span class="packet">packet → sent ← received</span>';

const asset = (name: string) => readFileSync(packageFile(`templates/timeline/${name}`), 'utf8');

const CAVEATS = new Map([
  ['virtual', ' (built-in models, not firmware)'],
  ['babblesim', ' (simulated, not hardware)'],
  ['native', ' (a process, not hardware)'],
]);

export const describeBackend = (backend: string): string => backend + (CAVEATS.get(backend) ?? '');

type CaptureHeader = Omit<TimelineHeader, 'backend' | 'station'> & { origin: string };

/** One file that asks for nothing from outside. `notes` go under the failure. */
export function timelinePage(header: TimelineHeader | CaptureHeader, latest: LatestRows, notes: string[] = []): string {
  const { test, kits, failure } = header;
  const origin =
    'origin' in header ? header.origin : `Backend: ${describeBackend(header.backend)}. Station: ${header.station}.`;
  const events = latest.all();
  const names = [...new Set([...kits.map(({ name }) => name), ...events.map(({ kit }) => kit)])];
  const lanes = names.map((name) => {
    const kit = kits.find((one) => one.name === name);
    return { name, title: kit ? `${name}: ${kit.firmware} (${kit.board})` : name };
  });
  const rows = events.map(({ kit, ...row }) => ({ ...row, lane: names.indexOf(kit) }));
  if (failure) {
    rows.push({
      time: failure.time,
      kind: 'fault',
      text: `FAILED: ${printable(failure.message.split('\n')[0] ?? '')}`,
      lane: -1,
    });
  }
  for (const row of rows) row.time = Math.round(row.time * 100) / 100;
  // Sources that stamp their own events may be recorded out of order.
  rows.sort((a, b) => a.time - b.time);

  const plain = rows
    .filter(({ chatter }) => !chatter)
    .slice(-PLAIN_ROWS)
    .map(({ time, lane, text }) => `${seconds(time).padStart(10)}  ${names[lane] ?? ''}  ${text}`);
  const chatter = rows.filter((row) => row.chatter).length;
  const cut = latest.dropped > 0 ? ` The ${latest.dropped} events before these are only in timeline.jsonl.` : '';
  const problem = [...notes, 'origin' in header ? '' : (failure?.message ?? '')].join('\n').trim();
  return `<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>${markup(test)}</title>
<style>${asset('page.css')}</style>
<noscript><p>Download this file and open it, for lanes, search and zoom.</p></noscript>
<header><h1>${markup(test)}</h1>
<p>${markup(origin)} ${events.length} events.${cut}</p>
${problem && `<pre id="failure">${markup(problem)}</pre>`}</header>
<div id="plain"><p>The last events:</p><pre>${markup(plain.join('\n'))}</pre></div>
<main id="viewer" hidden>
<nav><input id="search" type="search" placeholder="Search (Enter for next)" aria-label="Search"><span id="found"></span>
<button id="zoom-in">Zoom in</button><button id="zoom-out">Zoom out</button><button id="to-failure">Go to failure</button>
${chatter > 0 ? `<label title="${CHATTER}"><input id="chatter" type="checkbox" autocomplete="off">Show chatter (${chatter})</label>` : ''}
<span id="span"></span><span>· console, <span class="action">action</span>, <span class="report">report</span>, <span class="led">LED lit</span>${rows.some(({ kind }) => kind === 'packet') ? PACKET_LEGEND : ''}</span></nav>
<canvas id="chart" aria-label="One lane for each kit"></canvas>
<div id="heads" class="row"></div><div id="list" tabindex="0"><div id="extent"></div><div id="rows"></div></div>
<pre id="detail"></pre></main>
<script id="data" type="application/json">${JSON.stringify({ lanes, rows }).replaceAll('<', '\\u003c')}</script>
<script type="module">${asset('page.js')}</script>
</html>
`;
}
