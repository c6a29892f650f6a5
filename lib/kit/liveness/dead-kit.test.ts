import { describe, expect, test } from 'vitest';
import { scriptedBench } from '../../../e2e/support/scripted-bench.js';
import { BANNER } from '../../../e2e/support/scripted-kits.js';
import { expect as kitExpect } from '../../../fixtures/matchers.js';
import { HidsCentral } from '../../samples/hids-central.js';

const DUMP = 'ASSERTION FAIL @ main.c:12';
const DEAD = { name: 'UndecidedError', details: { code: 'dead-kit' } };

async function crashed(requests) {
  const bench = await scriptedBench(requests);
  const [script] = bench.scripts;
  script.kit.expectCrash();
  script.say(DUMP);
  return { ...bench, script, kit: script.kit };
}

describe('a kit that has crashed as announced', () => {
  test.each([
    ['not.toLog', (kit) => kitExpect(kit).not.toLog('<err>')],
    ['not.toBeLit', (kit) => kitExpect(kit.led(1)).not.toBeLit()],
    ['not.toBlink', (kit) => kitExpect(kit.led(1)).not.toBlink({ periodMs: 500 })],
  ])('cannot pass %s, even if the error is caught', async (_, assert) => {
    const { kit, conclude } = await crashed();
    await expect(assert(kit)).rejects.toMatchObject(DEAD);
    await expect(conclude()).rejects.toMatchObject(DEAD);
  });

  test.each([
    ['a write', (kit) => kit.console.write('x')],
    ['a press', (kit) => kit.button(1).press()],
    [
      'a hold and its release',
      (kit) =>
        kit
          .button(1)
          .down()
          .then(() => kit.button(1).up()),
    ],
  ])('refuses %s', async (_, input) => {
    await expect(input((await crashed()).kit)).rejects.toMatchObject(DEAD);
  });

  test('has a button held through its reset', async () => {
    const { kit, script } = await crashed();
    const levels = [];
    script.onButton = (_, pressed) => levels.push(pressed);
    await kit.button(1).down();
    await kit.reset();
    await kit.button(1).up();
    expect(levels).toEqual([true, false]);
    await kitExpect(kit).not.toLog('<err>');
  });

  test('is woken by a press', async () => {
    const { kit, script } = await crashed();
    script.onButton = (_, pressed) => pressed || script.onReset();
    await kit.button(1).press();
    await kitExpect(kit).toLog('ready');
  });

  test('is written to, and watched, once it is back', async () => {
    const { kit, script, clock } = await crashed();
    clock.after(3000, () => script.onReset());
    script.controls.console.write = async () => script.say('answer');
    await kit.console.write('x');
    await kitExpect(kit).toLog(['ready', 'answer']);

    const again = await crashed();
    again.clock.after(3000, () => again.script.onReset());
    again.clock.after(4000, () => again.script.say('<err> app: bad'));
    await expect(kitExpect(again.kit).not.toLog('<err>')).rejects.toThrow('<err> app: bad');
  });

  test.each([
    (central) => kitExpect(central).not.toReceiveKeys('h'),
    (central) => kitExpect(central).not.toReceiveReport({ keys: ['h'] }),
    (central) => kitExpect(central).not.toLog('Notification'),
  ])('proves no absence of reports at its central: %s', async (assert) => {
    const { scripts } = await crashed([{}, {}]);
    const central = new HidsCentral(scripts[1].kit);
    await kitExpect(central).not.toLog('Connected');
    await expect(assert(central)).rejects.toMatchObject({ details: { code: 'dead-kit', place: { kit: 'left' } } });
  });
});

test('a kit that dies while it is watched proves no absence', async () => {
  const { scripts, clock } = await scriptedBench();
  scripts[0].kit.expectCrash();
  clock.after(100, () => scripts[0].say(DUMP));
  await expect(kitExpect(scripts[0].kit).not.toLog('<err>')).rejects.toMatchObject(DEAD);
});

test('a kit is not watched while its power is off', async () => {
  const prepare = (script, clock) => {
    const boot = () => (script.onReset(), clock.after(400, () => script.say('<err> app: bad')));
    script.controls.powerOff = { set: async (off) => off || boot() };
  };
  const [{ kit }] = (await scriptedBench([{ prepare }])).scripts;
  const cycle = kit.powerCycle();
  await expect(kitExpect(kit).not.toLog('<err>', { timeout: 500 })).rejects.toThrow('<err> app: bad');
  await cycle;
});

describe("the manual's long press", () => {
  async function longPress(answer) {
    const { scripts, conclude } = await scriptedBench([{ crashLine: /^APP PANIC/ }]);
    const [{ kit }] = scripts;
    scripts[0].onButton = (_, pressed) => pressed && scripts[0].print(answer);
    kit.expectCrash();
    await kit.button(1).press({ holdMs: 3000 });
    await kitExpect(kit).toLog('Booting');
    return conclude();
  }

  test('passes on firmware that restarts', async () => {
    expect(await longPress(`APP PANIC\r\n${BANNER}ready\r\n`)).toEqual([]);
  });

  test('fails on firmware that dies for good', async () => {
    await expect(longPress('APP PANIC\r\n')).rejects.toMatchObject({ matcherResult: { name: 'toLog' } });
  });
});
