import { describeBackend } from '../reports/timeline/page.js';
import { TIMELINE_FILES } from '../reports/timeline/write.js';
import { markup } from '../support/safe-text.js';
import { describeSpread } from '../support/spread.js';
import type { Comparison } from './compare.js';
import type { Evidence } from './evidence.js';
import { pairName } from './plan.js';
import type { Standing } from './verdict.js';

const STYLE = `body{font:14px system-ui,sans-serif;margin:24px;color:#1c2430}table{border-collapse:collapse}
td,th{border:1px solid #ccd3dc;padding:4px 8px;text-align:left;vertical-align:top}th{background:#f0f3f7}
.qualified{color:#16703c}.failed{color:#c0262d}.unproven{color:#8a6100}small{display:block;color:#505a68}`;

/** Markup that is already escaped. A plain string in a table is always text. */
interface Html {
  html: string;
}
type Content = string | undefined | Html;

const htmlOf = (content: Content) => (typeof content === 'object' ? content.html : markup(content ?? ''));
const paragraphs = (texts: string[]) => texts.map((text) => `<p>${markup(text)}</p>`).join('\n');

function table(title: string, heads: string[], rows: Content[][]): string {
  const row = (tag: string, cells: Content[]) =>
    `<tr>${cells.map((cell) => `<${tag}>${htmlOf(cell)}</${tag}>`).join('')}</tr>\n`;
  const body =
    rows.length > 0
      ? `<table>${row('th', heads)}${rows.map((cells) => row('td', cells)).join('')}</table>`
      : '<p>None.</p>';
  return `<h2>${markup(title)}</h2>\n${body}\n`;
}

const standing = ({ verdict, reason }: Standing): Html => ({
  html: `<b class="${verdict}">${verdict}</b>${reason ? `<small>${markup(reason)}</small>` : ''}`,
});

function attemptLinks({ runs }: Evidence, pair: string, test: string): Html {
  const links = runs.flatMap(({ id, attempts, pair: own }) =>
    attempts
      .filter((attempt) => own === pair && attempt.test === test)
      .map(({ folder = '', outcome, hasTimeline }) =>
        hasTimeline
          ? `<a href="${markup(['runs', id, ...folder.split('/'), TIMELINE_FILES.page].map(encodeURIComponent).join('/'))}">${outcome}</a>`
          : outcome,
      ),
  );
  return { html: links.join(', ') };
}

function comparisonTables({ with: name, newFailures, latency }: Comparison): string[] {
  return [
    table(
      `New failures since ${name}`,
      ['Test', 'Boards', 'Before', 'Now'],
      newFailures.map(({ test, pair, before, reason }) => [test, pair, before ?? 'not run', reason]),
    ),
    table(
      `Latency against ${name}`,
      ['Boards', 'Backend', 'Measure', 'Before', 'Now'],
      latency.map((one) => [one.pair, one.backend, one.measure, describeSpread(one.before), describeSpread(one.now)]),
    ),
  ];
}

export function evidencePage(evidence: Evidence, comparison?: Comparison): string {
  const { plan, verdict, reasons, backends, matrix, runs } = evidence;
  const tools = new Map(runs.flatMap((run) => Object.entries(run.tools)).map((tool) => [tool.join(), tool]));
  const sections = [
    table(
      'Requirements',
      ['Requirement', ...plan.boards.map(pairName)],
      plan.requirements.map(({ id, title }) => [
        `${id}: ${title}`,
        ...matrix.filter(({ requirement }) => requirement === id).map(standing),
      ]),
    ),
    ...(comparison ? comparisonTables(comparison) : []),
    table(
      'Latency',
      ['Boards', 'Backend', 'Measure', 'Time'],
      evidence.latency.map(({ pair, backend, measure, spread }) => [pair, backend, measure, describeSpread(spread)]),
    ),
    paragraphs(evidence.unmeasured),
    table(
      'Images',
      ['Firmware', 'Board', 'SHA-256'],
      evidence.images.map(({ firmware, board, sha256 }) => [firmware, board, sha256]),
    ),
    table(
      'Kits',
      ['Backend', 'Station', 'Kit', 'Board', 'Serial'],
      evidence.kits.map(({ backend, station, name, board, serial }) => [backend, station, name, board, serial]),
    ),
    table('Tools', ['Tool', 'Version'], [...tools.values()]),
    table(
      'Tests',
      ['Requirement', 'Boards', 'Test', 'Standing', 'Attempts'],
      matrix.flatMap(({ requirement, pair, tests }) =>
        tests.map((one) => [requirement, pair, one.test, standing(one), attemptLinks(evidence, pair, one.test)]),
      ),
    ),
  ];
  const facts = `Results from: ${backends.map(describeBackend).join(', ') || 'nowhere'}. Accepted: ${plan.backends.join(', ')}. Repeats: ${plan.repeats}. Written ${evidence.writtenAt}.`;
  return `<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${markup(plan.name)}: ${verdict}</title><style>${STYLE}</style>
<h1>${markup(plan.name)}: <span class="${verdict}">${verdict}</span></h1>
${paragraphs([facts, ...reasons, ...evidence.waived.map((text) => `Waived: ${text}`)])}
${sections.join('')}</html>
`;
}
