// Each of these commands starts Playwright many times. field-reports.test.ts has the same cases without it.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BISECT, BUILDS, withBuilds } from './support/bisected.js';
import { project } from './support/project.js';
import { logsOf } from './support/recordings.js';
import { simulatedBoards } from './support/shared-run.js';

test('Playwright finds and runs the candidates of a shrinking', async () => {
  const user = project({ 'boards.json': simulatedBoards({ nfc: false }) });
  const logs = logsOf('capslock_button1_report_mode');
  const { output } = await user.run(['repro', ...logs, '--out', 'tests/a.spec.ts', '--shrink']);
  expect(output).toContain('Shrunk from 3 steps to 2.');
  expect(readdirSync(join(user.folder, 'tests'))).toEqual(['a.spec.ts']);
});

test("each build of a bisection reaches Playwright's worker", async () => {
  const { status, stdout } = await withBuilds().run([...BISECT, '--json', ...BUILDS]);
  expect(JSON.parse(stdout)).toMatchObject({ firstBad: 'builds/21', backend: 'virtual', tested: { length: 7 } });
  expect(status).toBe(0);
});
