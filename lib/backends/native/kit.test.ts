import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratch } from '../../../e2e/support/scratch.js';
import { testContext } from '../../../e2e/support/scripted-kits.js';
import { reset } from '../../kit/booting.js';
import { kitFor } from '../../kit/kit.js';
import { LiveKit } from '../../kit/live-kit.js';
import { hasCode } from '../../support/errors.js';
import { NativeKit } from './kit.js';
import { NATIVE_BOARD } from './options.js';

/** It runs each line of its console as a command, and ends quietly when it is asked to, as native_sim does. */
const FIRMWARE = `#!/bin/sh
[ "$1" = --help ] && exec echo '[-no-rt]'
trap 'exit 0' TERM
echo $$ >> pids
echo '*** Booting Zephyr OS build v4.3.0 ***'
while read -r line; do eval "$line"; done
`;
const WAIT = 'until [ -e go ]; do sleep 0.01; done; rm go';

function stateOf(pid) {
  try {
    return /\) (\w)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];
  } catch {
    return 'gone';
  }
}

describe.each(['native', 'command'])('a %s kit', (kind) => {
  async function booted() {
    const folder = scratch({ 'zephyr.exe': FIRMWARE });
    const emulator = kind === 'command' ? { command: ['sh', '{image}'], cwd: folder } : undefined;
    const firmware = new Map([['app', join(folder, 'zephyr.exe')]]);
    const controls = new NativeKit('kit1', 1, {}, { station: { board: NATIVE_BOARD, emulator }, firmware, folder });
    onTestFinished(() => controls.hold());
    const live = new LiveKit(testContext(), controls);
    live.firmware = { name: 'app', image: controls.image('app') };
    await live.openConsole();
    await live.install();
    await reset(live);
    const kit = kitFor(live);
    const pids = () => readFileSync(join(folder, 'pids'), 'utf8').trim().split('\n');

    /** The process gets past `WAIT` and ends while the test is busy, so that Node has yet to hear of it. */
    function endUnnoticed() {
      writeFileSync(join(folder, 'go'), '');
      while (stateOf(pids().at(-1)) !== 'Z');
    }
    const dieUnnoticed = (script) => kit.console.write(`${WAIT}; ${script}\n`).then(endUnnoticed);
    const crashes = () =>
      live.context.timeline
        .follow('kit1', 'crash')()
        .map(({ text }) => text);
    return { kit, live, controls, pids, endUnnoticed, dieUnnoticed, crashes };
  }

  const NEXT = {
    reset: ({ kit }) => kit.reset(),
    'a power cycle': ({ kit }) => kit.powerCycle(),
    'an erase': ({ kit }) => kit.eraseBonds(),
    "the test's end": ({ controls, live }) =>
      controls.console.confirm().then(() => live.context.timeline.throwIfFailed()),
  };

  describe.each([
    ['kill -SEGV $$', 'was killed by SIGSEGV'],
    ['kill -KILL $$', 'was killed by SIGKILL'],
    ['exit 0', 'exited with status 0'],
  ])('that has ended with `%s`', (script, how) => {
    test.each(Object.keys(NEXT))('just before %s has crashed', async (next) => {
      const bench = await booted();
      await bench.dieUnnoticed(script);
      await expect(NEXT[next](bench)).rejects.toMatchObject({ name: 'FirmwareError', details: { weight: 'fatal' } });
      expect(bench.crashes()).toEqual([`crashed: its executable ${how}`]);
    });
  });

  test.for(['a.c:3:14: runtime error: signed integer overflow', 'ASSERTION FAIL @ a.c:1'])(
    'that says "%s" on standard error has crashed, though it runs on',
    async (line) => {
      const { kit, live, crashes } = await booted();
      kit.expectCrash();
      await kit.console.write(`echo 'a remark' >&2; echo '${line}' >&2\n`);
      expect(await live.context.timeline.wait(() => crashes()[0], 60_000)).toContain(line);
      expect(live.context.timeline.follow('kit1', 'stderr')()).toMatchObject([{ text: 'a remark' }]);
    },
  );

  test('that is reset while it lives has not crashed', async () => {
    const { kit, crashes } = await booted();
    for (let round = 0; round < 5; round++) await kit.reset();
    expect(crashes()).toEqual([]);
  });

  test('whose dump was announced crashes once, though its end is found at the reset', async () => {
    const { kit, live, crashes, endUnnoticed } = await booted();
    kit.expectCrash();
    await kit.console.write(`echo 'E: >>> ZEPHYR FATAL ERROR 4: Kernel panic on CPU 0'; ${WAIT}; exit 1\n`);
    await live.context.timeline.wait(() => crashes()[0], 60_000);
    endUnnoticed();
    await kit.reset();
    expect(crashes()).toHaveLength(1);
  });

  test('that has asked for a reset as it is stopped is not started again', async () => {
    const { kit, controls, pids, dieUnnoticed, crashes } = await booted();
    kit.expectCrash();
    await dieUnnoticed('echo sys_arch_reboot called >&2; exit 1');
    await kit.reset();
    await controls.hold();
    expect([crashes().length, pids().map(stateOf)]).toEqual([1, ['gone', 'gone']]);
  });

  test('that has ended as announced takes no input, until it is reset', async () => {
    const { kit, live, dieUnnoticed } = await booted();
    kit.expectCrash();
    await dieUnnoticed('exit 1');
    await expect(kit.console.write('echo hello\n')).rejects.toSatisfy((error) => hasCode(error, 'dead-kit'));
    expect(live.recorder.life.phase).toBe('crashed');
    await kit.reset();
    await kit.console.write('echo hello\n');
    await live.context.timeline.wait(() => live.lines().find(({ text }) => text === 'hello'), 60_000);
    expect(live.lastLines(1)[0].text).toBe('hello');
  });
});
