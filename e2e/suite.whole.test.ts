// These need the real drivers in real time, which is most of a minute of waiting.
import { expect, test } from 'vitest';
import { localBench } from './support/local-rack.js';
import { project, virtualBoards } from './support/project.js';
import { PAIRINGS_GREP, pairingsIn } from './support/specs.js';

test('the whole suite passes on a hardware station with no reset lines, SDK 1.9 and no NFC', async () => {
  const { boards } = await localBench({ sdk: '1.9' });
  const user = project({ 'boards.json': boards });
  user.addSuite('hids');
  const { output, status } = await user.test();
  expect(output).toMatch(/\n +2\d passed[\s\S]*Backend: hardware/);
  expect(output).not.toContain('skipped');
  expect(status).toBe(0);
});

test("the page objects need not be told that a rack keeps the recordings' pace", async () => {
  const user = project({ 'boards.json': virtualBoards({ nfc: false, timing: 'recorded' }), ...pairingsIn('tests') });
  expect((await user.test(PAIRINGS_GREP)).output).toMatch(/\n +3 passed/);
});
