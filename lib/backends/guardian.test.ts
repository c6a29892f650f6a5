import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { gpiod } from '../../e2e/support/fake-io.js';
import { eventually } from '../../e2e/support/programs.js';
import { descendantsOf, isRunning, ROOT, scratch } from '../../e2e/support/scratch.js';

/** A run that holds a button under a guardian. `preload` is a module for each Node that the guardian starts. */
async function holdButton(preload) {
  const [chip, folder] = [gpiod(1), scratch()];
  const wire = { label: 'gpio:1', device: chip.config, channel: 1, inverted: false };
  const scripts = scratch({
    'preload.mjs': preload,
    'run.mjs': `
      import { startGuardian } from '${ROOT}/dist/lib/backends/guardian.js';
      import { Wiring } from '${ROOT}/dist/lib/backends/hardware/wiring.js';
      const wire = ${JSON.stringify(wire)};
      process.env.NODE_OPTIONS = '--import=' + new URL('preload.mjs', import.meta.url);
      await startGuardian({ outputs: [wire], folders: ['${folder}'] }, []);
      delete process.env.NODE_OPTIONS;
      await (await new Wiring({ onFault() {} }).output(wire)).set(true);
      console.log('held');`,
  });
  const run = spawn(process.execPath, [join(scripts, 'run.mjs')], { stdio: ['ignore', 'pipe', 'pipe'] });
  const complaints = text(run.stderr);
  onTestFinished(() => run.kill('SIGKILL'));
  await once(run.stdout, 'data');
  const processes = descendantsOf(run.pid);
  async function kill() {
    run.kill('SIGKILL');
    await eventually(() => expect(processes.filter(isRunning)).toEqual([]));
    return { levels: chip.levels(1), folderIsLeft: existsSync(folder) };
  }
  return { kill, chip, complaints, has: (file) => existsSync(join(scripts, file)) };
}

const SAFE = { levels: [true, false], folderIsLeft: false };

test('Node is started only once the run has died, and again if a signal ends it as it starts', async () => {
  const { kill, has } = await holdButton(`
    import { existsSync, writeFileSync } from 'node:fs';
    const mark = new URL('started', import.meta.url);
    if (!existsSync(mark)) writeFileSync(mark, ''), process.kill(process.pid, 'SIGTERM');`);
  expect(has('started')).toBe(false);
  expect(await kill()).toEqual(SAFE);
  expect(has('started')).toBe(true);
});

test('the time that the drivers take to load does not count towards the limit', async () => {
  // Every timer that is set before the drivers load runs out at once.
  const { kill } = await holdButton(`
    import { createRequire } from 'node:module';
    const { cache } = createRequire(import.meta.url);
    const real = setTimeout;
    if (process.argv[1].includes('guardian')) {
      globalThis.setTimeout = (callback, ms) =>
        real(callback, Object.keys(cache).some((file) => file.includes('serialport')) ? ms : 0);
    }`);
  expect(await kill()).toEqual(SAFE);
});

test('an output that cannot be released is named', async () => {
  const { kill, chip, complaints } = await holdButton('');
  chip.unplug();
  await kill();
  expect(await complaints).toContain('gpio:1 could not be released, and may be left on');
});
