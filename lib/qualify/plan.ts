import { z } from 'zod';
import { SIMULATED_BOARD } from '../backends/babblesim/options.js';
import { NATIVE_BOARD } from '../backends/native/options.js';
import { findBoard } from '../kit/boards.js';
import { JsonFile } from '../rack/inventory/json-file.js';
import { ConfigError } from '../support/errors.js';

const text = z.string().trim().min(1);

export const planSchema = z.strictObject({
  version: z.literal(1, 'this release reads plans of version 1'),
  name: text,
  backends: z
    .array(
      z
        .string()
        .refine(
          (name) => ['hardware', 'babblesim', 'native'].includes(name),
          'is "hardware", "babblesim" or "native"; a virtual station proves nothing about firmware',
        ),
    )
    .min(1)
    .default(['hardware']),
  repeats: z.int().min(1).max(10_000).default(1),
  /** Each entry gives every firmware its board. */
  boards: z.array(z.record(text, text).refine((pair) => Object.keys(pair).length > 0, 'names no firmware')).min(1),
  requirements: z
    .array(
      z.strictObject({
        id: text,
        title: text,
        tag: z.string().regex(/^@\S+$/, 'is a Playwright tag, such as "@pairing"'),
        /** The minimum number of tests, so that a deleted or filtered test is noticed. */
        tests: z.int().min(1).default(1),
      }),
    )
    .min(1),
});

export type Plan = z.infer<typeof planSchema>;
export type BoardPair = Plan['boards'][number];

export const pairName = (pair: BoardPair): string =>
  Object.entries(pair)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([firmware, board]) => `${firmware} on ${board}`)
    .join(', ');

/** `ownBoards` is asked only for a board that hilwright does not know. */
export function readPlan(path: string, ownBoards = (): string[] => []): Plan {
  const file = new JsonFile(path);
  if (file.text.includes('\ufffd'))
    throw new ConfigError(`${path} is not UTF-8 or UTF-16`, { remedy: 'Save it as UTF-8.' });
  const plan = file.parse(planSchema);
  for (const [index, pair] of plan.boards.entries()) {
    for (const [firmware, written] of Object.entries(pair)) {
      const board = findBoard(written, [SIMULATED_BOARD, NATIVE_BOARD]) ?? findBoard(written);
      if (board) pair[firmware] = board.name;
      // A native station's emulator may run a board of any name.
      else if (!plan.backends.includes('native') && !ownBoards().includes(written))
        file.mistake(
          ['boards', index, firmware],
          `unknown board "${written}". An emulated one needs "native" under "backends".`,
        );
    }
    if (plan.boards.slice(0, index).map(pairName).includes(pairName(pair)))
      file.mistake(['boards', index], 'is listed twice');
  }
  for (const [index, { id }] of plan.requirements.entries()) {
    if (plan.requirements.findIndex((other) => other.id === id) < index)
      file.mistake(['requirements', index, 'id'], 'is used twice');
  }
  file.throwMistakes();
  return plan;
}
