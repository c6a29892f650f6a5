import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lives, WRAPPERS } from './support/lives.js';
import { scriptedProject } from './support/project.js';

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

const PLAN = {
  version: 1,
  name: 'Release',
  boards: [{ app: 'nrf52840dk' }],
  requirements: [{ id: 'R1', title: 'Lives', tag: '@r1' }],
};
const indexOf = (title) => Number(/life (\d+)/.exec(title)[1]);
const specsOf = (suite) => [...(suite.specs ?? []), ...(suite.suites ?? []).flatMap(specsOf)];
const greenIn = ({ stdout }) => specsOf(JSON.parse(stdout)).map(({ title, ok }) => [indexOf(title), ok]);

test.each([
  ['hilwright test', async (user) => greenIn(await user.test('--reporter=json', '--retries=2'))],
  ['playwright test', async (user) => greenIn(await user.playwright('--reporter=json', '--retries=1'))],
  [
    'qualify, resumed',
    async (user) => {
      await user.run(['qualify', 'plan.json']);
      const { matrix } = JSON.parse((await user.run(['qualify', 'plan.json', '--resume', '--json'])).stdout);
      return matrix[0].tests.map(({ test, verdict }) => [indexOf(test), verdict === 'qualified', verdict === 'failed']);
    },
  ],
])(
  'under %s no life that showed a defect is green, and every healthy one is',
  async (_, run) => {
    const stations = Object.fromEntries(
      Array.from({ length: 12 }, (_, n) => [
        `s${n}`,
        { shielded: true, kits: { left: { board: 'nrf52840dk', serial: String(1050000001 + n) } } },
      ]),
    );
    const user = scriptedProject(TESTS, {
      'plan.json': PLAN,
      'boards.json': { version: 1, firmware: { app: 'app.hex' }, stations },
    });
    const results = await run(user);
    expect(results).toHaveLength(LIVES.length);
    for (const [index, green, blamed = false] of results) {
      const life = LIVES[index];
      if (user.read(`showed-${index}`)) expect({ life, green }).toEqual({ life, green: false });
      else if (!life.defect)
        expect({ life, green, blamed }).toEqual({ life, green: life.rackFault ? green : true, blamed: false });
    }
    expect(LIVES.filter((_, index) => user.read(`showed-${index}`)).length).toBeGreaterThan(WRAPPERS.length);
  },
  900_000,
);
