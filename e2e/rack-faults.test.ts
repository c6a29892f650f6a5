import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { localBench } from './support/local-rack.js';
import { EXAMPLE, project, spec } from './support/project.js';
import { endings, simulated, simulatedBoards } from './support/shared-run.js';
import { standIn } from './support/stand-in.js';

const fact = (result, wanted) => result.parameters.find(({ name }) => name === wanted)?.value;

const PASSES_THE_SECOND_TIME = spec(
  `test('wobbly', ({ central }, { retry }) => expect(central).toLog(retry ? 'Booting' : 'never', { timeout: 200 }));`,
);
const RACK_FAULT = spec(
  `import { RackError } from 'hilwright'; test('fault', ({ station }) => { throw new RackError('broken'); });`,
);

test('a rack fault is retried on another station, with both attempts kept', async () => {
  const stations = { bad: { backend: 'virtual', inject: ['flash-fails-quietly'] }, good: simulated() };
  const user = project({ 'boards.json': { version: 1, stations }, 'tests/a.spec.ts': EXAMPLE });
  const { status, output } = await user.test();
  expect(output).toContain('Attempts lost to rack faults, which say nothing about the firmware: 1');
  expect(status).toBe(0);

  const results = user.results();
  expect(results.map((result) => [fact(result, 'station'), result.status])).toEqual([
    ['bad', 'failed'],
    ['good', 'passed'],
  ]);
  expect(results[0].historyId).toBe(results[1].historyId);
  const categories = JSON.parse(user.read('allure-results/categories.json'));
  expect(
    categories.find(({ messageRegex }) => new RegExp(`^${messageRegex}$`).test(results[0].statusDetails.message)).name,
  ).toBe('Rack faults');
});

test('a firmware failure is not retried into a pass, and beside a rack fault it makes the status 1', async () => {
  const user = project({
    'boards.json': simulatedBoards(),
    'tests/a.spec.ts': PASSES_THE_SECOND_TIME,
    'tests/b.spec.ts': RACK_FAULT,
  });
  expect((await user.test('--retries=2')).status).toBe(1);
  expect(user.results().filter(({ name }) => name === 'wobbly')).toHaveLength(1);
  expect(endings(user)).toMatchObject([{ outcome: 'failed', attempts: 1 }, { outcome: 'rack' }]);
});

test('nor is it retried into a pass by a plain `playwright test`', async () => {
  const user = project({ 'boards.json': simulatedBoards(), 'tests/a.spec.ts': PASSES_THE_SECOND_TIME });
  expect(await user.playwright('--retries=2')).toMatchObject({
    status: 1,
    output: expect.stringContaining('a retry must not hide that'),
  });
});

test('a station that keeps failing is power-cycled, then quarantined across runs until doctor passes', async () => {
  const { boards, station, rack } = await localBench();
  station.flasher.command = './nrfutil';
  station.kits.left.power = 'relay:10';
  const nrfutil = `#!/bin/sh
echo "$*" >> calls
case "$*" in *program*) [ -e broken ] && exit 0;; esac
exec ${rack.nrfutil} "$@"
`;
  const user = standIn(project({ 'boards.json': boards, nrfutil, broken: '', 'tests/a.spec.ts': EXAMPLE }));
  const health = async () => JSON.parse((await user.run(['status', '--json'])).stdout).stations[0].health;

  const first = await user.run(['test', '--no-report'], { env: { HILWRIGHT_PROGRESS: '1' } });
  expect(first.output).toMatch(/programming zephyr.hex[\s\S]*left: power-cycling after a rack fault/);
  expect([first.status, await health()]).toEqual([3, 'suspect']);
  expect([(await user.test()).status, await health()]).toEqual([3, 'quarantined']);
  expect([(await user.run(['doctor'])).status, await health()]).toEqual([3, 'quarantined']);

  rmSync(join(user.folder, 'broken'));
  const callsBefore = user.read('calls');
  expect(await user.test()).toMatchObject({
    status: 3,
    output: expect.stringMatching(/station bench is quarantined after: .*never reported the end/),
  });
  expect(user.read('calls')).toBe(callsBefore);
  expect(await user.run(['doctor'])).toMatchObject({
    status: 0,
    output: expect.stringContaining('the quarantine is lifted'),
  });
  expect([(await user.test()).status, await health()]).toEqual([0, 'healthy']);
});
