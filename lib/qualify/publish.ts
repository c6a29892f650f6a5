import { describeBackend } from '../reports/timeline/page.js';
import { printable } from '../support/safe-text.js';
import { describeSpread } from '../support/spread.js';
import { writeWithChecksums } from './checksums.js';
import { compare, type Comparison } from './compare.js';
import { type Evidence, EVIDENCE_FILE, gatherEvidence, type StoredEvidence, type Subject } from './evidence.js';
import { junitOf } from './junit.js';
import { evidencePage } from './page.js';
import { RUNS } from './runs.js';

type Published = Evidence & { comparison?: Comparison };

/** Judges the runs in an evidence folder, and writes its page, JSON, JUnit and checksums. */
export function publish(
  folder: string,
  subject: Subject,
  { earlier, openRun }: { earlier?: { name: string; evidence: StoredEvidence }; openRun?: string } = {},
): Published {
  const evidence = gatherEvidence(folder, subject);
  const comparison = earlier && compare(earlier.name, earlier.evidence, evidence);
  const published = { ...evidence, comparison };
  const texts = {
    [EVIDENCE_FILE]: `${JSON.stringify(published, null, 2)}\n`,
    'junit.xml': junitOf(evidence),
    'index.html': evidencePage(evidence, comparison),
  };
  writeWithChecksums(folder, texts, openRun && `${RUNS}/${openRun}/`);
  return published;
}

export function summaryOf({ plan, verdict, reasons, backends, matrix, waived, comparison }: Published): string {
  return [
    ...matrix.map(
      (cell) => `${cell.verdict.padEnd(9)}  ${cell.requirement} (${cell.pair})${cell.reason ? `: ${cell.reason}` : ''}`,
    ),
    ...reasons,
    ...waived.map((text) => `Waived: ${text}`),
    ...(comparison
      ? [
          `New failures since ${comparison.with}: ${comparison.newFailures.length}`,
          ...comparison.newFailures.map(({ test, pair }) => `  ${test} (${pair})`),
          ...comparison.latency.map(
            ({ measure, pair, before, now }) =>
              `${measure} latency (${pair}): ${describeSpread(now)}; before: ${describeSpread(before)}`,
          ),
        ]
      : []),
    `${plan.name}: ${verdict.toUpperCase()}. Results from: ${backends.map(describeBackend).join(', ') || 'nowhere'}.`,
  ]
    .map(printable)
    .join('\n');
}
