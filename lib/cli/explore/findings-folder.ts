import { copyFileSync, existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { format, resolveConfig } from 'prettier';
import type { Subject } from '../../hid-checks/explore/episode.js';
import type { Finding } from '../../hid-checks/explore/search.js';
import { TIMELINE_FILES } from '../../reports/timeline/write.js';
import { writeText } from '../../support/files.js';
import { literal, printable } from '../../support/safe-text.js';
import { readText } from '../../support/text.js';

const LONGEST_NAME = 100;
const TEST_TIMEOUT_MS = 300_000;

/** A finding is `known` if an earlier run wrote its test, and otherwise `new`. */
export type Status = 'new' | 'known' | 'accepted' | 'unconfirmed';

type Symptom = Pick<Finding, 'symptom' | 'isCrash'>;

/** Holds a test and a timeline page for each symptom. A test that existed before this run is never overwritten. */
export class FindingsFolder {
  readonly #folder: string;
  readonly #subject: Subject;
  readonly #deviceFile: string | undefined;
  readonly #written = new Set<string>();

  constructor(folder: string, subject: Subject, deviceFile: string | undefined) {
    this.#folder = folder;
    this.#subject = subject;
    this.#deviceFile = deviceFile;
  }

  filesOf({ symptom }: Symptom): { spec: string; page: string } {
    const words = `${this.#subject.device?.firmware ?? 'samples'} ${symptom}`.toLowerCase();
    const name = join(this.#folder, words.replace(/[^a-z0-9_]+/g, '-').slice(0, LONGEST_NAME));
    return { spec: `${name}.spec.ts`, page: `${name}.html` };
  }

  isNew(finding: Symptom): boolean {
    const { spec } = this.filesOf(finding);
    return this.#written.has(spec) || !existsSync(spec);
  }

  accepts(finding: Symptom): boolean {
    const code = this.isNew(finding) ? '' : readText(this.filesOf(finding).spec).replace(/\/\*[^]*?\*\//g, '');
    return /^\s*test\.fail\(/m.test(code) && !finding.isCrash;
  }

  statusOf(finding: Finding): Status {
    if (this.accepts(finding)) return 'accepted';
    if (finding.reproduced === 0 && !finding.isCrash) return 'unconfirmed';
    return this.isNew(finding) ? 'new' : 'known';
  }

  async keep(finding: Finding, timelineFolder: string): Promise<void> {
    const { spec, page } = this.filesOf(finding);
    if (this.isNew(finding)) {
      const style = (await resolveConfig(spec)) ?? { singleQuote: true, printWidth: 120 };
      writeText(spec, await format(this.#testOf(finding), { ...style, parser: 'typescript' }));
      this.#written.add(spec);
    }
    copyFileSync(join(timelineFolder, TIMELINE_FILES.page), page);
  }

  #testOf({ symptom, problem, steps, isCrash }: Finding): string {
    const { device, peers } = this.#subject;
    const fixtures = [
      'station',
      ...(peers.includes('host') ? ['host'] : []),
      ...(device ? [] : ['central', 'keyboard']),
    ];
    const from = this.#deviceFile && relative(this.#folder, resolve(this.#deviceFile)).replace(/^(?!\.\.\/)/, './');
    return [
      `// Found by hilwright explore: ${printable(problem)}.`,
      `// It fails while the defect is there.${isCrash ? '' : ' To accept the defect, change `test(` to `test.fail(`.'}`,
      "import { hidUser, test } from 'hilwright';",
      from ? `import device from ${literal(from.replace(/\.ts$/, ''))};\n` : '',
      `test(${literal(`finding: ${symptom}`)}, async ({ ${fixtures.join(', ')} }) => {`,
      `test.setTimeout(${TEST_TIMEOUT_MS});`,
      `${steps.length > 0 ? 'const user = ' : ''}await hidUser({ ${[...fixtures, ...(device ? ['device'] : [])].join(', ')}, symptom: ${literal(symptom)} });\n`,
      ...steps.map(([verb, ...given]) => `await user.${verb}(${given.map(literal).join(', ')});`),
      '});',
    ].join('\n');
  }
}
