import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KEYBOARD, nightBench } from '../../e2e/support/night-bench.js';
import { ROOT, scratch } from '../../e2e/support/scratch.js';
import { testContext } from '../../e2e/support/scripted-kits.js';
import { examine } from '../doctor/doctor.js';
import { addCommand } from './status.js';

async function statusIn(folder) {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  const program = new Command();
  addCommand(program);
  await program.parseAsync(['status', '--json', '--boards', join(folder, 'boards.json')], { from: 'user' });
  return JSON.parse(log.mock.lastCall[0]).stations;
}

test('a station is healthy only from a boot until doctor fails', async () => {
  const bench = await nightBench({ board: 'nrf52840dk' });
  const health = async () => (await statusIn(bench.folder))[0].health;
  await bench.record();
  expect(await health()).toBe('unchecked');
  await bench.use([{ firmware: KEYBOARD }]);
  expect(await health()).toBe('healthy');
  bench.intercept('*) exit 1;;');
  await bench.leasing((rack, held) => examine(rack, held, testContext().runner, () => {}));
  expect(await health()).toBe('unchecked');
});

test('a station that keeps no record has no health', async () => {
  const stations = { a: { backend: 'babblesim' }, b: { backend: 'native' }, c: { backend: 'virtual', parallel: true } };
  const folder = scratch({ 'boards.json': { version: 1, stations } });
  vi.stubEnv('HILWRIGHT_STATE_DIR', folder);
  onTestFinished(() => vi.unstubAllEnvs());
  expect((await statusIn(folder)).map(({ health }) => health)).toEqual(Array(3).fill('untracked'));
});

test('a stored record of format 1 opens whole, and loses nothing when it is written again', async () => {
  const stored = readFileSync(join(ROOT, 'e2e/stored/format-1-of-1a6ea67/station-record.json'), 'utf8');
  const bench = await nightBench({ board: 'nrf52840dk' });
  await bench.leasing((rack, { offer }) => rack.store.write(offer.recordKey, stored.trim()));
  await bench.update(() => {});
  expect(await bench.record()).toEqual(JSON.parse(stored));
  expect((await statusIn(bench.folder))[0]).toMatchObject({ health: 'suspect', faults: JSON.parse(stored).faults });
});
