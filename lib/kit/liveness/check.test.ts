import { describe, expect, test } from 'vitest';
import { hostOn, peripheralOn } from '../../../e2e/support/peripherals.js';
import { scriptedBench } from '../../../e2e/support/scripted-bench.js';
import { BANNER, scriptedKit, testContext } from '../../../e2e/support/scripted-kits.js';
import { expect as kitExpect } from '../../../fixtures/matchers.js';
import { realClock } from '../../timeline/clock.js';
import { ZephyrShell } from '../shell/shell.js';
import { checkLiveness } from './check.js';

const HANG = { name: 'FirmwareError', details: { code: 'hang', weight: 'fatal' } };
const PROMPT = 'uart:~$ ';

describe('a shell', () => {
  /** It echoes, and answers Enter with its prompt, until it is hung. A reset cures that. */
  async function shell({ wired = true } = {}) {
    const state = { hung: false, writes: 0, resets: 0 };
    const prepare = (script) => {
      script.onReset = () => {
        Object.assign(state, { hung: false, resets: state.resets + 1 });
        script.print(`${BANNER}ready\r\n${PROMPT}`);
      };
      script.controls.console.write = async (bytes) => {
        state.writes++;
        const typed = Buffer.from(bytes).toString();
        if (wired && !state.hung) script.print(typed === '\r' ? `\r\n0\r\n${PROMPT}` : typed.replace('\r', '\r\n'));
      };
    };
    const bench = await scriptedBench([{ prepare }]);
    return { ...bench, state, script: bench.scripts[0], kit: bench.scripts[0].kit };
  }

  test('that answers shows life after a silent press', async () => {
    const { kit, conclude } = await shell();
    await kit.button(1).press();
    expect(await conclude()).toEqual([]);
  });

  test.for([
    ['lives', false, []],
    ['may be asleep, and proves no absence', true, ['app on left']],
  ])('that has spoken since the last action is asked after a negated matcher, and %s', async ([, hung, silent]) => {
    const { kit, script, state, conclude } = await shell();
    await kit.button(1).press();
    script.say('Entering system off');
    script.print(PROMPT);
    state.hung = hung;
    await kitExpect(kit).not.toLog('<err>');
    expect([await conclude(), state.writes]).toEqual([silent, 1]);
  });

  test('that stops answering at a press has hung', async () => {
    const { kit, state, conclude } = await shell();
    await new ZephyrShell(kit).run('help');
    await kit.button(1).press();
    state.hung = true;
    await expect(conclude()).rejects.toMatchObject(HANG);
    expect(state.resets).toBe(1);
  });

  test('that stops after its boot, under a negated matcher, has hung', async () => {
    const { kit, state, conclude } = await shell();
    await kit.reset();
    state.hung = true;
    await kitExpect(kit).not.toLog('<err>');
    await expect(conclude()).rejects.toMatchObject(HANG);
  });

  test.for(['reset', 'eraseBonds'])('that hangs under a negated matcher is not cured by %s()', async (restart) => {
    const { kit, state } = await shell();
    await new ZephyrShell(kit).run('help');
    await kit.button(1).press();
    state.hung = true;
    await kitExpect(kit).not.toLog('<err>');
    await expect(kit[restart]()).rejects.toMatchObject(HANG);
  });

  test('that answers a command and then stops, under a negated matcher, has shown no sign of life', async () => {
    const { kit, state, conclude } = await shell();
    await new ZephyrShell(kit).run('help');
    state.hung = true;
    await kitExpect(kit).not.toLog('<err>');
    expect(await conclude()).toEqual(['app on left']);
  });

  test('whose input is not wired has only shown no sign of life', async () => {
    const { kit, conclude } = await shell({ wired: false });
    await kit.button(1).press();
    expect(await conclude()).toEqual(['app on left']);
  });

  test('that has only echoed a command may still be running it', async () => {
    const { kit, state, conclude } = await shell();
    await kit.console.write('selftest\r');
    expect([await conclude(), state.writes]).toEqual([['app on left'], 1]);
  });
});

test('a kit that cannot be asked proves no absence by what it said before', async () => {
  const { scripts, conclude } = await scriptedBench([{}]);
  const [{ kit, say }] = scripts;
  await kit.button(1).press();
  say('ok');
  await kitExpect(kit).toLog('ok');
  await kitExpect(kit).not.toLog('<err>');
  expect(await conclude()).toEqual(['app on left']);
});

test.for([
  ['goes dark is an answer', true, []],
  ['was dark already is none', false, ['app on left']],
])('an LED that %s', async ([, wasLit, silent]) => {
  const { kit, live, say, light } = await scriptedKit();
  if (wasLit) light(1, true);
  await kit.button(1).press();
  say('ok');
  if (wasLit) light(1, false);
  await kitExpect(kit.led(1)).not.toBeLit({ timeout: 30 });
  expect((await checkLiveness(live.context)).map(({ title }) => title)).toEqual(silent);
});

describe('a kit on the air', () => {
  /** Its deadlines pass ten times as fast once the test is over. */
  async function device() {
    const [air, pace] = [{ controllers: new Set(), speed: 10 }, { speed: 1 }];
    const context = testContext({ ...realClock, after: (ms, call) => realClock.after(ms / pace.speed, call) });
    const peripheral = await peripheralOn(air, 'ours');
    const host = await hostOn(air, context);
    const found = await host.find({ name: 'ours' });
    const script = await scriptedKit({ context, boot: `${BANNER}I: Identity: ${found.address} (random)\r\n` });
    const roll = async () => {
      await script.kit.button(1).press();
      pace.speed = 10;
      return (await checkLiveness(context)).map(({ title }) => title);
    };
    return { peripheral, connect: () => host.connect(found), roll };
  }

  test('answers on its link, although the host knows its services already', async () => {
    const { connect, roll } = await device();
    await (await connect()).services();
    expect(await roll()).toEqual([]);
  });

  test('has hung if only its controller keeps the link', async () => {
    const { peripheral, connect, roll } = await device();
    await connect();
    peripheral.hang();
    await expect(roll()).rejects.toMatchObject({ ...HANG, problem: expect.stringContaining('ATT request') });
  });

  test('has hung if its link times out', async () => {
    const { peripheral, connect, roll } = await device();
    await connect();
    peripheral.powerOff();
    await expect(roll()).rejects.toMatchObject({ ...HANG, problem: expect.stringContaining('timed out') });
  });

  test('shows life by advertising, and may rightly stop', async () => {
    const { peripheral, roll } = await device();
    expect(await roll()).toEqual([]);
    peripheral.powerOff();
    expect(await roll()).toEqual(['app on left']);
  });
});
