import fc from 'fast-check';
import { expect } from 'vitest';
import { lives, WRAPPERS } from './generated-lives.js';
import { MANY_STATIONS, playwrightConfig, scriptedProject, specsOf } from './project.js';

// lib/verdict/lives.test.ts plays many more lives. Here the wrappers and the runners are the real ones.
const SEED = Number(process.env.LIVES_SEED ?? 10);
const LIVES = fc.sample(lives, { seed: SEED, numRuns: 3 * WRAPPERS.length }).map((life, index) => ({
  ...life,
  wrapper: WRAPPERS[index % WRAPPERS.length],
  // Every wrapper meets a healthy life and two with a defect.
  defect: index < WRAPPERS.length ? undefined : (life.defect ?? { kind: 'dump', at: 'press', dump: 0 }),
  rackFault: life.rackFault === 'reboot' ? 'press' : life.rackFault,
}));

const TESTS = `import { writeFileSync } from 'node:fs';
const wrappers = {
  catch: (part) => part().catch(() => {}),
  toPass: (part) => expect(part).toPass({ timeout: 1000, intervals: [0, 300] }),
  soft: (part) => part().catch((error) => expect.soft(error).toBeUndefined()),
};
for (const [index, life] of ${JSON.stringify(LIVES)}.entries()) {
  test.describe(() => {
    // A retry meets healthy firmware, as it would with an intermittent defect.
    test.beforeAll(({}, { retry }) => {
      const own = retry ? { ...life, defect: undefined, rackFault: undefined } : life;
      rack.prepare = (script, clock) => lead(own, script, clock, { RackError, onDefect: () => writeFileSync('showed-' + index, 'yes') });
    });
    const body = ({ station }) => exercise(life, station, expect, wrappers[life.wrapper]);
    if (life.wrapper === 'beforeAll') test.beforeAll(body);
    if (life.wrapper === 'afterEach') test.afterEach(body);
    test('life ' + index, { tag: '@r1' }, async ({ station }) => {
      test.fail(life.wrapper === 'test.fail' && life.defect !== undefined);
      if (life.wrapper === 'beforeAll') rack.script.onReset = () => rack.script.print(BOOT);
      // An assertion in a hook proves no requirement.
      expect(station.name).toMatch(/^s/);
      await (['beforeAll', 'afterEach'].includes(life.wrapper) ? life.wrapper === 'beforeAll' && app(station) : body({ station }));
    });
  });
}`;

const indexOf = (title) => Number(/life (\d+)/.exec(title)[1]);

export const livesProject = (folder) =>
  scriptedProject(TESTS, { 'boards.json': MANY_STATIONS, 'playwright.config.js': playwrightConfig('') }, folder);

export const greenIn = ({ stdout }) => specsOf(JSON.parse(stdout)).map(({ title, ok }) => [title, ok]);

/** Each result is a test's title, whether it is green, and whether it is laid to the firmware. */
export function checkLives(user, results) {
  expect(results).toHaveLength(LIVES.length);
  for (const [title, green, blamed = false] of results) {
    const index = indexOf(title);
    const life = LIVES[index];
    if (user.read(`showed-${index}`)) expect({ life, green }).toEqual({ life, green: false });
    else if (!life.defect)
      expect({ life, green, blamed }).toEqual({ life, green: life.rackFault ? green : true, blamed: false });
  }
  expect(LIVES.filter((_, index) => user.read(`showed-${index}`)).length).toBeGreaterThan(WRAPPERS.length);
}
