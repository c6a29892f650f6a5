import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { EtcdGateway } from '../lib/rack/leases/etcd-gateway.js';
import { FAKE_IO } from './support/fake-io.js';
import { eventually, startEtcd } from './support/programs.js';
import { benchAsHardware, EXAMPLE, project, spec } from './support/project.js';
import { descendantsOf, isRunning } from './support/scratch.js';

const virtualStations = (names, options) =>
  Object.fromEntries(names.map((name) => [name, { backend: 'virtual', ...options }]));

/** Tests that write down, all the while, that they are using their station. */
const occupants = (count, body = '') =>
  spec(`import { appendFileSync } from 'node:fs';
for (let n = 0; n < ${count}; n++) test('uses a station ' + n, async ({ station, central }) => {
  const note = () => appendFileSync('uses', JSON.stringify({ station: station.name, run: process.env.RUN, use: process.pid + '/' + n }) + '\\n');
  for (let press = 0; press < 4; press++) {
    note();
    await central.button(1).press();
    await expect(central).toLog('HID device not ready');
  }
  ${body}
  note();
});`);

const usesOf = (user) =>
  user
    .read('uses')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** The uses that wrote again after another had begun. */
function interleaved(uses) {
  const turns = uses.map(({ use }) => use).filter((use, index, all) => use !== all[index - 1]);
  return turns.filter((use, index) => turns.indexOf(use) !== index);
}

test.for(['operating-system locks', 'etcd'])(
  'eight runs on three stations, two of them killed, never share one: %s',
  async (kind, context) => {
    const leases = kind === 'etcd' ? { etcd: (await startEtcd(context)).url } : {};
    const names = ['a', 'b', 'c'];
    const user = project({
      'boards.json': { version: 1, leases, stations: virtualStations(names, { shielded: true }) },
      'tests/a.spec.ts': occupants(3),
    });
    const runs = Array.from({ length: 8 }, (_, run) =>
      user.start(['test', '--no-report', `--output=out-${run}`], { detached: true, env: { RUN: String(run) } }),
    );

    const killed = new Set();
    for (const after of [1 + Math.random() * 20, 30 + Math.random() * 20]) {
      const victim = await eventually(() => {
        const uses = usesOf(user);
        const { run } = uses.at(-1);
        expect(uses.length > after && !killed.has(run) && uses.filter((use) => use.run === run).length < 12).toBe(true);
        return run;
      });
      process.kill(-runs[victim].pid, 'SIGKILL');
      killed.add(victim);
    }

    const survivors = (await Promise.all(runs)).filter((_, run) => !killed.has(String(run)));
    expect(survivors.map(({ exitCode, all }) => (exitCode === 0 ? 'passed' : all))).toEqual(Array(6).fill('passed'));
    for (const name of names) {
      const uses = usesOf(user).filter(({ station }) => station === name);
      expect(uses.length).toBeGreaterThan(0);
      expect(interleaved(uses)).toEqual([]);
    }
  },
);

test('workers spread over shielded stations', async () => {
  const meet =
    'await expect.poll(() => new Set(readFileSync(\'uses\', \'utf8\').match(/"station":"\\w+"/g)).size, { timeout: 25000 }).toBe(2);';
  const tests = `import { readFileSync } from 'node:fs';\n${occupants(2, meet)}`;
  const user = project({
    'boards.json': { version: 1, stations: virtualStations(['a', 'b'], { shielded: true }) },
    'tests/a.spec.ts': tests,
  });
  expect((await user.test('--workers=2')).status).toBe(0);
});

test('stations in radio range take turns, and the wait is visible', async () => {
  const user = project({
    'boards.json': { version: 1, stations: virtualStations(['a', 'b']) },
    'tests/a.spec.ts': occupants(2, 'await central.watch(5000);'),
  });
  const { status, output } = await user.test('--workers=2');
  expect(output).toMatch(/Waiting for a station, for up to \d+ s more.\n +a: .*pid \d+.*uses a station/);
  expect([status, interleaved(usesOf(user))]).toEqual([0, []]);
});

test("a neighbour's kits are taken off the air once, and a test goes to the station that has its LED", async () => {
  const [plain, wired] = [await benchAsHardware(), await benchAsHardware()];
  // Both racks have the same serial numbers, which one file may not.
  for (const kit of Object.values(plain.station.kits)) Object.assign(kit, { leds: [], serial: `1${kit.serial}` });
  const alias = `#!/bin/sh\nexec ${plain.station.flasher.command} $(echo "$*" | sed 's/ 1999/ 999/')\n`;
  plain.station.flasher = { command: './alias' };
  const user = project({
    'boards.json': { ...wired.boards, stations: { plain: plain.station, wired: wired.station } },
    alias,
    'tests/a.spec.ts': EXAMPLE,
  });
  expect((await user.test('--repeat-each=2')).output).toMatch(/2 passed/);
  expect(plain.calls('erase').filter((call) => call.includes('--all'))).toHaveLength(2);
  expect(plain.calls('program')).toEqual([]);
});

