import { format, resolveConfig } from 'prettier';
import { ConfigError } from '../../support/errors.js';
import { literal, printable } from '../../support/safe-text.js';

/** Statements that are kept or dropped together. Text from a log reaches `code` only through `literal`. */
export interface Step {
  code: string[];
  /** Where in the report this comes from. */
  source?: string;
  guess?: string;
  /** Shrinking drops the steps of one group together, and never a step that has none. */
  group?: number;
  /** The step asserts a failure. */
  symptom?: boolean;
}

export interface Script {
  title: string;
  sources: string[];
  fixtures: string[];
  imports: string[];
  steps: Step[];
  /** Another interpretation of the report, to try if this one does not reproduce it. */
  otherwise?: Script;
}

const TEST_TIMEOUT_MS = 180_000;
const REPRODUCES = 'It passes when the report is reproduced.';
const REPLAYS = 'That shows no failure which the firmware must answer for, so this only replays it.';
const TO_KEEP =
  'To make it a regression test, change the assertions under OUTCOME to what should happen, and rename it.';

const ASK_FOR_MORE =
  'Ask for the consoles of both kits from a reset on, or write the test by hand from `hilwright decode`.';

export const notEnough = (why: string, remedy = ASK_FOR_MORE): ConfigError =>
  new ConfigError(`the logs are not enough to write a test: ${printable(why)}`, { remedy });

export const MOST_EVENTS = 5000;

export const tooLong = (name: string): ConfigError =>
  notEnough(`${name} has over ${MOST_EVENTS} events; cut it to the part from the last boot before the fault`);

/** Whether any step asserts a failure. Otherwise the test only replays what happened. */
export const assertsFailure = ({ steps }: Pick<Script, 'steps'>): boolean => steps.some(({ symptom }) => symptom);

/** The last thing that went wrong, or else the last thing that happened. */
export const outcomeOf = (steps: Step[]): Step | undefined => steps.findLast(({ symptom }) => symptom) ?? steps.at(-1);

const comment = (text: string) => (printable(text).match(/\S.{0,110}(?=\s|$)|\S+/g) ?? []).map((line) => `// ${line}`);

export async function render({ title, sources, fixtures, imports, steps }: Script, path: string): Promise<string> {
  const asserts = assertsFailure({ steps });
  const outcome = asserts && outcomeOf(steps);
  const waits = steps.flatMap(({ code }) => code.map((line) => Number(/\.watch\((\d+)\)/.exec(line)?.[1] ?? 0)));
  const timeoutMs = TEST_TIMEOUT_MS + Math.floor(waits.reduce((sum, ms) => sum + ms, 0) / 60_000) * 60_000;
  const paragraphs = steps.map((step) =>
    [
      ...comment([step === outcome && 'OUTCOME.', step.source].filter(Boolean).join(' ')),
      ...(step.guess ? comment(`GUESS: ${step.guess}`) : []),
      ...step.code,
    ].join('\n'),
  );
  const text = [
    ...comment(`Written by hilwright repro from ${sources.join(' and ')}. ${asserts ? REPRODUCES : REPLAYS}`),
    ...(asserts ? comment(TO_KEEP) : []),
    `import { ${['expect', ...imports, 'test'].join(', ')} } from 'hilwright';\n`,
    `test(${literal(title)}, async ({ ${fixtures.join(', ')} }) => {`,
    `test.setTimeout(${timeoutMs});\n`,
    paragraphs.join('\n\n'),
    '});',
  ].join('\n');
  const style = (await resolveConfig(path)) ?? { singleQuote: true, printWidth: 120 };
  return format(text, { ...style, parser: 'typescript' });
}
