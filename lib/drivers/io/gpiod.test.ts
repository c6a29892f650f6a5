import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { gpiod } from '../../../e2e/support/fake-io.js';
import { eventually } from '../../../e2e/support/programs.js';
import { isRunning } from '../../../e2e/support/scratch.js';
import { scriptedKit } from '../../../e2e/support/scripted-kits.js';
import { Wiring } from '../../backends/hardware/wiring.js';
import { assertLit } from '../../kit/assertions/led.js';
import { Led } from '../../kit/led.js';
import { processGroups } from '../../support/processes.js';
import { parseEdge, parseLibgpiod } from './gpiod-commands.js';
import { openGpiod } from './gpiod.js';

const HEADER = 'gpiochip0 [pinctrl-rp1] (54 lines)';

async function open(fake, chip = 'pinctrl-rp1') {
  const onFault = vi.fn();
  const device = await openGpiod({ chip }, { onFault });
  onTestFinished(() => device.close());
  return { fake, device, onFault };
}

describe.each([1, 2])('libgpiod %i', (major) => {
  test('quick pulses queue, end released, and leave no tool behind', async () => {
    const { fake, device } = await open(gpiod(major));
    const output = device.output(17, false);
    await device.input(5).watch(() => {});
    await Promise.all([output.pulse(50), output.pulse(50)]);
    await device.close();
    expect(fake.levels(17)).toEqual([true, false, true, false]);
    expect(fake.owners().filter(isRunning)).toEqual([]);
  });

  test('a press is one job, which ends while the worker is busy', async () => {
    const { fake, device } = await open(gpiod(major));
    const started = vi.fn();
    processGroups.on('started', started);
    onTestFinished(() => processGroups.off('started', started));
    const pressing = device.output(17, false).pulse(50);
    await new Promise((resolve) => processGroups.once('started', resolve));
    const lock = new Int32Array(new SharedArrayBuffer(4));
    for (let turn = 0; turn < 3000 && fake.levels(17).length < 2; turn++) Atomics.wait(lock, 0, 0, 20);
    expect(fake.levels(17)).toEqual([true, false]);
    await pressing;
    expect(started).toHaveBeenCalledOnce();
  });

  test('a tool that is slow to start is waited for until it has its line', async () => {
    const { fake, device } = await open(gpiod(major));
    fake.startSlowly(300);
    await device.output(17, false).set(true);
    expect(fake.levels(17)).toEqual([true]);
  });

  test('a monitor that dies is a fault, not a dark LED', async () => {
    const { fake, device, onFault } = await open(gpiod(major));
    await device.input(5).watch(() => {});
    process.kill(Number(fake.owners()[0]), 'SIGKILL');
    await eventually(() => expect(onFault).toHaveBeenCalledWith(expect.objectContaining({ name: 'RackError' })));
  });

  test('two entries for one chip each keep their own drive', async () => {
    const fake = gpiod(major);
    const wiring = new Wiring({ onFault: vi.fn() });
    onTestFinished(() => wiring.close());
    const device = { driver: 'gpiod', chip: 'pinctrl-rp1' };
    await wiring.release([
      { device, channel: 17, inverted: false },
      { device: { ...device, drive: 'open-drain' }, channel: 18, inverted: true },
    ]);
    expect([fake.drives(17), fake.drives(18)]).toEqual([['push-pull'], ['open-drain']]);
  });

  test.each([
    [true, 'down'],
    [false, 'up'],
  ])('a freed line stays at rest (high: %s) on a pad that was pulled %s', async (restsHigh, pull) => {
    const { fake, device } = await open(gpiod(major));
    fake.pull(17, pull);
    await device.output(17, restsHigh).set(false);
    expect(fake.levels(17).at(-1) ?? false).toBe(restsHigh);
  });

  test("edges have the kernel's times, however late they are read", async () => {
    const { fake, device } = await open(gpiod(major));
    const times = [];
    await device.input(5).watch((_, time) => times.push(time));
    const first = process.hrtime.bigint();
    await eventually(() => expect(process.hrtime.bigint() - first).toBeGreaterThan(200e6));
    for (const n of [0n, 1n, 2n]) fake.setInput(5, n !== 1n, first + n * 100_000_000n);
    await eventually(() => expect(times).toHaveLength(4));
    expect(times[2] - times[1]).toBeCloseTo(100, 3);
    expect(times[3] - times[2]).toBeCloseTo(100, 3);
  });

  test.each([
    { lit: true, negated: false, satisfied: true },
    { lit: false, negated: false, satisfied: false },
    { lit: true, negated: true, satisfied: false },
  ])('an LED that changes just before the watch is judged as it is: %o', async ({ lit, negated, satisfied }) => {
    const { fake, device } = await open(gpiod(major));
    const { live, light } = await scriptedKit();
    fake.setInput(5, !lit);
    fake.flipAfterRead(5);
    const input = device.input(5);
    await input.watch((level, time) => light(1, level, time));
    const question = { negated, since: live.context.timeline.mark(), timeoutMs: 50 };
    expect(await assertLit(new Led(live, 1, input), question)).toMatchObject({ satisfied });
  });

  test('the chip is found by its label, though it has a link, and no other is driven', async () => {
    const { fake, device } = await open(gpiod(major, `${HEADER}\ngpiochip10 [gpio-brcmstb] (4 lines)\n${HEADER}`));
    await device.output(17, false).set(true);
    expect([fake.usedChip(), fake.levels(17)]).toEqual(['gpiochip0', [true]]);
    await expect(open(gpiod(major, 'gpiochip4 [pinctrl-bcm2711] (58 lines)'))).rejects.toThrow(
      /no GPIO chip has the label "pinctrl-rp1"[\s\S]*pinctrl-bcm2711/,
    );
  });

  test('two chips with one label are told apart by their devices', async () => {
    const fake = gpiod(major, `${HEADER}\ngpiochip71 [pinctrl-rp1] (8 lines)`);
    await expect(open(fake)).rejects.toThrow(/more than one[^]*"gpiochip0", "gpiochip71"/);
    const { device } = await open(fake, 'gpiochip71');
    await device.output(7, false).set(true);
    expect(fake.usedChip()).toBe('gpiochip71');
    expect(() => device.output(8, false)).toThrow('has lines 0 to 7, not 8');
  });

  test('another chip that is closed to this user does not keep us from ours', async () => {
    const fake = gpiod(major, 'gpiochip70 [pinctrl-rp1] (54 lines)\ngpiochip1 closed');
    if (major === 1) await expect(open(fake)).rejects.toThrow(/gpio group[^]*name this one by its device/);
    const { device } = await open(fake, major === 1 ? 'gpiochip70' : 'pinctrl-rp1');
    await device.output(17, false).set(true);
    expect(fake.levels(17)).toEqual([true]);
  });
});

test('nanoseconds are read alike with and without their zeros', () => {
  expect(parseEdge('0 12 5000000')).toEqual({ high: false, stampMs: 12_005 });
  expect(parseEdge('2 12.005000000')).toEqual({ high: false, stampMs: 12_005 });
});

test.each([
  ['gpioset (libgpiod) v1.6.3', '6.1.0-59-amd64', { major: 1, setsBias: true }],
  ['gpioset (libgpiod) v1.4.1', '5.15.0', { major: 1, setsBias: false }],
  ['gpioset (libgpiod) v1.6.3', '4.9.337-tegra', { major: 1, setsBias: false }],
  ['gpioset v2.3 (libgpiod v2.3)', '5.10.0', { major: 2, setsBias: true }],
  ['gpioset (libgpiod) v3.0', '7.0.0', undefined],
])('%s on Linux %s', (version, kernel, expected) => {
  expect(parseLibgpiod(version, kernel)).toEqual(expected);
});