test('shards make one report', async () => {
  const user = project({ 'tests/a.spec.ts': spec("test('first of two', () => {}); test('second of two', () => {});") });
  for (const shard of [1, 2]) {
    expect((await user.test(`--shard=${shard}/2`)).output).toContain('1 passed');
    execFileSync('mv', ['allure-results', `shard-${shard}`], { cwd: user.folder });
  }
  expect((await user.run(['report', 'shard-1', 'shard-2'])).status).toBe(0);
  const embedded = [...user.read('allure-report/index.html').matchAll(/"widgets\/tree.json", *"([^"]+)"/g)]
    .map(([, data]) => atob(data))
    .join();
  expect(embedded).toMatch(/first of two[\s\S]*second of two|second of two[\s\S]*first of two/);
});

describe('a run that is ended from outside', () => {
  const HOLD = spec(`test('holds a button', async ({ central }) => {
    await central.button(4).down();
    await central.watch(600_000);
  });`);

  /** A bench whose fourth buttons are on a device that the test can watch. */
  async function holding(driver, more = {}, tests = HOLD) {
    const { boards, station } = await benchAsHardware();
    const fake = FAKE_IO[driver]();
    station.io.watched = fake.config;
    station.kits.left.buttons[3] = 'watched:1';
    station.kits.right.buttons[3] = 'watched:2';
    const user = project({ 'boards.json': { ...boards, ...more }, 'tests/a.spec.ts': tests });
    const run = user.start(['test', '--timeout=0'], { detached: true });
    await eventually(() => expect(fake.levels(1)).toEqual([true]));
    return { user, run, fake };
  }

  test.each(['modbus', 'gpiod 1', 'gpiod 2'])(
    'SIGKILL of its group leaves no %s button pressed and no process',
    async (driver) => {
      const { run, fake } = await holding(driver);
      const processes = descendantsOf(run.pid);
      expect(processes.length).toBeGreaterThanOrEqual(3);
      process.kill(-run.pid, 'SIGKILL');
      await eventually(() => expect(fake.levels(1)).toEqual([true, false]));
      await eventually(() => expect(processes.filter(isRunning)).toEqual([]));
    },
  );

  test('a worker killed while its teardown blocks leaves no button pressed, and the station free', async () => {
    const blocking = spec(`import { writeFileSync } from 'node:fs';
      test.afterEach(({ central }) => { writeFileSync('worker', String(process.pid)); for (;;); });
      test('holds a button', ({ central }) => central.button(4).down());`);
    const { user, run, fake } = await holding('modbus', {}, blocking);
    await eventually(() => expect(user.read('worker')).not.toBe(''));
    process.kill(Number(user.read('worker')), 'SIGKILL');
    await eventually(() => expect(fake.levels(1)).toEqual([true, false]));
    expect((await run).exitCode).toBe(3);
    await eventually(async () => expect((await user.run(['status'])).output).toContain('free'));
  });

  test.each(['SIGTERM', 'SIGHUP'])('%s to its group still gives a report, and releases the button', async (signal) => {
    const { user, run, fake } = await holding('modbus');
    process.kill(-run.pid, signal);
    expect((await run).exitCode).toBe(1);
    const results = user.results();
    expect(results.map(({ name }) => String(name)).sort()).toEqual(['The run as a whole', 'holds a button']);
    expect(results.map(({ status }) => status)).not.toContain('passed');
    expect(user.read('allure-report/index.html')).toContain('<html');
    expect(fake.levels(1)).toEqual([true, false]);
  });

  test('when etcd goes away, the held button is released before the lease lapses', async (context) => {
    const { url, child } = await startEtcd(context);
    const { run, fake } = await holding('modbus', { leases: { etcd: url, waitMs: 500 } });
    child.kill('SIGKILL');
    const { exitCode, all } = await run;
    expect(all).toContain('could not be renewed in time');
    expect([exitCode, fake.levels(1)]).toEqual([3, [true, false]]);
  });

  test('a test that loses its lease fails as a rack fault, and switches nothing more', async (context) => {
    const { url } = await startEtcd(context);
    const stubborn = spec(`test('presses on', async ({ central }, { retry }) => {
      await central.button(4).down();
      await central.watch(600_000).finally(() => central.button(4).up());
    });`);
    const { run, fake } = await holding('modbus', { leases: { etcd: url, waitMs: 500 } }, stubborn);
    await new EtcdGateway([url]).call('kv/put', { key: btoa('hilwright/leases/air'), value: btoa('another host') });
    const { exitCode, all } = await run;
    expect(all).toContain('the lease on the station was lost');
    expect(all).toMatch(/\(button 4 of \w+\) could not be released, and may be left on/);
    expect([exitCode, fake.levels(1)]).toEqual([3, [true]]);
  });
});
