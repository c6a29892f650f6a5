import { expect, test } from 'vitest';
import { recordedLog } from '../../e2e/support/recordings.js';
import { scriptedBench } from '../../e2e/support/scripted-bench.js';
import { BANNER } from '../../e2e/support/scripted-kits.js';
import { expect as kitExpect } from '../../fixtures/matchers.js';

const MISMATCH = { matcherResult: { name: 'toLog' } };
const RECORDED = recordedLog('shell_basics_errors', 'central').toString();
const erased = (prompt) => `\x1b[1;32m${prompt}\x1b[m\x1b[${prompt.length}D\x1b[J`;

test.each([
  ['uart:~$ ', 1],
  ['uart:~$ ', 4096],
  ['[a.b]\\d> ', 1],
  ['[a.b]\\d> ', 4096],
])('a line begins behind the prompt %j, in reads of %d bytes', async (prompt, size) => {
  const boot = RECORDED.replaceAll('uart:~$ ', () => prompt).replaceAll('[8D', `[${prompt.length}D`);
  const prepare = (script) => {
    script.onReset = () => {
      for (let at = 0; at < boot.length; at += size) script.print(boot.slice(at, at + size));
    };
  };
  const [{ kit }] = (await scriptedBench([{ prepare, ready: /^Before any/ }])).scripts;

  await kitExpect(kit).toLog([/^\[.*8 Sectors/, /^\[00:00:02.172,424\] <inf> .*Identity/, /^Settings Loaded$/]);
  await kitExpect(kit).toLog([prompt, `${prompt}bt init`]);
  await expect(kitExpect(kit).not.toLog(/^\[\d.*Identity/)).rejects.toMatchObject(MISMATCH);
});

test('what the test typed does not begin a line, and a log line behind it does', async () => {
  const [script] = (await scriptedBench()).scripts;
  await script.kit.console.write('version\rhe');
  script.say('uart:~$ version', 'uart:~$ he\x1b[10D\x1b[J[00:00:00.150,000] <inf> app: ready');

  await kitExpect(script.kit).toLog(/^\[.*app: ready/);
  await expect(kitExpect(script.kit).toLog(/^version/)).rejects.toMatchObject(MISMATCH);
});

test("a firmware's own crash line is one behind a prompt", async () => {
  const { scripts, conclude } = await scriptedBench([{ boot: `${BANNER}ready\r\n`, crashLine: /^APP PANIC/ }]);
  scripts[0].say(`${erased('uart:~$ ')}APP PANIC 7`);
  await expect(conclude()).rejects.toMatchObject({ details: { code: 'crash' } });
});
