import { expect, test } from 'vitest';
import { localBench } from './support/local-rack.js';
import { project, spec } from './support/project.js';
import { endings, simulatedBoards } from './support/shared-run.js';
import { HOST_TYPES, WITH_AND_WITHOUT_HOST } from './support/specs.js';
import { standIn } from './support/stand-in.js';

test.each([
  [undefined, 0, 'unserved', /Skipped: .*host/],
  [{ driver: 'hci', port: './no-such-port' }, 3, 'rack', /radio did not start: cannot open serial port .*no-such-port/],
])('a station whose host is %j still runs the other tests', async (host, status, outcome, expected) => {
  const { boards, station } = await localBench();
  station.host = host;
  const user = standIn(project({ 'boards.json': boards, 'tests/a.spec.ts': WITH_AND_WITHOUT_HOST }));
  const result = await user.test('--retries=0');
  expect(result.output).toMatch(expected);
  expect(endings(user).map((one) => one.outcome)).toEqual([outcome, outcome, outcome, 'passed']);
  expect(result.status).toBe(status);
});

test.each([
  ['wrong-key', 'Received: "g"'],
  ['lost-release', 'h was never released'],
  ['repeated-key', '"hh"'],
  ['unequal-passkeys', 'the passkeys differ'],
])('the host notices a planted %s', async (defect, symptom) => {
  // The wait gives the repeated key time to come while the window is still open.
  const body = HOST_TYPES.replace(
    "toReceiveKeys('h');",
    "toReceiveKeys('h', { timeout: 1000 }); await keyboard.watch(500);",
  );
  const files = {
    'boards.json': simulatedBoards({ inject: [defect] }),
    'tests/a.spec.ts': spec(`test('a', ${body});`),
  };
  const { output, status } = await standIn(project(files)).test();
  expect(output).toContain(symptom);
  expect(status).toBe(1);
});
