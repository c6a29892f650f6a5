import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asBtsnoop, asMonitor, asPacketLogger, fieldLog, STOCK, STOCK_PACKETS } from '../../e2e/support/captures.js';
import { recordedLog } from '../../e2e/support/recordings.js';
import { storyOf } from '../../e2e/support/stories.js';
import { ConfigError } from '../support/errors.js';
import { pageOfCapture } from './capture/page.js';
import { objectsOf, storyOfCapture } from './capture/story.js';
import { reportIn } from './report.js';
import { scriptFromCapture } from './repro/from-capture.js';
import { scriptFromLogs } from './repro/from-logs.js';
import { render } from './repro/script.js';

const CAPTURES = [STOCK, asMonitor(STOCK_PACKETS), asPacketLogger(STOCK_PACKETS, 'LE')];
const TEXTS = [
  ...readdirSync(fieldLog('')).flatMap((name) => (/\.(log|txt)$/.test(name) ? [readFileSync(fieldLog(name))] : [])),
  ...['central', 'keyboard'].map((kit) => recordedLog('reset_central_bonded', kit)),
];

const share = fc.integer({ min: 0, max: 9999 }).map((n) => n / 10_000);
const damaged = (files) =>
  fc
    .tuple(
      fc.constantFrom(...files),
      fc.array(fc.tuple(share, fc.nat(255)), { maxLength: 30, size: 'max' }),
      fc.option(share, { freq: 2 }),
    )
    .map(([file, changes, cut]) => {
      const bytes = Buffer.from(file);
      for (const [place, byte] of changes) bytes[Math.floor(place * bytes.length)] = byte;
      return bytes.subarray(0, Math.ceil((cut ?? 1) * bytes.length));
    });

function unlessRefused(work) {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
  }
}

test.for([
  ['capture', CAPTURES],
  ['log', TEXTS],
])('a %s that is cut and corrupted is told or refused, and any test from it parses', async ([, files]) => {
  let written = 0;
  const property = fc.asyncProperty(damaged(files), async (bytes) => {
    const { logs = [], capture } = unlessRefused(() => reportIn('sent', bytes)) ?? {};
    const stories = [...logs.map(storyOf), capture ? storyOfCapture(capture, true) : ''];
    expect(stories.join('').replaceAll('\n', '')).not.toMatch(/\p{Cc}|undefined|NaN/u);
    if (capture) expect(pageOfCapture(capture, true) + JSON.stringify(objectsOf(capture, true))).not.toContain('\0');
    const script = unlessRefused(() =>
      capture ? scriptFromCapture(capture, { firmware: 'app', typed: true }) : logs[0] && scriptFromLogs(logs),
    );
    if (script) written += Number((await render(script, 'a.spec.ts')).includes('test('));
  });
  await fc.assert(property, { seed: 14, numRuns: Number(process.env.RUNS ?? 300) });
  expect(written).toBeGreaterThan(0);
});

test('a capture is told however little the recorder kept of each packet', () => {
  for (let kept = 1; kept <= 40; kept++) {
    const packets = STOCK_PACKETS.map((one) => ({ ...one, data: one.data.subarray(0, kept) }));
    const story = storyOfCapture(reportIn('sent', asBtsnoop(packets)).capture, true);
    expect(story).not.toMatch(/undefined|NaN/);
    if (kept >= 22) expect(story).toContain('link 2: connected to E6:9A:C9:9F:33:63');
  }
});

test('a capture that is cut anywhere has the ends and the reports of its start', () => {
  const landmarks = (bytes) =>
    (unlessRefused(() => reportIn('sent', bytes).capture)?.events ?? [])
      .filter(({ type }) => type !== 'request')
      .map(({ type, at }) => `${type} ${at}`);
  const property = fc.property(fc.constantFrom(...CAPTURES), share, (file, cut) => {
    const some = landmarks(file.subarray(0, cut * file.length));
    expect(landmarks(file).slice(0, some.length)).toEqual(some);
    if (cut > 0.2) expect(some).not.toEqual([]);
  });
  fc.assert(property, { seed: 14, numRuns: 200 });
});
