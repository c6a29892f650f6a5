import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { cutAt } from '../../e2e/support/chunks.js';
import { BANNER, quickKit } from '../../e2e/support/scripted-kits.js';
import { expect as kitExpect } from '../../fixtures/matchers.js';
import { ANY_STAGE_LINE, SWAP } from '../zephyr/boot-lines.js';
import { CRASH, DROPPED } from '../zephyr/crash-lines.js';

/** With a crash line of the firmware's own, every line is read by itself. This one never matches. */
const LINE_BY_LINE = { crashLine: /(?!)/ };
const PATTERNS = ['sent, ok', '°C ✓', /ok\s*$/, ['uart:~$ ', 'sent']];

const matching = ({ source }) => fc.stringMatching(new RegExp(source.replaceAll('\\b', '')), { size: 'xsmall' });
const special = fc.oneof(
  { arbitrary: matching(CRASH), weight: 6 },
  ...[ANY_STAGE_LINE, SWAP, DROPPED].map(matching),
  fc.constantFrom(BANNER.trim(), '*** Using Zephyr OS v4.1.0 ***'),
);
const inserted = (insert) =>
  fc.tuple(special, fc.nat(), insert).map(([text, at, more]) => {
    const place = at % (text.length + 1);
    return text.slice(0, place) + more + text.slice(place);
  });
const usual = fc.constantFrom(
  '[00:00:01.000,000] <inf> app: report sent, ok ',
  'I: the system is up',
  'uart:~$ ',
  '\x1b[1;33m21 °C ✓\x1b[0m',
  '\u202eback\x85',
  '',
);
const line = fc.oneof(
  { arbitrary: usual, weight: 12 },
  special,
  // What cleaning removes must not hide a crash, and a line that nearly matches must not be one.
  inserted(fc.constantFrom('\x1b[0m', '\0', '\x7f')),
  inserted(fc.constantFrom('_', 'é', '\n')),
);
const output = fc
  .array(fc.tuple(line, fc.constantFrom('\r\n', '\r\n', '\n', '\r', '')), { maxLength: 24, size: 'max' })
  .map((lines) => Buffer.from(`${lines.flat().join('')}\n`));

async function recorded(chunks, own) {
  const { kit, live, print, context } = await quickKit({ boot: `${BANNER}ready\r\n`, own });
  const runs = vi.spyOn(context.timeline, 'recordLines');
  for (const chunk of chunks) print(chunk);
  const events = [...context.timeline.all()];
  const matches = [];
  for (const pattern of PATTERNS) {
    const assertion = kitExpect(kit).toLog(pattern, { since: { seq: 0 }, timeout: 1 });
    matches.push(
      await assertion.then(
        () => 'found',
        ({ name }) => name,
      ),
    );
  }
  const { phase, stage, swapping } = live.recorder.life;
  return {
    runs: runs.mock.calls.length,
    bytes: Buffer.concat(events.flatMap(({ type, data }) => (type === 'bytes' ? [data] : []))).toString('hex'),
    events: events.flatMap(({ type, text, disregarded, code }) =>
      type === 'bytes' ? [] : { type, text, disregarded, code },
    ),
    life: { phase, stage, swapping },
    matches,
  };
}

test('whole reads, cut anywhere, give the lines, faults and matches that reading line by line gives', async () => {
  const seen = { runs: 0, faults: 0, found: 0 };
  const property = fc.asyncProperty(output, fc.array(fc.nat(), { maxLength: 12 }), async (bytes, cuts) => {
    const { runs: slowRuns, ...expected } = await recorded([bytes], LINE_BY_LINE);
    expect(slowRuns).toBe(0);
    for (const chunks of [[bytes], cutAt(bytes, cuts)]) {
      const { runs, ...actual } = await recorded(chunks, {});
      expect(actual).toEqual(expected);
      seen.runs += runs;
    }
    seen.faults += Number(expected.events.some(({ type }) => type === 'fault'));
    seen.found += Number(expected.matches.includes('found'));
  });
  await fc.assert(property, { seed: 21, numRuns: Number(process.env.RUNS ?? 300) });
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(50);
});

test('a crash is found at any place in a read', async () => {
  const property = fc.asyncProperty(matching(CRASH), fc.nat(7), async (text, shift) => {
    fc.pre(CRASH.test(text) && !/[\v\f\r\n]/.test(text));
    const { events } = await recorded([Buffer.from(`${'x'.repeat(shift)}\n${text}\n`)], {});
    expect(events).toContainEqual(expect.objectContaining({ type: 'crash' }));
  });
  await fc.assert(property, { seed: 21, numRuns: 200 });
});

test("a swap that is announced just behind a bootloader's banner counts, also within a read", async () => {
  const chunks = ['I: Swap type: test\n', 'I: Bootloader chainload address\n'].map((text) => Buffer.from(text));
  expect((await recorded(chunks, {})).life).toEqual({ phase: 'bootloader', stage: 'MCUboot', swapping: true });
});
