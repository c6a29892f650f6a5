import { timelinePage } from '../../reports/timeline/page.js';
import { LatestRows } from '../../reports/timeline/rows.js';
import { printable } from '../../support/safe-text.js';
import type { Capture } from './events.js';
import { causesOf, problemsOn } from './findings.js';
import { captureWords, summaryOf } from './story.js';

/** The timeline page of a capture, with a lane for each link. */
export function pageOfCapture(capture: Capture, typed: boolean): string {
  const wrong = new Set(problemsOn(capture.links, capture).map(({ event }) => event));
  const rows = new LatestRows();
  for (const event of capture.events) {
    const words = captureWords(event, typed);
    const link = capture.links[(event.link ?? 0) - 1];
    const isHosts = 'by' in event && event.by === 'host';
    if (!words) continue;
    rows.add({
      time: event.timeMs,
      kit: link ? `link ${link.number}${link.address ? `: ${link.address}` : ''}` : 'controller',
      kind: wrong.has(event) ? 'fault' : event.type === 'notification' ? 'report' : isHosts ? 'action' : 'line',
      text: printable(`${words} (${capture.unit} ${event.at})`),
    });
  }
  const [cause] = causesOf(capture);
  const failure = cause && { time: cause.event.timeMs, message: cause.text };
  const header = { test: capture.name, kits: [], failure, origin: `A capture: ${capture.format}.` };
  return timelinePage(header, rows, summaryOf(capture, typed));
}
